//! REGEXP_LIKE, REGEXP_COUNT, REGEXP_INSTR and REGEXP_SUBSTR, with PostgreSQL's arguments.

use std::ops::Range;

use super::operands::{Operands, compile};
use super::posix::{self, Flags};
use super::reader::Reader;
use crate::blob::Locator;
use crate::error::Result;
use crate::exec::{Regex, RegexMatches};
use crate::sql::operation::function::Takes::{Integer, Octets};
use crate::sql::operation::function::{Call, Function};
use crate::sql::state::error;
use crate::sql::value::Datum;

pub static FUNCTIONS: &[Function] = &[
    Function::new("REGEXP_LIKE", &[Octets, Octets, Octets], like).optional(1).searching(),
    Function::new("REGEXP_COUNT", &[Octets, Octets, Integer, Octets], count)
        .optional(2)
        .searching(),
    Function::new(
        "REGEXP_INSTR",
        &[Octets, Octets, Integer, Integer, Integer, Octets, Integer],
        instr,
    )
    .optional(5)
    .searching(),
    Function::new("REGEXP_SUBSTR", &[Octets, Octets, Integer, Integer, Octets, Integer], substr)
        .optional(4)
        .searching(),
];

fn like(call: &Call) -> Result<Datum> {
    let search = Search::new(call, 2)?;
    search.regex.is_match(search.bytes).map(Datum::computed)
}

fn count(call: &Call) -> Result<Datum> {
    let mut matches = Search::new(call, 3)?.matches(call)?.into_iter().flatten();
    matches.try_fold(0, |count, found| found.map(|_| count + 1)).map(Datum::count)
}

fn instr(call: &Call) -> Result<Datum> {
    let wants_end = match call.integer(4)?.unwrap_or(0) {
        option @ 0..=1 => option == 1,
        option => return Err(error("22023", format!("the end option is {option}, not 0 or 1"))),
    };
    let search = Search::new(call, 5)?;
    let Some(found) = search.chosen(call, 6)? else { return Ok(Datum::count(0)) };
    let offset = if wants_end { found.end } else { found.start };
    Ok(Datum::count(search.operands.units_before(&search.bytes, offset)? + 1))
}

fn substr(call: &Call) -> Result<Datum> {
    let search = Search::new(call, 4)?;
    search.operands.part(&search.bytes, search.chosen(call, 5)?)
}

struct Search {
    operands: Operands,
    regex: Regex,
    bytes: Locator,
}

impl Search {
    fn new(call: &Call, flags_index: usize) -> Result<Self> {
        let operands = Operands::new(&call[..2])?;
        let mut regexes = operands.compiled(call, || {
            let mut flags = Flags::default();
            flags.ignores_case = operands.ignores_case();
            if let Some(letters) = call.get(flags_index) {
                let mut letters = Reader::new(&letters.value)?;
                std::iter::from_fn(|| letters.take()).try_for_each(|letter| flags.set(letter))?;
            }
            let mut reader = operands.pattern()?;
            let translation = posix::translate(&mut reader, &mut flags)?;
            let is_lazy = translation.finish(&reader)?;
            Ok(vec![compile(&reader, &translation.text, flags.ignores_case, is_lazy)?])
        })?;
        Ok(Self { regex: regexes.remove(0), bytes: operands.bytes()?, operands })
    }

    /// None if the start lies past the value.
    fn matches(&self, call: &Call) -> Result<Option<RegexMatches>> {
        let from =
            self.operands.offset_after(&self.bytes, at_least(call, 2, 1, "the start")? - 1)?;
        Ok(from
            .map(|from| self.regex.matches_from(self.bytes.clone(), from, self.operands.is_text)))
    }

    /// The match, or the group of it, that the arguments ask for.
    fn chosen(&self, call: &Call, group_index: usize) -> Result<Option<Range<u64>>> {
        let number = at_least(call, 3, 1, "the number of the match")?;
        let group = at_least(call, group_index, 0, "the number of the group")?;
        let Some(mut matches) = self.matches(call)? else { return Ok(None) };
        let mut found = 0..0;
        for _ in 0..number {
            let Some(next) = matches.next() else { return Ok(None) };
            found = next?;
        }
        match group {
            // With no parentheses the whole match is the first group.
            0 | 1 if group == 0 || self.regex.group_count() == 0 => Ok(Some(found)),
            _ => self.regex.group(&self.bytes, found, group.try_into().unwrap_or(u32::MAX)),
        }
    }
}

/// The integer at `index`, which is `least` if it is left out.
fn at_least(call: &Call, index: usize, least: i64, name: &str) -> Result<u64> {
    match call.integer(index)?.unwrap_or(least) {
        number if number < least => {
            Err(error("22023", format!("{name} is {number}, but must be at least {least}")))
        }
        number => Ok(number.unsigned_abs()),
    }
}
