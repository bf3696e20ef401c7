//! Sorting and grouping of rows by content. Rows hold locators, so memory follows their count.

use std::cmp::Ordering;

use crate::error::Result;
use crate::sql::merge_sort::sort_by;
use crate::sql::tree::Direction;
use crate::sql::value::Value;
use crate::sql::value::{Datum, align, compare_aligned};

type Values = Vec<Datum>;

/// Sorts rows by the columns at these indexes.
pub fn order(rows: Vec<Values>, keys: &[(usize, Direction)]) -> Result<Vec<Values>> {
    let sorted = Keys::new(&rows, keys)?.sorted_indexes(rows.len())?;
    let mut take = taker(rows);
    Ok(sorted.into_iter().map(&mut take).collect())
}

/// Gathers the rows whose first `key_count` columns are not distinct.
pub fn runs_of_equals(rows: Vec<Values>, key_count: usize) -> Result<Vec<Vec<Values>>> {
    let columns = Vec::from_iter((0..key_count).map(|index| (index, Direction::default())));
    let keys = Keys::new(&rows, &columns)?;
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
    Ok(runs_of_equals(rows, key_count)?
        .into_iter()
        .filter_map(|run| run.into_iter().next())
        .collect())
}

fn taker(mut rows: Vec<Values>) -> impl FnMut(usize) -> Values {
    move |index| std::mem::take(&mut rows[index])
}

/// Copies of the columns to sort by. Each is aligned as a whole, as values that were aligned pair
/// by pair could have no consistent order.
struct Keys(Vec<(Values, Direction)>);

impl Keys {
    fn new(rows: &[Values], keys: &[(usize, Direction)]) -> Result<Self> {
        let column = |(index, direction): &(usize, Direction)| {
            let mut values = Vec::from_iter(rows.iter().map(|row| row[*index].clone()));
            align(&mut values).map(|()| (values, *direction))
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
