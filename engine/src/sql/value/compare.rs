//! Orders values by content.

use std::cmp::Ordering;

use super::fit::padded;
use super::{Array, Datum, Value, align};
use crate::error::Result;
use crate::exec::Ends;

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
    if let [Value::Text(left), Value::Text(right)] = pair.each_ref().map(|operand| &operand.value)
        && pair.iter().any(Datum::is_padded)
    {
        // A collation may ignore some characters, so equal lengths would not do.
        let [left, right] = [left.trim(Ends::Trailing, " ")?, right.trim(Ends::Trailing, " ")?];
        let count = if left.equals(&right)? { 0 } else { left.char_len().max(right.char_len()) };
        return Ok(Some([padded(&left, " ", count)?.into(), padded(&right, " ", count)?.into()]));
    }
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
