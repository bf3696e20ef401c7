//! Comparison, POSITION, STARTING WITH and CONTAINING. Each works on the stored bytes where that
//! gives the right answer, and on the key otherwise.

use std::cmp::Ordering;

use super::caseless::{self, Caseless};
use super::code_page::{CodePageCaseless, Folding};
use super::keys::{KeyStream, KeyWalk};
use super::value::Text;
use crate::blob::Locator;
use crate::charset::{Charset, Collation};
use crate::error::Result;
use crate::exec::bytes::compare_chunks;
use crate::exec::like::Cursor;
use crate::exec::search::{Matches, Offsets, offsets, offsets_of_short};

/// How a needle is looked for.
enum Search {
    InBytes(Offsets),
    /// The needle's key, which is not empty, in the text's key.
    InKey(Locator),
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

    /// Whether [`Text::compare`] finds the two equal, or would if one were stored in the other's
    /// Japanese set.
    pub fn equals(&self, other: impl Into<Text>) -> Result<bool> {
        let other = other.into();
        let text = self.clone().spelled_for(other.charset)?;
        let other = other.spelled_for(self.charset)?;
        let ignores_marks = self.collation_beside(other.collation) == Collation::UnicodeCiAi;
        Ok((ignores_marks || self.char_count == other.char_count) && text.compare(other)?.is_eq())
    }

    /// Whether the text starts with `prefix`. It reads only that end.
    pub fn starts_with(&self, prefix: impl Into<Text>) -> Result<bool> {
        let prefix = prefix.into().spelled_for(self.charset)?;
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
        let found = match rest.search(needle, collation)? {
            Search::InBytes(mut offsets) => offsets.next().transpose()?,
            Search::InKey(key) => {
                let found = rest.first_in_key(&key, collation)?;
                found.map(|at| KeyWalk::new(&rest, collation).byte_offset(at)).transpose()?
            }
        };
        found.map(|offset| Ok(start + rest.chars_before(offset)?)).transpose()
    }

    /// Whether `needle` occurs, in any letter case. Under [`Collation::UnicodeCiAi`] accents are
    /// ignored too.
    pub fn containing(&self, needle: impl Into<Text>) -> Result<bool> {
        let needle = needle.into();
        let collation = self.caseless_beside(&needle);
        let found = match self.search(needle, collation)? {
            Search::InBytes(mut offsets) => offsets.next().transpose()?,
            Search::InKey(key) => self.first_in_key(&key, collation)?,
        };
        Ok(found.is_some())
    }

    /// Where in [`Text::bytes`] each match of [`Text::position`] starts, overlapping ones too. An
    /// empty needle matches once, at 0.
    ///
    /// ```
    /// let text = lobstore::Text::from("été, ÉTÉ");
    /// assert_eq!(text.byte_matches("té").collect::<Result<Vec<_>, _>>()?, [2]);
    /// assert_eq!(text.byte_matches_ignoring_case("té").collect::<Result<Vec<_>, _>>()?, [2, 9]);
    /// # Ok::<(), lobstore::Error>(())
    /// ```
    pub fn byte_matches(&self, needle: impl Into<Text>) -> Matches {
        let needle = needle.into();
        let collation = self.collation_beside(needle.collation);
        Matches::new(self.byte_offsets(needle, collation))
    }

    /// As [`Text::byte_matches`], for the matches of [`Text::containing`].
    pub fn byte_matches_ignoring_case(&self, needle: impl Into<Text>) -> Matches {
        let needle = needle.into();
        let collation = self.caseless_beside(&needle);
        Matches::new(self.byte_offsets(needle, collation))
    }

    fn caseless_beside(&self, needle: &Text) -> Collation {
        match self.collation_beside(needle.collation) {
            Collation::Binary => Collation::UnicodeCi,
            folding => folding,
        }
    }

    fn search(&self, needle: Text, collation: Collation) -> Result<Search> {
        let at_start = || Search::InBytes(Box::new(std::iter::once(Ok(0))));
        if needle.is_empty() {
            return Ok(at_start());
        }
        let is_utf16 = !self.charset.extends_ascii();
        if collation == Collation::Binary && (is_utf16 || self.charset.is_self_synchronising()) {
            let found = needle.bytes_in(self.charset)?.map(|needle| offsets(&self.bytes, &needle));
            let splits_unit =
                move |at: &Result<u64>| is_utf16 && at.as_ref().is_ok_and(|at| at % 2 == 1);
            let found = found.into_iter().flatten().filter(move |at| !splits_unit(at));
            return Ok(Search::InBytes(Box::new(found)));
        }
        let key = needle.spelled_for(self.charset)?.key(collation)?;
        let is_caseless_utf8 = collation == Collation::UnicodeCi && self.charset == Charset::UTF8;
        Ok(match key.len() {
            0 => at_start(),
            ..=caseless::MAX_KEY_BYTES if is_caseless_utf8 => {
                Search::InBytes(offsets_of_short(&self.bytes, &key, Caseless::new))
            }
            length if length <= caseless::MAX_KEY_BYTES => self.search_code_page(key, collation)?,
            _ => Search::InKey(key),
        })
    }

    fn search_code_page(&self, key: Locator, collation: Collation) -> Result<Search> {
        // Folding a short text costs less than the table would.
        let is_long = self.bytes.len() > 256;
        let Some(folding) = is_long.then(|| Folding::new(self.charset, collation)).flatten() else {
            return Ok(Search::InKey(key));
        };
        Ok(Search::InBytes(match folding.spell(&key.to_vec()?) {
            Some(needle) => offsets_of_short(&self.bytes, &needle.into(), |needle| {
                CodePageCaseless::new(folding, needle)
            }),
            None => Box::new(std::iter::empty()),
        }))
    }

    /// The offset of `key` in the text's own key, which is made only as far as the match.
    fn first_in_key(&self, key: &Locator, collation: Collation) -> Result<Option<u64>> {
        let mut keys = KeyStream::new(self, collation);
        let mut supply = |want_bytes| keys.take_part(want_bytes);
        let mut cursor = Cursor::supplied(&mut supply);
        Ok(cursor.pass_needle(key)?.map(|length| cursor.passed_bytes() - length))
    }

    fn byte_offsets(&self, needle: Text, collation: Collation) -> Result<Offsets> {
        let key = match self.search(needle, collation)? {
            Search::InBytes(offsets) => return Ok(offsets),
            Search::InKey(key) => key,
        };
        // Most texts have no match, and learn that without the passes that a whole key takes.
        let Some(first) = self.first_in_key(&key, collation)? else {
            return Ok(Box::new(std::iter::empty()));
        };
        let mut walk = KeyWalk::new(self, collation);
        let found = offsets(&self.key(collation)?.slice(first..), &key);
        let mut found = found.map(move |at| walk.byte_offset(first + at?));
        let mut has_failed = false;
        Ok(Box::new(std::iter::from_fn(move || {
            let next = if has_failed { None } else { found.next() };
            next.inspect(|next| has_failed = next.is_err())
        })))
    }
}
