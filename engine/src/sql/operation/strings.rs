//! SQL's string operations, in terms of the operators on bytes, bits and text.
//!
//! No operand here is NULL. SQL counts positions from 1, and the operators from 0.

use super::function::Takes::{Integer, Octets, String};
use super::function::{Call, Function};
use crate::error::{Error, Result};
use crate::exec::Ends;
use crate::sql::state::{self, error};
use crate::sql::value::{Datum, Value, align};

pub static FUNCTIONS: &[Function] = &[
    Function::new("SUBSTRING", &[String, Integer, Integer], |call| {
        substring(&call[0], call[1].integer()?, call.integer(2)?)
    })
    .optional(1)
    .editing(),
    Function::new("LEFT", &[String, Integer], |call| substring(&call[0], 1, call.integer(1)?))
        .editing(),
    Function::new("RIGHT", &[String, Integer], |call| right(&call[0], call[1].integer()?))
        .editing(),
    Function::new("OVERLAY", &[String, String, Integer, Integer], overlay).optional(1).editing(),
    Function::new("TRIM BOTH", &[Octets, Octets], |call| trim(call, Ends::Both))
        .optional(1)
        .editing(),
    Function::new("TRIM LEADING", &[Octets, Octets], |call| trim(call, Ends::Leading))
        .optional(1)
        .editing(),
    Function::new("TRIM TRAILING", &[Octets, Octets], |call| trim(call, Ends::Trailing))
        .optional(1)
        .editing(),
    Function::new("REPLACE", &[Octets, Octets, Octets], replace).editing(),
    Function::new("UPPER", &[Octets], |call| change_case(&call[0], true)).editing(),
    Function::new("LOWER", &[Octets], |call| change_case(&call[0], false)).editing(),
    Function::new("POSITION", &[String, String, Integer], |call| {
        position(&call[0], &call[1], call.integer(2)?.unwrap_or(1))
    })
    .optional(1)
    .searching(),
    Function::new("POSSTR, INSTR", &[String, String], |call| position(&call[1], &call[0], 1))
        .searching(),
    Function::new("STARTING WITH", &[String, String], |call| {
        starting_with(pair(call)).map(Datum::computed)
    }),
    Function::new("CONTAINING", &[Octets, Octets], |call| {
        containing(pair(call)).map(Datum::computed)
    })
    .searching(),
];

/// The first two operands.
pub fn pair(call: &Call) -> [Datum; 2] {
    [call[0].clone(), call[1].clone()]
}

pub fn aligned<const N: usize>(mut operands: [Datum; N]) -> Result<[Datum; N]> {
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

fn substring(string: &Datum, start: i64, length: Option<i64>) -> Result<Datum> {
    let offset = |position: i128| u64::try_from(position.max(1) - 1).unwrap_or(u64::MAX);
    let end = match length {
        Some(length) => offset(i128::from(start) + i128::from(count(length)?)),
        None => u64::MAX,
    };
    Ok(Datum::derived(string.value.slice(offset(start.into())..end)?, [string]))
}

fn right(string: &Datum, length: i64) -> Result<Datum> {
    let start = string.value.unit_count()?.saturating_sub(count(length)?);
    Ok(Datum::derived(string.value.slice(start..)?, [string]))
}

fn overlay(call: &Call) -> Result<Datum> {
    let [string, insert] = aligned(pair(call))?;
    let start = offset_of(call[2].integer()?)?;
    let length = call.integer(3)?.map_or(insert.value.unit_count(), count)?;
    let range = start..start.saturating_add(length);
    let value = match (&string.value, &insert.value) {
        (Value::Binary(string), Value::Binary(insert)) => string.splice(range, insert)?.into(),
        (Value::Bits(string), Value::Bits(insert)) => string.splice(range, insert)?.into(),
        (Value::Text(string), Value::Text(insert)) => string.splice(range, insert)?.into(),
        (string, insert) => return Err(mismatch(string, insert)),
    };
    Ok(Datum::derived(value, [&string, &insert]))
}

/// What is trimmed from `string`, or pads it, unless a call says otherwise.
pub fn blank_for(string: &Datum) -> Datum {
    Datum::literal(if matches!(string.value, Value::Text(_)) { " ".into() } else { vec![0].into() })
}

fn trim(call: &Call, ends: Ends) -> Result<Datum> {
    let unit = call.get(1).cloned().unwrap_or_else(|| blank_for(&call[0]));
    let [string, unit] = aligned([call[0].clone(), unit])?;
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

fn replace(call: &Call) -> Result<Datum> {
    let operands = aligned([0, 1, 2].map(|index| call[index].clone()))?;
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

fn change_case(string: &Datum, is_upper: bool) -> Result<Datum> {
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
fn position(needle: &Datum, string: &Datum, start: i64) -> Result<Datum> {
    let start = offset_of(start)?;
    let offset = match &aligned([string.clone(), needle.clone()])?.map(|operand| operand.value) {
        [Value::Binary(string), Value::Binary(needle)] => string.position_from(needle, start),
        [Value::Bits(string), Value::Bits(needle)] => string.position_from(needle, start),
        [Value::Text(string), Value::Text(needle)] => string.position_from(needle, start),
        [string, needle] => Err(mismatch(string, needle)),
    };
    Ok(Datum::count(offset?.map_or(0, |offset| offset + 1)))
}

fn starting_with(operands: [Datum; 2]) -> Result<bool> {
    match &aligned(operands)?.map(|operand| operand.value) {
        [Value::Binary(string), Value::Binary(prefix)] => string.starts_with(prefix),
        [Value::Bits(string), Value::Bits(prefix)] => string.slice(..prefix.len()).equals(prefix),
        [Value::Text(string), Value::Text(prefix)] => string.starts_with(prefix),
        [string, prefix] => Err(mismatch(string, prefix)),
    }
}

fn containing(operands: [Datum; 2]) -> Result<bool> {
    match &aligned(operands)?.map(|operand| operand.value) {
        [Value::Binary(string), Value::Binary(needle)] => string.contains_ignoring_case(needle),
        [Value::Text(string), Value::Text(needle)] => string.containing(needle),
        [string, needle] => Err(mismatch(string, needle)),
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
