//! Makes a value of the right class fit the length or range of its type.

use super::Value;
use crate::blob::Locator;
use crate::catalog::table::{DataType, Length};
use crate::error::Result;
use crate::exec::{Bits, Ends, Text};
use crate::sql::state::{self, error};
use crate::sql::warning::Warnings;

#[derive(Clone, Copy)]
pub(super) enum Mode<'a> {
    /// Converts between classes, and truncates or pads with a warning.
    Cast(&'a Warnings),
    /// Loses nothing, or fails.
    Assign,
}

pub(super) fn fit(
    value: Value,
    target: &DataType,
    mode: Mode,
    is_from_bits: bool,
) -> Result<Value> {
    let length = match (&value, target) {
        (Value::Integer(number), DataType::Integer { width_bytes }) => {
            if !matches!(number >> (8 * width_bytes - 1), 0 | -1) {
                return Err(error(
                    state::OUT_OF_RANGE,
                    format!("{number} is out of range for {target}"),
                ));
            }
            return Ok(value);
        }
        (
            _,
            DataType::Binary { length, .. }
            | DataType::Bits { length }
            | DataType::Text { length, .. },
        ) => *length,
        _ => return Ok(value),
    };
    let (Length::AtMost(limit) | Length::Exactly(limit)) = length else { return Ok(value) };
    let unit_count = value.unit_count()?;
    let misfit = || format!("{} of length {unit_count} does not fit {target}", value.class());

    if unit_count > limit {
        match mode {
            Mode::Cast(warnings) => {
                warnings.raise(state::TRUNCATED, format!("a value was truncated to {target}"));
            }
            Mode::Assign if is_padding(&value.slice(limit..)?)? => {}
            Mode::Assign => return Err(error(state::TOO_LONG, misfit())),
        }
        return value.slice(..limit);
    }
    let missing_count = limit - unit_count;
    if missing_count == 0 || length != Length::Exactly(limit) {
        return Ok(value);
    }
    match (&value, mode) {
        (Value::Bits(bits), Mode::Cast(_)) => Ok(bits.concat(&Bits::zeros(missing_count)?)?.into()),
        (Value::Binary(bytes), _) => Ok(bytes.concat(Locator::zeros(missing_count)?)?.into()),
        (Value::Text(text), Mode::Cast(warnings)) if is_from_bits => {
            warnings.raise(state::ZERO_PADDED, "a bit string was padded with zero bits");
            Ok(padded(text, "\0", missing_count)?.into())
        }
        (Value::Text(text), _) => Ok(padded(text, " ", missing_count)?.into()),
        _ => Err(error(state::WRONG_LENGTH, misfit())),
    }
}

/// Whether an assignment may drop `surplus`: zero octets, or blanks of text.
fn is_padding(surplus: &Value) -> Result<bool> {
    Ok(match surplus {
        Value::Binary(bytes) => bytes.trim(Ends::Leading, 0)?.is_empty(),
        Value::Text(text) => text.trim(Ends::Leading, " ")?.is_empty(),
        _ => false,
    })
}

/// Doubles the run of `filler`, so that its copies are shared and take no memory.
pub(super) fn padded(text: &Text, filler: &str, mut count: u64) -> Result<Text> {
    let (mut text, mut run) = (text.clone(), Text::from(filler).transliterate(text.charset())?);
    loop {
        if count % 2 == 1 {
            text = text.concat(&run)?;
        }
        count /= 2;
        if count == 0 {
            return Ok(text);
        }
        run = run.concat(&run)?;
    }
}
