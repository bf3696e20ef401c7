//! Orders values by content.

use std::cmp::Ordering;

use super::{Array, Datum, Value, align};
use crate::error::Result;

/// Orders two values. `None` means that one is NULL.
pub fn compare(left: Datum, right: Datum) -> Result<Option<Ordering>> {
    aligned(left, right)?.map(|[left, right]| compare_aligned(&left, &right)).transpose()
}

/// As [`compare`], but strings of different lengths are not read.
pub fn equal(left: Datum, right: Datum) -> Result<Option<bool>> {
    let test = |pair: [Value; 2]| match &pair {
        [Value::Binary(left), Value::Binary(right)] => left.equals(right),
        [Value::Bits(left), Value::Bits(right)] => left.equals(right),
        [Value::Text(left), Value::Text(right)] => left.equals(right),
        [left, right] => compare_aligned(left, right).map(Ordering::is_eq),
    };
    aligned(left, right)?.map(test).transpose()
}

fn aligned(left: Datum, right: Datum) -> Result<Option<[Value; 2]>> {
    if left.is_null() || right.is_null() {
        return Ok(None);
    }
    let mut pair = [left, right];
    align(&mut pair)?;
    Ok(Some(pair.map(|operand| operand.value)))
}

/// Orders two values that have been through [`align`] and are not NULL.
pub fn compare_aligned(left: &Value, right: &Value) -> Result<Ordering> {
    match (left, right) {
        (Value::Boolean(left), Value::Boolean(right)) => Ok(left.cmp(right)),
        (Value::Integer(left), Value::Integer(right)) => Ok(left.cmp(right)),
        (Value::Binary(left), Value::Binary(right)) => left.compare(right),
        (Value::Bits(left), Value::Bits(right)) => left.compare(right),
        (Value::Text(left), Value::Text(right)) => left.compare(right),
        (Value::Array(left), Value::Array(right)) => compare_arrays(left, right),
        _ => Err(right.wrong_type(left.class())),
    }
}

/// Element by element, and then by the extent of each dimension.
fn compare_arrays(left: &Array, right: &Array) -> Result<Ordering> {
    for (left, right) in left.elements().zip(right.elements()) {
        if let Some(ordering) = compare(left?.into(), right?.into())?.filter(|order| order.is_ne())
        {
            return Ok(ordering);
        }
    }
    Ok(left.shape().extents().cmp(right.shape().extents()))
}

/// Whether two constants are the same, by which GROUP BY recognises its expressions.
impl PartialEq for Datum {
    fn eq(&self, other: &Self) -> bool {
        let is_alike = match (&self.value, &other.value) {
            (Value::Text(left), Value::Text(right)) => {
                (left.charset(), left.collation()) == (right.charset(), right.collation())
                    && left.bytes().equals(right.bytes()).unwrap_or(false)
            }
            (left, right) => left.class() == right.class(),
        };
        is_alike
            && std::mem::discriminant(&self.origin) == std::mem::discriminant(&other.origin)
            && equal(self.clone(), other.clone()).is_ok_and(|truth| truth != Some(false))
    }
}
