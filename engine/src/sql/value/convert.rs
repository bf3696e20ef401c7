//! CAST and assignment: which class of value may become which.

use super::fit::{Mode, fit};
use super::{Datum, Origin, Value};
use crate::blob::Locator;
use crate::catalog::table::DataType;
use crate::charset::Charset;
use crate::error::Result;
use crate::exec::{Bits, Ends, Text};
use crate::sql::state::{self, error, excerpt};
use crate::sql::warning::Warnings;

/// No number or truth value is written with more characters than this.
const SCALAR_TEXT_CHARS: u64 = 256;

pub fn cast(datum: Datum, target: &DataType, warnings: &Warnings) -> Result<Datum> {
    convert(datum, target, Mode::Cast(warnings))
}

pub fn assign(datum: Datum, target: &DataType) -> Result<Datum> {
    convert(datum, target, Mode::Assign)
}

fn convert(datum: Datum, target: &DataType, mode: Mode) -> Result<Datum> {
    if datum.is_null() {
        return Ok(Datum::NULL);
    }
    let is_from_bits = matches!(datum.value, Value::Bits(_));
    let value = fit(change_class(&datum, target, mode)?, target, mode, is_from_bits)?;

    // A blob that comes through with the same bytes keeps its segments.
    let bytes = match (&value, &datum.value) {
        (Value::Text(new), Value::Text(old)) if new.charset() != old.charset() => None,
        (Value::Text(text), _) => Some(text.bytes()),
        (Value::Binary(bytes), _) => Some(bytes),
        _ => None,
    };
    let blob_type = target.blob_type()?;
    let (Some(bytes), sub_type) = (bytes, blob_type.sub_type()) else {
        return Ok(Datum::computed(value));
    };
    let same = datum.blob().filter(|blob| blob.len() == bytes.len() && !blob.blob_type().has_bom());
    let origin = match same {
        Some(blob) if sub_type >= 0 => Origin::Blob(blob.clone().with_type(blob_type)),
        Some(_) if sub_type == datum.sub_type() => datum.origin,
        None if sub_type >= 0 => Origin::Computed,
        _ => {
            let blob = same.cloned().unwrap_or_else(|| bytes.into()).with_type(blob_type);
            Origin::Edited { blob, sound_bytes: 0 }
        }
    };
    Ok(Datum { value, origin }.padded_if_fixed(target))
}

fn change_class(datum: &Datum, target: &DataType, mode: Mode) -> Result<Value> {
    let is_cast = matches!(mode, Mode::Cast(_));
    let may_parse = is_cast || matches!(datum.origin, Origin::Parameter);
    let as_text = |bytes: Locator, charset| Text::decode(bytes, charset);
    Ok(match (&datum.value, target) {
        (Value::Boolean(_), DataType::Boolean)
        | (Value::Integer(_), DataType::Integer { .. })
        | (Value::Bits(_), DataType::Bits { .. }) => datum.value.clone(),
        (Value::Array(array), DataType::Array(shape)) => array.clone().reshaped(shape)?.into(),

        (Value::Text(text), DataType::Boolean | DataType::Integer { .. }) if may_parse => {
            parse(text, target)?
        }
        (Value::Binary(bytes), DataType::Boolean | DataType::Integer { .. }) if is_cast => {
            parse(&as_text(bytes.clone(), Charset::UTF8)?, target)?
        }
        (
            Value::Boolean(_) | Value::Integer(_),
            DataType::Binary { .. } | DataType::Text { .. },
        ) if is_cast => change_class(&Datum::computed(datum.value.to_literal()?), target, mode)?,

        (Value::Binary(_) | Value::Text(_), DataType::Binary { .. }) => {
            datum.value.to_bytes()?.into()
        }
        (Value::Bits(bits), DataType::Binary { .. }) if is_cast => {
            whole_units(bits, 8, mode)?.into()
        }

        (Value::Binary(bytes), DataType::Bits { .. }) if is_cast || datum.yields() => {
            Bits::from_bytes(bytes)?.into()
        }
        (Value::Text(text), DataType::Bits { .. }) if is_cast => {
            Bits::from_bytes(text.bytes())?.into()
        }

        (Value::Text(text), DataType::Text { charset, collation, .. }) => {
            text.transliterate(*charset)?.with_collation(*collation).into()
        }
        (Value::Binary(bytes), DataType::Text { charset, collation, .. }) => {
            as_text(bytes.clone(), *charset)?.with_collation(*collation).into()
        }
        (Value::Bits(bits), DataType::Text { charset, collation, .. }) if is_cast => {
            let is_utf16 = [Charset::UTF16BE, Charset::UTF16LE].contains(charset);
            let bytes = whole_units(bits, if is_utf16 { 16 } else { 8 }, mode)?;
            as_text(bytes, *charset)?.with_collation(*collation).into()
        }

        (value, _) if is_cast => {
            let message = format!("{} cannot be cast to {target}", value.class());
            return Err(error(state::CANNOT_CAST, message));
        }
        (value, _) => return Err(value.wrong_type(&target.to_string())),
    })
}

/// The bytes of `bits`, padded with zeros to a multiple of `unit_bits`.
fn whole_units(bits: &Bits, unit_bits: u64, mode: Mode) -> Result<Locator> {
    let padding_bits = bits.len().next_multiple_of(unit_bits) - bits.len();
    if let (Mode::Cast(warnings), 1..) = (mode, padding_bits) {
        warnings.raise(state::ZERO_PADDED, "a bit string was padded with zero bits");
    }
    bits.concat(&Bits::zeros(padding_bits)?)?.to_locator()
}

fn parse(text: &Text, target: &DataType) -> Result<Value> {
    let written = text.trim(Ends::Both, " ")?.slice(..=SCALAR_TEXT_CHARS)?.to_string()?;
    let failure = |sqlstate, problem| {
        error(sqlstate, format!("'{}' is {problem} {target}", excerpt(&written)))
    };
    let is_whole = written.chars().count() as u64 <= SCALAR_TEXT_CHARS;
    match (target, written.trim().to_ascii_uppercase().as_str()) {
        _ if !is_whole => Err(failure(state::BAD_CAST_TEXT, "too long for a")),
        (DataType::Boolean, "TRUE") => Ok(true.into()),
        (DataType::Boolean, "FALSE") => Ok(false.into()),
        (DataType::Boolean, "UNKNOWN") => Ok(Value::Null),
        (DataType::Boolean, _) => Err(failure(state::BAD_CAST_TEXT, "not a valid")),
        (_, digits) => digits.parse::<i64>().map(Value::from).map_err(|error| match error.kind() {
            std::num::IntErrorKind::PosOverflow | std::num::IntErrorKind::NegOverflow => {
                failure(state::OUT_OF_RANGE, "out of range for")
            }
            _ => failure(state::BAD_CAST_TEXT, "not a valid"),
        }),
    }
}

impl Datum {
    /// The datum as an integer. It is not NULL.
    pub fn integer(&self) -> Result<i64> {
        match &self.value {
            Value::Integer(number) => Ok(*number),
            _ => assign(self.clone(), &DataType::BIGINT)?
                .value
                .as_integer()
                .ok_or_else(|| self.value.wrong_type("an integer")),
        }
    }

    /// The datum as a truth value, with `None` for UNKNOWN.
    pub fn truth(&self) -> Result<Option<bool>> {
        match &self.value {
            Value::Boolean(truth) => Ok(Some(*truth)),
            _ => Ok(assign(self.clone(), &DataType::Boolean)?.value.as_boolean()),
        }
    }
}
