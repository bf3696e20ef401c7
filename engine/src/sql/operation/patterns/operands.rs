//! The operands that every pattern operation has, brought into the form that it searches.

use std::ops::Range;

use parking_lot::Mutex;

use super::reader::Reader;
use crate::blob::Locator;
use crate::charset::{Charset, Collation};
use crate::error::Result;
use crate::exec::{Preference, Regex, RegexOptions, Text, Utf8Form};
use crate::sql::operation::function::Call;
use crate::sql::state::{self, error, unsupported};
use crate::sql::value::{Datum, Value, align};

pub struct Operands {
    /// The value, the pattern, and any escape, all text or all binary.
    pub aligned: Vec<Datum>,
    pub is_text: bool,
    ignores_case: bool,
}

/// What was compiled for binary values, for text, and for text under a caseless collation.
#[derive(Default)]
struct Compiled(Mutex<[Option<Vec<Regex>>; 3]>);

impl Operands {
    pub fn new(operands: &[Datum]) -> Result<Self> {
        let mut aligned = operands.to_vec();
        align(&mut aligned)?;
        let collation = match aligned.first().map(|string| &string.value) {
            Some(Value::Text(text)) => Some(text.collation()),
            _ => None,
        };
        let ignores_case = collation.is_some_and(|collation| collation != Collation::Binary);
        Ok(Self { aligned, is_text: collation.is_some(), ignores_case })
    }

    /// The value as its octets, or as UTF-8.
    pub fn bytes(&self) -> Result<Locator> {
        match &self.aligned[0].value {
            Value::Text(text) if text.collation() == Collation::UnicodeCiAi => Err(unsupported(
                "a regular expression under UNICODE_CI_AI (add COLLATE UNICODE_CI)",
            )),
            Value::Text(text) => Ok(Utf8Form::of(text)?.bytes),
            Value::Binary(bytes) => Ok(bytes.clone()),
            other => Err(other.wrong_type("a binary string or text")),
        }
    }

    pub fn pattern(&self) -> Result<Reader> {
        match (&self.aligned[0].value, &self.aligned[1].value) {
            // A needle is spelled as its value's Japanese set would give it back.
            (Value::Text(text), Value::Text(pattern)) => {
                Regex::check_length(pattern.bytes().len())?;
                Reader::new(&pattern.clone().spelled_for(text.charset())?.into())
            }
            (_, pattern) => Reader::new(pattern),
        }
    }

    /// An empty escape is none, as in PostgreSQL.
    pub fn escape(&self, default: Option<char>) -> Result<Option<char>> {
        let Some(escape) = self.aligned.get(2) else { return Ok(default) };
        let mut reader = Reader::new(&escape.value)?;
        match (reader.take(), reader.take()) {
            (unit, None) => Ok(unit),
            _ if self.is_text => {
                Err(error(state::BAD_ESCAPE_CHARACTER, "ESCAPE takes one character"))
            }
            _ => Err(error(state::BAD_ESCAPE_OCTET, "ESCAPE takes one octet")),
        }
    }

    /// Runs `compile`, unless an earlier row has.
    pub fn compiled(
        &self,
        call: &Call,
        compile: impl FnOnce() -> Result<Vec<Regex>>,
    ) -> Result<Vec<Regex>> {
        if matches!(&self.aligned[0].value, Value::Text(text) if text.charset().is_japanese()) {
            return compile();
        }
        let compiled = call.memo::<Compiled>();
        let slot =
            &mut compiled.0.lock()[usize::from(self.is_text) + usize::from(self.ignores_case)];
        let regexes = slot.take().map_or_else(compile, Ok)?;
        Ok(slot.insert(regexes).clone())
    }

    pub fn ignores_case(&self) -> bool {
        self.ignores_case
    }

    /// The count of units in the first `offset` of [`Self::bytes`].
    pub fn units_before(&self, bytes: &Locator, offset: u64) -> Result<u64> {
        match self.is_text {
            true => Ok(Text::decode(bytes.slice(..offset), Charset::UTF8)?.char_len()),
            false => Ok(offset),
        }
    }

    /// The offset in [`Self::bytes`] after so many units, or None if there are fewer.
    pub fn offset_after(&self, bytes: &Locator, units: u64) -> Result<Option<u64>> {
        if units > self.aligned[0].value.unit_count()? {
            return Ok(None);
        }
        match self.is_text && units > 0 {
            true => Ok(Some(Text::decode(bytes, Charset::UTF8)?.left(units)?.bytes().len())),
            false => Ok(Some(units)),
        }
    }

    /// The part of the value at `range` of [`Self::bytes`], or NULL.
    pub fn part(&self, bytes: &Locator, range: Option<Range<u64>>) -> Result<Datum> {
        let Some(range) = range else { return Ok(Datum::NULL) };
        let units = self.units_before(bytes, range.start)?..self.units_before(bytes, range.end)?;
        Ok(Datum::derived(self.aligned[0].value.slice(units)?, [&self.aligned[0]]))
    }
}

pub fn compile(reader: &Reader, text: &str, ignores_case: bool, is_lazy: bool) -> Result<Regex> {
    let mut options = RegexOptions::new();
    options.preference = if is_lazy { Preference::Shortest } else { Preference::Longest };
    options.ignore_case(ignores_case).build_translated(&format!("{}{text}", reader.mode()))
}
