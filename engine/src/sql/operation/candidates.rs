//! The values on the right of IN, ANY or ALL, when they are known before the rows are read.

use std::cmp::Ordering;

use super::truth::{Comparison, Quantifier, Truth, all, any, test};
use crate::charset::Collation;
use crate::error::Result;
use crate::sql::merge_sort::sort_by;
use crate::sql::value::{Datum, Origin, Value, compare_aligned};

/// Fewer values than this are compared one by one, which can skip those of another length.
const SORTED_COUNT: usize = 16;

#[derive(PartialEq)]
pub struct Candidates {
    values: Vec<Datum>,
    has_null: bool,
    is_sorted: bool,
}

impl Candidates {
    pub fn new(mut values: Vec<Datum>) -> Result<Self> {
        let has_null = values.iter().any(Datum::is_null);
        values.retain(|value| !value.is_null());
        let is_sorted = values.len() >= SORTED_COUNT
            && values.windows(2).all(|pair| are_alike(&pair[0], &pair[1]));
        if is_sorted {
            values = sort_by(values, &|left, right| compare_aligned(&left.value, &right.value))?;
        }
        Ok(Self { values, has_null, is_sorted })
    }

    /// The values, if `quantifier` asks only for membership among them.
    pub fn members(&self, quantifier: Quantifier) -> Option<&[Datum]> {
        (quantifier == Quantifier::Any(Comparison::Equal)).then_some(&self.values)
    }

    pub fn test(&self, subject: Datum, quantifier: Quantifier) -> Result<Truth> {
        let (Quantifier::Any(comparison) | Quantifier::All(comparison)) = quantifier;
        let deciding = self.deciding_values(&subject, comparison)?;
        let terms =
            deciding.into_iter().map(|value| test(subject.clone(), comparison, value.clone()));
        let terms = terms.chain(self.has_null.then_some(Ok(None)));
        if matches!(quantifier, Quantifier::Any(_)) { any(terms) } else { all(terms) }
    }

    /// Among sorted values, the least, the greatest and an equal one settle every comparison.
    fn deciding_values(&self, subject: &Datum, comparison: Comparison) -> Result<Vec<&Datum>> {
        let ([first, .., last], true) = (self.values.as_slice(), self.is_sorted) else {
            return Ok(self.values.iter().collect());
        };
        if !subject.is_null() && !are_alike(subject, first) {
            return Ok(self.values.iter().collect());
        }
        let mut rest = self.values.as_slice();
        let seeks_equal = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
        while let Some(middle) =
            rest.get(rest.len() / 2).filter(|_| seeks_equal && !subject.is_null())
        {
            rest = match compare_aligned(&middle.value, &subject.value)? {
                Ordering::Less => &rest[rest.len() / 2 + 1..],
                Ordering::Greater => &rest[..rest.len() / 2],
                Ordering::Equal => return Ok(vec![middle, first, last]),
            };
        }
        Ok(vec![first, last])
    }
}

/// Whether two values compare as they are, with no conversion that could change their order.
fn are_alike(left: &Datum, right: &Datum) -> bool {
    let is_plain = |datum: &Datum| match &datum.value {
        Value::Text(text) => {
            text.collation() == Collation::Binary && !matches!(datum.origin, Origin::Collated)
        }
        _ => true,
    };
    let needs_padding = (left.is_padded() || right.is_padded())
        && left.value.unit_count().ok() != right.value.unit_count().ok();
    !needs_padding
        && left.is_padded() == right.is_padded()
        && left.value.class() == right.value.class()
        && is_plain(left)
        && is_plain(right)
}
