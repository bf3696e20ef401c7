//! Comparison, POSITION, STARTING WITH and CONTAINING. Each works on the stored bytes where that
//! gives the right answer, and on the key otherwise.

use std::cmp::Ordering;

use super::Text;
use super::caseless::{self, Caseless};
use super::keys::KeyStream;
use crate::blob::Locator;
use crate::charset::{Charset, Collation};
use crate::error::Result;
use crate::exec::bytes::compare_chunks;
use crate::exec::like::Cursor;
use crate::exec::search::first_match;

/// Where a needle was found.
enum Found {
    InBytes(u64),
    InKey(u64),
}

impl Text {
    /// Orders two texts by the code points of their folded characters. A proper prefix sorts
    /// first.
    pub fn compare(&self, other: impl Into<Text>) -> Result<Ordering> {
        let other = other.into();
        let collation = self.collation_beside(other.collation);
        let sorts_as_bytes = [Charset::UTF8, Charset::ASCII, Charset::ISO_8859_1];
        if collation == Collation::Binary
            && self.charset == other.charset
            && sorts_as_bytes.contains(&self.charset)
        {
            return self.bytes.compare(other.bytes);
        }
        let [left, right] = [self, &other].map(|text| KeyStream::new(text, collation).chunks());
        compare_chunks(left, right)
    }

    /// Whether [`Text::compare`] finds the two equal.
    pub fn equals(&self, other: impl Into<Text>) -> Result<bool> {
        let other = other.into();
        let ignores_marks = self.collation_beside(other.collation) == Collation::UnicodeCiAi;
        Ok((ignores_marks || self.char_count == other.char_count) && self.compare(other)?.is_eq())
    }

    /// Whether the text starts with `prefix`. It reads only that end.
    pub fn starts_with(&self, prefix: impl Into<Text>) -> Result<bool> {
        let prefix = prefix.into();
        let collation = self.collation_beside(prefix.collation);
        let wanted = prefix.key(collation)?;
        if collation == Collation::Binary && self.charset == Charset::UTF8 {
            return self.bytes.starts_with(wanted);
        }
        let (mut keys, mut key) = (KeyStream::new(self, collation), Locator::default());
        while key.len() < wanted.len()
            && let Some(part) = keys.take_part(wanted.len())?
        {
            key = key.concat(part)?;
        }
        key.starts_with(wanted)
    }

    /// The index of the character at which `needle` first matches.
    pub fn position(&self, needle: impl Into<Text>) -> Result<Option<u64>> {
        self.position_from(needle, 0)
    }

    /// The index of the first match that starts at character `start` or later. An empty needle
    /// matches at every index up to the text's length.
    pub fn position_from(&self, needle: impl Into<Text>, start: u64) -> Result<Option<u64>> {
        if start > self.char_count {
            return Ok(None);
        }
        let (rest, needle) = (self.slice(start..)?, needle.into());
        let collation = self.collation_beside(needle.collation);
        Ok(match rest.find(&needle, collation)? {
            Some(Found::InBytes(offset)) => Some(start + rest.chars_before(offset)?),
            Some(Found::InKey(offset)) => Some(start + rest.index_of_key(collation, offset)?),
            None => None,
        })
    }

    /// Whether `needle` occurs, in any letter case. Under [`Collation::UnicodeCiAi`] accents are
    /// ignored too.
    pub fn containing(&self, needle: impl Into<Text>) -> Result<bool> {
        let needle = needle.into();
        let collation = match self.collation_beside(needle.collation) {
            Collation::Binary => Collation::UnicodeCi,
            folding => folding,
        };
        Ok(self.find(&needle, collation)?.is_some())
    }

    fn find(&self, needle: &Text, collation: Collation) -> Result<Option<Found>> {
        let is_utf16 = !self.charset.extends_ascii();
        if collation == Collation::Binary && (is_utf16 || self.charset.is_self_synchronising()) {
            let Some(needle) = needle.bytes_in(self.charset)? else { return Ok(None) };
            let mut matches = self.bytes.matches(needle);
            let found = matches.find(|at| !(is_utf16 && at.as_ref().is_ok_and(|at| at % 2 == 1)));
            return Ok(found.transpose()?.map(Found::InBytes));
        }
        let key = needle.key(collation)?;
        if key.is_empty() {
            return Ok(Some(Found::InBytes(0)));
        }
        if collation == Collation::UnicodeCi
            && self.charset == Charset::UTF8
            && key.len() <= caseless::MAX_KEY_BYTES
        {
            let found = first_match(&self.bytes, &Caseless::new(&key.to_vec()?), 0)?;
            return Ok(found.map(|found| Found::InBytes(found.start)));
        }
        let mut keys = KeyStream::new(self, collation);
        let mut supply = |want_bytes| keys.take_part(want_bytes);
        let mut cursor = Cursor::supplied(&mut supply);
        Ok(cursor.pass_needle(&key)?.map(|length| Found::InKey(cursor.passed_bytes() - length)))
    }
}
