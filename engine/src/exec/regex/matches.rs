//! All the matches of an expression, as callers see them.

use std::fmt;
use std::ops::Range;

use super::haystack::Haystack;
use super::search::Search;
use crate::blob::CHUNK_BYTES;
use crate::charset::{Charset, starts_utf8_char};
use crate::error::Result;
use crate::exec::count::whole_chars;

/// The ranges of a [`Regex`](crate::Regex)'s matches, from left to right and without overlap.
///
/// An error is the last item.
pub struct RegexMatches {
    search: Search,
    /// None after the last item.
    from: Option<u64>,
    last_end: Option<u64>,
    /// Whether an empty match counts where the last match ended.
    allows_touching: bool,
    /// In UTF-8 text no match starts inside a character.
    is_text: bool,
    /// Where ranges count characters: a byte offset, and the characters before it.
    counted: Option<(u64, u64)>,
}

impl RegexMatches {
    pub(super) fn new(search: Search, from: u64, allows_touching: bool, is_text: bool) -> Self {
        Self { search, from: Some(from), last_end: None, allows_touching, is_text, counted: None }
    }

    pub(super) fn in_characters(self) -> Self {
        Self { counted: Some((0, 0)), ..self }
    }

    pub(crate) fn haystack(&mut self) -> &mut Haystack {
        &mut self.search.haystack
    }

    fn next_match(&mut self) -> Result<Option<Range<u64>>> {
        while let Some(from) = self.from.take()
            && let Some(found) = self.search.find(from)?
        {
            let is_unwanted = found.is_empty()
                && ((!self.allows_touching && self.last_end == Some(found.end))
                    || self.splits_character(found.end)?);
            let resume = found.end + u64::from(found.is_empty());
            if is_unwanted {
                self.from = Some(resume);
                continue;
            }
            self.last_end = Some(found.end);
            let found = self.position(found.start)?..self.position(found.end)?;
            self.from = Some(resume);
            return Ok(Some(found));
        }
        Ok(None)
    }

    fn splits_character(&mut self, at: u64) -> Result<bool> {
        Ok(self.is_text && self.haystack().byte(at)?.is_some_and(|byte| !starts_utf8_char(byte)))
    }

    fn position(&mut self, at: u64) -> Result<u64> {
        let Some((start, mut chars)) = self.counted else { return Ok(at) };
        if at - start > CHUNK_BYTES as u64 {
            chars += whole_chars(&self.haystack().value().slice(start..at), Charset::UTF8)?.chars;
        } else {
            self.haystack()
                .visit(start..at, |bytes| chars += bytecount::num_chars(bytes) as u64)?;
        }
        self.counted = Some((at, chars));
        Ok(chars)
    }
}

impl Iterator for RegexMatches {
    type Item = Result<Range<u64>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_match().transpose()
    }
}

impl std::iter::FusedIterator for RegexMatches {}

impl fmt::Debug for RegexMatches {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RegexMatches").finish_non_exhaustive()
    }
}
