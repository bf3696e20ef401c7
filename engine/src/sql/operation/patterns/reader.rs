//! Reads a pattern a unit at a time, and spells units for the translation.

use crate::error::{Error, Result};
use crate::exec::Regex;
use crate::sql::state::error;
use crate::sql::value::Value;

/// The characters of a text pattern, or the octets of a binary one as the first 256 characters.
#[derive(Clone)]
pub struct Reader {
    units: Vec<char>,
    pub index: usize,
    pub is_binary: bool,
}

impl Reader {
    pub fn new(pattern: &Value) -> Result<Self> {
        let (units, is_binary) = match pattern {
            Value::Text(text) => {
                Regex::check_length(text.bytes().len())?;
                (text.to_string()?.chars().collect(), false)
            }
            Value::Binary(bytes) => {
                Regex::check_length(bytes.len())?;
                (bytes.to_vec()?.into_iter().map(char::from).collect(), true)
            }
            other => return Err(other.wrong_type("a binary string or text")),
        };
        Ok(Self { units, index: 0, is_binary })
    }

    pub fn peek(&self, ahead: usize) -> Option<char> {
        self.units.get(self.index + ahead).copied()
    }

    pub fn take(&mut self) -> Option<char> {
        self.peek(0).inspect(|_| self.index += 1)
    }

    pub fn accept(&mut self, wanted: &str) -> bool {
        let fits = wanted.chars().enumerate().all(|(ahead, unit)| self.peek(ahead) == Some(unit));
        self.index += if fits { wanted.len() } else { 0 };
        fits
    }

    /// Up to `max_digits` digits, or None if there is none.
    pub fn number(&mut self, radix: u32, max_digits: usize) -> Option<u32> {
        let mut number = None::<u32>;
        for _ in 0..max_digits {
            let Some(digit) = self.peek(0).and_then(|unit| unit.to_digit(radix)) else { break };
            number = Some(number.unwrap_or(0).saturating_mul(radix).saturating_add(digit));
            self.index += 1;
        }
        number
    }

    /// The flags with which a translation starts.
    pub fn mode(&self) -> &'static str {
        if self.is_binary { "(?s-u)" } else { "(?s)" }
    }

    pub fn bad(&self, reason: &str) -> Error {
        error("2201B", format!("bad regular expression at character {}: {reason}", self.index))
    }
}

/// What matches `unit` alone, inside a class or outside.
pub fn spelled(unit: char) -> String {
    match u32::from(unit) {
        _ if unit.is_ascii_alphanumeric() => unit.into(),
        code @ ..=0xFF => format!(r"\x{code:02X}"),
        code => format!(r"\x{{{code:X}}}"),
    }
}
