//! Sorting and grouping of rows by content.

use std::cmp::Ordering;

use crate::error::Result;
use crate::sql::bind::ValueStream;
use crate::sql::holder::Holder;
use crate::sql::merge_sort::sort_by;
use crate::sql::tree::Direction;
use crate::sql::value::{Alignment, Datum, Value, compare_aligned};

type Values = Vec<Datum>;

/// A short LIMIT gathers this many further rows before it drops the surplus.
const SPARE_ROWS: usize = 8;

/// DISTINCT and ORDER BY, of which only the first rows may be wanted.
pub struct Arrangement {
    pub is_distinct: bool,
    /// The count of columns in the result. Those after them are only sorted by.
    pub width: usize,
    pub order_by: Vec<(usize, Direction)>,
    pub row_count: usize,
}

impl Arrangement {
    /// Holds about twice `row_count` rows at most, by dropping those that have no chance.
    ///
    /// A late value can change how its whole column compares, as binary after text does. Rows may
    /// then have been dropped wrongly, so it starts over, at most once for each such change.
    pub fn rows(&self, stream: impl Fn() -> Result<ValueStream>) -> Result<Vec<Values>> {
        let full_count = self.row_count.saturating_mul(2).saturating_add(SPARE_ROWS);
        let mut alignments = Vec::new();
        'attempt: loop {
            let (mut rows, mut holder, mut has_dropped) = (Vec::new(), Holder::default(), false);
            let mut stream = stream()?;
            loop {
                for row in stream.by_ref().take(full_count - rows.len()) {
                    rows.push(holder.row(row?)?);
                }
                let is_last = rows.len() < full_count;
                if self.widen(&mut alignments, &rows) && has_dropped {
                    continue 'attempt;
                }
                rows = self.first_rows(rows, &alignments)?;
                if is_last {
                    rows.iter_mut().for_each(|row| row.truncate(self.width));
                    return Ok(rows);
                }
                holder.recount(rows.iter().flatten())?;
                has_dropped = true;
            }
        }
    }

    /// Takes `rows` into the alignment of each column that is compared. Returns whether any changed.
    fn widen(&self, alignments: &mut Vec<Alignment>, rows: &[Values]) -> bool {
        alignments.resize(rows.first().map_or(0, Vec::len), Alignment::default());
        let mut has_changed = false;
        for (index, alignment) in alignments.iter_mut().enumerate() {
            if self.is_distinct || self.order_by.iter().any(|(key, _)| *key == index) {
                let wider = alignment.with_all(rows.iter().map(|row| &row[index]));
                has_changed |= std::mem::replace(alignment, wider) != wider;
            }
        }
        has_changed
    }

    fn first_rows(&self, mut rows: Vec<Values>, alignments: &[Alignment]) -> Result<Vec<Values>> {
        if self.is_distinct {
            rows = firsts(aligned_runs(rows, self.width, alignments)?);
        }
        Ok(sorted(rows, &self.order_by, alignments)?.take(self.row_count).collect())
    }
}

/// Equal rows keep their order.
pub fn sorted(
    rows: Vec<Values>,
    order_by: &[(usize, Direction)],
    alignments: &[Alignment],
) -> Result<impl Iterator<Item = Values> + use<>> {
    let indexes = Keys::new(&rows, order_by, alignments)?.sorted_indexes(rows.len())?;
    Ok(indexes.into_iter().map(taker(rows)))
}

/// Gathers the rows whose first `key_count` columns are not distinct.
pub fn runs_of_equals(rows: Vec<Values>, key_count: usize) -> Result<Vec<Vec<Values>>> {
    aligned_runs(rows, key_count, &[])
}

fn aligned_runs(
    rows: Vec<Values>,
    key_count: usize,
    alignments: &[Alignment],
) -> Result<Vec<Vec<Values>>> {
    let columns = Vec::from_iter((0..key_count).map(|index| (index, Direction::default())));
    let keys = Keys::new(&rows, &columns, alignments)?;
    let sorted = keys.sorted_indexes(rows.len())?;
    let (mut take, mut runs, mut previous) = (taker(rows), Vec::<Vec<Values>>::new(), 0);
    for index in sorted {
        match runs.last_mut() {
            Some(run) if keys.compare(previous, index)?.is_eq() => run.push(take(index)),
            _ => runs.push(vec![take(index)]),
        }
        previous = index;
    }
    Ok(runs)
}

/// The first of each run of equal rows.
pub fn distinct(rows: Vec<Values>, key_count: usize) -> Result<Vec<Values>> {
    runs_of_equals(rows, key_count).map(firsts)
}

fn firsts(runs: Vec<Vec<Values>>) -> Vec<Values> {
    runs.into_iter().filter_map(|run| run.into_iter().next()).collect()
}

fn taker(mut rows: Vec<Values>) -> impl FnMut(usize) -> Values {
    move |index| std::mem::take(&mut rows[index])
}

/// Copies of the columns to sort by. Each is aligned as a whole, as values that were aligned pair
/// by pair could have no consistent order.
struct Keys(Vec<(Values, Direction)>);

impl Keys {
    /// `alignments` are what other rows of the same result have called for, by column.
    fn new(rows: &[Values], keys: &[(usize, Direction)], alignments: &[Alignment]) -> Result<Self> {
        let column = |(index, direction): &(usize, Direction)| {
            let mut values = Vec::from_iter(rows.iter().map(|row| row[*index].clone()));
            let alignment = alignments.get(*index).copied().unwrap_or_default().with_all(&values);
            alignment.apply(&mut values).map(|()| (values, *direction))
        };
        keys.iter().map(column).collect::<Result<_>>().map(Self)
    }

    fn sorted_indexes(&self, row_count: usize) -> Result<Vec<usize>> {
        sort_by((0..row_count).collect(), &|left, right| self.compare(*left, *right))
    }

    fn compare(&self, left_row: usize, right_row: usize) -> Result<Ordering> {
        for (values, Direction { is_descending, nulls_first }) in &self.0 {
            let (ordering, is_reversed) = match (&values[left_row].value, &values[right_row].value)
            {
                (left @ Value::Null, right) | (left, right @ Value::Null) => {
                    (left.is_null().cmp(&right.is_null()), nulls_first)
                }
                (left, right) => (compare_aligned(left, right)?, is_descending),
            };
            if ordering.is_ne() {
                return Ok(if *is_reversed { ordering.reverse() } else { ordering });
            }
        }
        Ok(Ordering::Equal)
    }
}
