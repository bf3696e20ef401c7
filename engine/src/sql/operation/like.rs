//! LIKE, with a constant pattern compiled once for all rows.

use std::sync::OnceLock;

use super::function::Takes::Octets;
use super::function::{Call, Function};
use super::strings;
use crate::blob::Locator;
use crate::error::Result;
use crate::exec::{Pattern, Text, TextPattern};
use crate::sql::state::{self, error};
use crate::sql::value::{Datum, Value, align};

pub static FUNCTIONS: &[Function] =
    &[Function::new("LIKE", &[Octets, Octets, Octets], like).optional(1).searching()];

/// The rows of `blobs` may be binary or text, so a pattern can be needed in both forms.
#[derive(Default)]
struct Compiled {
    binary: OnceLock<Result<Pattern>>,
    text: OnceLock<Result<TextPattern>>,
}

/// The operands are the value, the pattern and perhaps the escape.
fn like(call: &Call) -> Result<Datum> {
    like_operands(call.to_vec(), call)
}

pub fn like_operands(mut operands: Vec<Datum>, call: &Call) -> Result<Datum> {
    align(&mut operands)?;
    let [string, pattern, escape @ ..] = operands.as_slice() else { return Err(state::unbound()) };
    let (escape, compiled) = (escape.first().map(|escape| &escape.value), call.memo::<Compiled>());
    let is_match = match (&string.value, &pattern.value) {
        (Value::Binary(string), Value::Binary(pattern)) => {
            let pattern = compiled.binary.get_or_init(|| binary_pattern(pattern, escape));
            string.like(pattern.as_ref().map_err(Clone::clone)?)
        }
        (Value::Text(string), Value::Text(pattern)) => {
            let pattern = compiled.text.get_or_init(|| text_pattern(pattern, escape));
            string.like(pattern.as_ref().map_err(Clone::clone)?)
        }
        (string, pattern) => Err(strings::mismatch(string, pattern)),
    };
    is_match.map(Datum::computed)
}

fn binary_pattern(pattern: &Locator, escape: Option<&Value>) -> Result<Pattern> {
    let octet = match escape {
        None => None,
        Some(Value::Binary(escape)) if escape.len() == 1 => escape.to_vec()?.pop(),
        Some(Value::Binary(_)) => {
            return Err(error(state::BAD_ESCAPE_OCTET, "ESCAPE takes exactly one octet"));
        }
        Some(other) => return Err(other.wrong_type("a binary string")),
    };
    Pattern::new(pattern, octet)
}

fn text_pattern(pattern: &Text, escape: Option<&Value>) -> Result<TextPattern> {
    let character = match escape {
        None => None,
        Some(Value::Text(escape)) if escape.char_len() == 1 => escape.to_string()?.pop(),
        Some(Value::Text(_)) => {
            return Err(error(state::BAD_ESCAPE_CHARACTER, "ESCAPE takes exactly one character"));
        }
        Some(other) => return Err(other.wrong_type("text")),
    };
    TextPattern::new(pattern, character)
}
