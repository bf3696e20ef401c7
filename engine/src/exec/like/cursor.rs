//! A place in a value that moves forward as parts of a pattern match.

use std::ops::Range;

use super::glob::{Glob, Run, Unit};
use crate::blob::{CHUNK_BYTES, Locator};
use crate::error::Result;
use crate::exec::search::{Searcher, first_match};
use crate::pages::Chunk;

/// What a search reads first. Most values that are searched by the thousand fit in it.
const FIRST_READ_BYTES: usize = 16 << 10;

/// Gives the next part of a value that is made as it is needed, about so many bytes long.
pub(in crate::exec) type Supply<'a> = &'a mut dyn FnMut(u64) -> Result<Option<Locator>>;

pub(in crate::exec) struct Cursor<'a> {
    value: Locator,
    offset: u64,
    /// The bytes from `offset` on that are verified already, so that no segment reads them again.
    held: Option<Chunk>,
    supply: Option<Supply<'a>>,
    /// How much of a supplied value has been passed and let go.
    dropped_bytes: u64,
}

impl<'a> Cursor<'a> {
    pub fn new(value: Locator) -> Self {
        Self { value, offset: 0, held: None, supply: None, dropped_bytes: 0 }
    }

    pub fn supplied(supply: Supply<'a>) -> Self {
        Self { supply: Some(supply), ..Self::new(Locator::default()) }
    }

    pub fn passed_bytes(&self) -> u64 {
        self.dropped_bytes + self.offset
    }

    pub fn advance(&mut self, count: u64) {
        self.offset += count;
        let count = usize::try_from(count).unwrap_or(usize::MAX);
        let held = self.held.take().map(|held| held.narrowed(count..usize::MAX));
        self.held = held.filter(|held| !held.is_empty());
    }

    fn left_bytes(&self) -> u64 {
        self.value.len() - self.offset
    }

    fn grow(&mut self, want_bytes: u64) -> Result<bool> {
        let Some(supply) = &mut self.supply else { return Ok(false) };
        let Some(more) = supply(want_bytes)? else { return Ok(false) };
        self.value = self.value.slice(self.offset..).concat(more)?;
        self.dropped_bytes += std::mem::take(&mut self.offset);
        Ok(true)
    }

    /// Whether `count` more bytes follow.
    pub fn has(&mut self, count: u64) -> Result<bool> {
        while self.left_bytes() < count {
            if !self.grow(count)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Some of the bytes that follow, and none only at the end.
    fn ahead(&mut self, want_bytes: usize) -> Result<&[u8]> {
        if self.held.is_none() && self.has(1)? {
            let chunk = self.value.chunk_at(self.offset, want_bytes.min(CHUNK_BYTES))?;
            self.held = Some(chunk.narrowed(0..CHUNK_BYTES));
        }
        Ok(self.held.as_deref().unwrap_or_default())
    }

    /// Moves over a part of a segment, if it matches here.
    pub(super) fn eat(&mut self, glob: &Glob, part: Range<usize>) -> Result<bool> {
        Ok(part.is_empty() || self.eat_until_mismatch(glob, part)?.is_none())
    }

    /// Moves over a part of a segment. If a run of it does not match, returns the run's place in
    /// the pattern, and the bytes passed before it.
    pub(super) fn eat_until_mismatch(
        &mut self,
        glob: &Glob,
        part: Range<usize>,
    ) -> Result<Option<(Range<usize>, u64)>> {
        for (start, run) in glob.runs(part) {
            let passed_bytes = self.passed_bytes();
            let (is_match, length) = match run {
                Run::Literal(bytes) => (self.eat_literal(bytes)?, bytes.len()),
                Run::Any(count) => (self.eat_units(glob.unit, count)?, count),
            };
            if !is_match {
                return Ok(Some((start..start + length, passed_bytes)));
            }
        }
        Ok(None)
    }

    fn eat_literal(&mut self, mut literal: &[u8]) -> Result<bool> {
        while !literal.is_empty() {
            let bytes = self.ahead(literal.len())?;
            let count = bytes.len().min(literal.len());
            if count == 0 || bytes[..count] != literal[..count] {
                return Ok(false);
            }
            self.advance(count as u64);
            literal = &literal[count..];
        }
        Ok(true)
    }

    fn eat_units(&mut self, unit: Unit, mut count: usize) -> Result<bool> {
        if unit == Unit::Byte {
            let is_long_enough = self.has(count as u64)?;
            self.advance(self.left_bytes().min(count as u64));
            return Ok(is_long_enough);
        }
        loop {
            let bytes = self.ahead(count + 1)?;
            let mut passed = 0;
            for byte in bytes {
                let Some(left) = count.checked_sub(unit.starts_with(*byte).into()) else { break };
                (count, passed) = (left, passed + 1);
            }
            let is_over = passed < bytes.len() || bytes.is_empty();
            self.advance(passed as u64);
            if is_over {
                return Ok(count == 0);
            }
        }
    }

    /// Moves to just after the first match of `searcher`, and returns the match's length.
    pub fn pass(&mut self, searcher: &dyn Searcher) -> Result<Option<u64>> {
        let longest_bytes = searcher.longest_bytes() as u64;
        let bytes = self.ahead(FIRST_READ_BYTES)?;
        let searched_bytes = bytes.len() as u64;
        if let Some(found) = searcher.first_in(bytes) {
            self.advance(found.end as u64);
            return Ok(Some(found.len() as u64));
        }
        if searched_bytes == self.left_bytes() && self.supply.is_none() {
            return Ok(None);
        }
        self.advance(searched_bytes.saturating_sub(longest_bytes - 1));
        self.pass_by(longest_bytes, |rest| first_match(rest, searcher, 0))
    }

    /// As [`Cursor::pass`], for a search whose matches have at most `longest_bytes`.
    pub fn pass_by(
        &mut self,
        longest_bytes: u64,
        find: impl Fn(&Locator) -> Result<Option<Range<u64>>>,
    ) -> Result<Option<u64>> {
        loop {
            if let Some(found) = find(&self.value.slice(self.offset..))? {
                self.advance(found.end);
                return Ok(Some(found.end - found.start));
            }
            self.advance(self.left_bytes().saturating_sub(longest_bytes - 1));
            let left_bytes = self.left_bytes();
            // Taking a match's length of new bytes each time keeps the search linear.
            self.has(left_bytes + longest_bytes)?;
            if self.left_bytes() == left_bytes {
                return Ok(None);
            }
        }
    }

    /// As [`Cursor::pass`], for exact bytes of any length but 0.
    pub fn pass_needle(&mut self, needle: &Locator) -> Result<Option<u64>> {
        let find = |rest: &Locator| Ok(rest.position(needle)?.map(|at| at..at + needle.len()));
        self.pass_by(needle.len(), find)
    }
}
