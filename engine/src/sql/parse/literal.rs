//! Literals and parameter marks.

use sqlparser::ast::{self, ValueWithSpan};
use sqlparser::tokenizer::{Location, Token};

use super::cursor::syntax_error;
use crate::blob::Locator;
use crate::charset::Charset;
use crate::error::{Error, Result};
use crate::exec::{Bits, Text};
use crate::sql::state::{self, error, excerpt, unsupported};
use crate::sql::tree::{Expr, Form};
use crate::sql::value::{Datum, Value};

pub fn is_literal(token: &Token) -> bool {
    matches!(
        token,
        Token::Number(..)
            | Token::SingleQuotedString(_)
            | Token::NationalStringLiteral(_)
            | Token::HexStringLiteral(_)
            | Token::SingleQuotedByteStringLiteral(_)
            | Token::Placeholder(_)
    )
}

pub fn convert(ValueWithSpan { value, span }: ValueWithSpan) -> Result<Expr> {
    let value = match value {
        ast::Value::Null => Value::Null,
        ast::Value::Boolean(truth) => truth.into(),
        ast::Value::Number(digits, false) => return integer(&digits),
        ast::Value::SingleQuotedString(text) => text.into(),
        ast::Value::NationalStringLiteral(text) => {
            Text::from(text).transliterate(Charset::UTF16BE)?.into()
        }
        ast::Value::HexStringLiteral(hexits) if hexits.len() % 2 == 0 => {
            Value::Binary(pack(&hexits, 4, span.start)?)
        }
        ast::Value::HexStringLiteral(hexits) => bits(&hexits, 4, span.start)?,
        ast::Value::SingleQuotedByteStringLiteral(digits) => bits(&digits, 1, span.start)?,
        ast::Value::Placeholder(mark) => {
            let name = mark.get(1..).unwrap_or_default().to_lowercase();
            return Ok(Form::Parameter(name).leaf());
        }
        other => return Err(unsupported(format!("the literal {}", excerpt(&other.to_string())))),
    };
    Ok(Form::Constant(Datum::literal(value)).leaf())
}

/// `digits` may start with a minus sign, without which the least BIGINT could not be written.
pub fn integer(digits: &str) -> Result<Expr> {
    if digits.contains(['.', 'e', 'E']) {
        return Err(unsupported(format!("the decimal number {}", excerpt(digits))));
    }
    let number: i64 = digits.parse().map_err(|_| {
        error(state::OUT_OF_RANGE, format!("{} is out of range for BIGINT", excerpt(digits)))
    })?;
    Ok(Form::Constant(Datum::literal(number.into())).leaf())
}

pub fn foreign_number() -> Error {
    unsupported("a number in a notation such as 0x1F, 1_000 or 10M")
}

fn bits(digits: &str, digit_bits: usize, location: Location) -> Result<Value> {
    let length_bits = (digits.len() * digit_bits) as u64;
    Bits::new(pack(digits, digit_bits, location)?, length_bits).map(Value::Bits)
}

/// Packs digits into bytes from the most significant bit on, and fills the last with zeros.
fn pack(digits: &str, digit_bits: usize, location: Location) -> Result<Locator> {
    let mut bytes = vec![0; (digits.len() * digit_bits).div_ceil(8)];
    for (index, character) in digits.chars().enumerate() {
        let digit = character.to_digit(1 << digit_bits).ok_or_else(|| {
            let wanted = if digit_bits == 1 { "0 or 1" } else { "a hexadecimal digit" };
            syntax_error(location, format!("{character:?} in the literal is not {wanted}"))
        })?;
        let start_bit = index * digit_bits;
        bytes[start_bit / 8] |= (digit as u8) << (8 - digit_bits - start_bit % 8);
    }
    Ok(bytes.into())
}
