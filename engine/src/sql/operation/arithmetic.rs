//! Integer arithmetic, in 64 bits.

use super::function::Function;
use crate::error::Result;
use crate::sql::state::{self, error};

#[derive(Clone, Copy, PartialEq)]
pub enum Operator {
    Concat,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    /// One that is an entry of the table of functions.
    Function(&'static Function),
}

pub fn calculate(left: i64, operator: Operator, right: i64) -> Result<i64> {
    let (left, right) = (i128::from(left), i128::from(right));
    let exact = match operator {
        Operator::Add => Some(left + right),
        Operator::Subtract => Some(left - right),
        Operator::Multiply => Some(left * right),
        Operator::Divide => left.checked_div(right),
        Operator::Remainder => left.checked_rem(right),
        Operator::Concat | Operator::Function(_) => return Err(state::unbound()),
    };
    bigint(exact.ok_or_else(|| error(state::DIVISION_BY_ZERO, "division by zero"))?)
}

pub fn bigint(exact: i128) -> Result<i64> {
    i64::try_from(exact)
        .map_err(|_| error(state::OUT_OF_RANGE, format!("{exact} is out of range for BIGINT")))
}
