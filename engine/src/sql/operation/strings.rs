//! SQL's string operations, in terms of the operators on bytes, bits and text.
//!
//! No operand here is NULL. SQL counts positions from 1, and the operators from 0.

use crate::error::{Error, Result};
use crate::exec::Ends;
use crate::sql::state::{self, error};
use crate::sql::value::{Datum, Value, align};

fn aligned<const N: usize>(mut operands: [Datum; N]) -> Result<[Datum; N]> {
    align(&mut operands).map(|()| operands)
}

/// The error for a pair that is not two strings of one class.
pub fn mismatch(first: &Value, second: &Value) -> Error {
    match first.unit_count() {
        Ok(_) if first.class() == second.class() => first.wrong_type("a binary string or text"),
        Ok(_) => second.wrong_type(first.class()),
        Err(no_string) => no_string,
    }
}

/// A number or a boolean as its text, and anything else as it is.
pub fn spelt(operand: Datum) -> Result<Datum> {
    Ok(match &operand.value {
        Value::Integer(_) | Value::Boolean(_) => Datum::literal(operand.value.to_literal()?.into()),
        _ => operand,
    })
}

pub fn concat(left: Datum, right: Datum) -> Result<Datum> {
    let [left, right] = aligned([spelt(left)?, spelt(right)?])?;
    let value = match (&left.value, &right.value) {
        (Value::Binary(left), Value::Binary(right)) => left.concat(right)?.into(),
        (Value::Bits(left), Value::Bits(right)) => left.concat(right)?.into(),
        // A literal takes the character set of a stored text, whose pages can then stay shared.
        (Value::Text(start), Value::Text(rest)) if left.yields() && !right.yields() => {
            start.transliterate(rest.charset()).as_ref().unwrap_or(start).concat(rest)?.into()
        }
        (Value::Text(left), Value::Text(right)) => left.concat(right)?.into(),
        (left, right) => return Err(mismatch(left, right)),
    };
    let whole = Datum::derived(value, [&left, &right]);
    let [in_left, in_right] = [&left, &right].map(|part| part.sound_bytes(whole.sub_type()));
    let is_left_sound = in_left == left.value.unit_count()?;
    Ok(whole.edited(if is_left_sound { in_left + in_right } else { in_left }))
}

pub fn substring(string: &Datum, start: i64, length: Option<i64>) -> Result<Datum> {
    let offset = |position: i128| u64::try_from(position.max(1) - 1).unwrap_or(u64::MAX);
    let end = match length {
        Some(length) => offset(i128::from(start) + i128::from(count(length)?)),
        None => u64::MAX,
    };
    Ok(Datum::derived(string.value.slice(offset(start.into())..end)?, [string]))
}

pub fn right(string: &Datum, length: i64) -> Result<Datum> {
    let start = string.value.unit_count()?.saturating_sub(count(length)?);
    Ok(Datum::derived(string.value.slice(start..)?, [string]))
}

pub fn overlay(string: Datum, insert: Datum, start: i64, length: Option<i64>) -> Result<Datum> {
    let [string, insert] = aligned([string, insert])?;
    let start = offset_of(start)?;
    let length = length.map_or(insert.value.unit_count(), count)?;
    let range = start..start.saturating_add(length);
    let value = match (&string.value, &insert.value) {
        (Value::Binary(string), Value::Binary(insert)) => string.splice(range, insert)?.into(),
        (Value::Bits(string), Value::Bits(insert)) => string.splice(range, insert)?.into(),
        (Value::Text(string), Value::Text(insert)) => string.splice(range, insert)?.into(),
        (string, insert) => return Err(mismatch(string, insert)),
    };
    Ok(Datum::derived(value, [&string, &insert]))
}

