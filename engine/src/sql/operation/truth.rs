//! Comparisons, and the logic of three values.

use std::cmp::Ordering;

use crate::error::Result;
use crate::sql::value::{Datum, compare, equal};

/// A truth value, with `None` for UNKNOWN.
pub type Truth = Option<bool>;

#[derive(Clone, Copy, PartialEq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Quantifier {
    Any(Comparison),
    All(Comparison),
}

impl Comparison {
    fn holds_for(self, ordering: Ordering) -> bool {
        match self {
            Self::Equal => ordering.is_eq(),
            Self::NotEqual => ordering.is_ne(),
            Self::Less => ordering.is_lt(),
            Self::LessOrEqual => ordering.is_le(),
            Self::Greater => ordering.is_gt(),
            Self::GreaterOrEqual => ordering.is_ge(),
        }
    }
}

pub fn test(left: Datum, comparison: Comparison, right: Datum) -> Result<Truth> {
    Ok(match comparison {
        Comparison::Equal => equal(left, right)?,
        Comparison::NotEqual => equal(left, right)?.map(|is_equal| !is_equal),
        _ => compare(left, right)?.map(|ordering| comparison.holds_for(ordering)),
    })
}

pub fn any(terms: impl Iterator<Item = Result<Truth>>) -> Result<Truth> {
    decide(terms, true)
}

pub fn all(terms: impl Iterator<Item = Result<Truth>>) -> Result<Truth> {
    decide(terms, false)
}

/// Three-valued AND and OR. It stops at the first term that is `decisive`.
fn decide(terms: impl Iterator<Item = Result<Truth>>, decisive: bool) -> Result<Truth> {
    let mut result = Some(!decisive);
    for term in terms {
        match term? {
            Some(truth) if truth == decisive => return Ok(Some(decisive)),
            Some(_) => {}
            None => result = None,
        }
    }
    Ok(result)
}
