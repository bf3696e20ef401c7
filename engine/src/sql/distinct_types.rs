//! DB2's strong typing: where a value of a distinct type may stand.

use std::sync::Arc;

use super::state::{self, error};
use super::tree::{Aggregate, Expr, Form};
use super::value::Origin;
use crate::error::{Error, Result};

pub type Distinct = Option<Arc<str>>;

pub fn mismatch(name: &str) -> Error {
    error(
        state::WRONG_TYPE,
        format!("a value of the distinct type {name:?} does not belong here; use CAST"),
    )
}

/// The distinct type of the result of `form`, whose operands are bound.
pub fn result_type(form: &Form, operands: &[Expr]) -> Result<Distinct> {
    let Some(name) = operands.iter().find_map(|operand| operand.distinct_type.clone()) else {
        return Ok(None);
    };
    match form {
        Form::Cast(_)
        | Form::IsNull
        | Form::Subquery(..)
        | Form::Aggregate { function: Aggregate::Count, .. } => Ok(None),
        Form::Compare(_) | Form::IsDistinct | Form::Between | Form::In => {
            common(operands).map(|_| None)
        }
        Form::Coalesce | Form::Aggregate { function: Aggregate::Min | Aggregate::Max, .. } => {
            common(operands)
        }
        Form::Aggregate { function: Aggregate::Join, .. }
            if operands.iter().take(2).all(|operand| operand.distinct_type.is_none()) =>
        {
            Ok(None)
        }
        Form::Function(function, _) if function.is("NULLIF") => common(operands),
        Form::Case { has_subject } => {
            let (subject, branches) = operands.split_at(usize::from(*has_subject));
            let (pairs, otherwise) = branches.as_chunks::<2>();
            common(subject.iter().chain(pairs.iter().map(|pair| &pair[0])))?;
            common(pairs.iter().map(|pair| &pair[1]).chain(otherwise))
        }
        _ => Err(mismatch(&name)),
    }
}

/// The type that all of `operands` have. NULL and a parameter take any.
fn common<'a>(operands: impl IntoIterator<Item = &'a Expr>) -> Result<Distinct> {
    let is_free = |operand: &Expr| {
        operand.distinct_type.is_none()
            && operand
                .constant()
                .is_some_and(|datum| datum.is_null() || matches!(datum.origin, Origin::Parameter))
    };
    let mut types = operands
        .into_iter()
        .filter(|operand| !is_free(operand))
        .map(|operand| &operand.distinct_type);
    let first = types.next().cloned().flatten();
    match types.find(|other| **other != first) {
        Some(other) => Err(mismatch(first.as_deref().or(other.as_deref()).unwrap_or_default())),
        None => Ok(first),
    }
}

/// A cast or an assignment leads to and from a built-in type, but not between two distinct ones.
pub fn check_conversion(from: &Distinct, to: Option<&str>) -> Result<()> {
    match (from.as_deref(), to) {
        (Some(from), Some(to)) if from != to => Err(mismatch(from)),
        _ => Ok(()),
    }
}