pub fn trim(string: Datum, ends: Ends, unit: Option<Datum>) -> Result<Datum> {
    let default =
        if matches!(string.value, Value::Text(_)) { Value::from(" ") } else { vec![0].into() };
    let [string, unit] = aligned([string, unit.unwrap_or(Datum::literal(default))])?;
    let value = match (&string.value, &unit.value) {
        (Value::Binary(string), Value::Binary(unit)) => match unit.slice(..2).to_vec()?[..] {
            [octet] => string.trim(ends, octet)?.into(),
            _ => {
                return Err(error(
                    state::BAD_TRIM,
                    "TRIM of a binary string takes exactly one octet",
                ));
            }
        },
        (Value::Text(string), Value::Text(unit)) => string.trim(ends, unit)?.into(),
        (string, unit) => return Err(mismatch(string, unit)),
    };
    Ok(Datum::derived(value, [&string, &unit]))
}

pub fn replace(operands: [Datum; 3]) -> Result<Datum> {
    let operands = aligned(operands)?;
    let value = match operands.each_ref().map(|operand| &operand.value) {
        [Value::Binary(string), Value::Binary(old), Value::Binary(new)] => {
            string.replace(old, new)?.into()
        }
        [Value::Text(string), Value::Text(old), Value::Text(new)] => {
            string.replace(old, new)?.into()
        }
        [string, old, new] if string.class() == old.class() => return Err(mismatch(string, new)),
        [string, old, _] => return Err(mismatch(string, old)),
    };
    Ok(Datum::derived(value, &operands))
}

pub fn change_case(string: &Datum, is_upper: bool) -> Result<Datum> {
    let value = match (&string.value, is_upper) {
        (Value::Binary(bytes), true) => bytes.to_ascii_uppercase()?.into(),
        (Value::Binary(bytes), false) => bytes.to_ascii_lowercase()?.into(),
        (Value::Text(text), true) => text.upper()?.into(),
        (Value::Text(text), false) => text.lower()?.into(),
        (other, _) => return Err(mismatch(other, other)),
    };
    Ok(Datum::derived(value, [string]))
}

/// The position of the first match, or 0.
pub fn position(needle: Datum, string: Datum, start: i64) -> Result<u64> {
    let start = offset_of(start)?;
    let offset = match &aligned([string, needle])?.map(|operand| operand.value) {
        [Value::Binary(string), Value::Binary(needle)] => string.position_from(needle, start),
        [Value::Bits(string), Value::Bits(needle)] => string.position_from(needle, start),
        [Value::Text(string), Value::Text(needle)] => string.position_from(needle, start),
        [string, needle] => Err(mismatch(string, needle)),
    };
    Ok(offset?.map_or(0, |offset| offset + 1))
}

pub fn starting_with(operands: [Datum; 2]) -> Result<bool> {
    match &aligned(operands)?.map(|operand| operand.value) {
        [Value::Binary(string), Value::Binary(prefix)] => string.starts_with(prefix),
        [Value::Bits(string), Value::Bits(prefix)] => string.slice(..prefix.len()).equals(prefix),
        [Value::Text(string), Value::Text(prefix)] => string.starts_with(prefix),
        [string, prefix] => Err(mismatch(string, prefix)),
    }
}

pub fn containing(operands: [Datum; 2]) -> Result<bool> {
    match &aligned(operands)?.map(|operand| operand.value) {
        [Value::Binary(string), Value::Binary(needle)] => string.contains_ignoring_case(needle),
        [Value::Text(string), Value::Text(needle)] => string.containing(needle),
        [string, needle] => Err(mismatch(string, needle)),
    }
}

pub fn bit_length(string: &Value) -> Result<u64> {
    match string {
        Value::Text(text) => Ok(8 * text.bytes().len()),
        Value::Binary(bytes) => Ok(8 * bytes.len()),
        other => other.unit_count(),
    }
}

fn offset_of(position: i64) -> Result<u64> {
    u64::try_from(position).ok().and_then(|position| position.checked_sub(1)).ok_or_else(|| {
        error(state::BAD_SUBSTRING, format!("the start is {position}, but positions count from 1"))
    })
}

fn count(number: i64) -> Result<u64> {
    u64::try_from(number)
        .map_err(|_| error(state::BAD_SUBSTRING, format!("the length is negative: {number}")))
}
