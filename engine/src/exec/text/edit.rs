//! Concatenation, OVERLAY, TRIM and REPLACE. Each leaves whole characters.

use std::ops::{Range, RangeBounds};

use super::value::Text;
use crate::blob::{Locator, clip};
use crate::charset::Charset;
use crate::error::Result;
use crate::exec::bytes::{Ends, leading_repeat_bytes, replace, trailing_repeat_bytes};
use crate::exec::count::whole_chars;

impl Text {
    /// This text followed by `other`. The result keeps this text's character set, unless that
    /// lacks a character of `other`; then it is UTF-8.
    pub fn concat(&self, other: impl Into<Text>) -> Result<Self> {
        self.splice(self.char_count.., other)
    }

    /// This text with the characters at `range`, clipped to it, replaced. The character set is
    /// that of [`Text::concat`].
    pub fn splice(
        &self,
        range: impl RangeBounds<u64>,
        replacement: impl Into<Text>,
    ) -> Result<Self> {
        let Range { start, end } = clip(range, self.char_count);
        let replacement = replacement.into();
        let (text, inserted) = self.in_one_set_with(&replacement)?;
        let (before, rest) = text.split(start)?;
        let (_, after) = rest.split(end - start)?;
        Ok(Self {
            bytes: before.bytes.concat(inserted)?.concat(after.bytes)?,
            char_count: before.char_count + replacement.char_count + after.char_count,
            charset: text.charset,
            collation: self.collation_beside(replacement.collation),
        })
    }

    /// The text without the whole repeats of `unit` at its `ends`. The collation plays no part.
    pub fn trim(&self, ends: Ends, unit: impl Into<Text>) -> Result<Self> {
        let unit = unit.into();
        let Some(unit_bytes) = unit.bytes_in(self.charset)?.filter(|bytes| !bytes.is_empty())
        else {
            return Ok(self.clone());
        };
        let rest = self.bytes.slice(leading_repeat_bytes(&self.bytes, &unit_bytes, ends)?..);
        let mut end = rest.len() - trailing_repeat_bytes(&rest, &unit_bytes, ends)?;
        // The first repeat may start with the trail byte of another character.
        let has_trail_bytes = self.charset.extends_ascii() && !self.charset.is_self_synchronising();
        while has_trail_bytes
            && end < rest.len()
            && whole_chars(&rest.slice(..end), self.charset)?.bytes < end
        {
            end += unit_bytes.len();
        }
        let trimmed_chars = (self.bytes.len() - end) / unit_bytes.len() * unit.char_count;
        Ok(self.with_bytes(rest.slice(..end), self.char_count.saturating_sub(trimmed_chars)))
    }

    /// The text with each match of `needle` replaced, from left to right and without overlap. The
    /// collation plays no part. The character set is that of [`Text::concat`].
    ///
    /// # Errors
    ///
    /// As [`Locator::replace`].
    pub fn replace(&self, needle: impl Into<Text>, replacement: impl Into<Text>) -> Result<Self> {
        let (text, replacement) = self.in_one_set_with(&replacement.into())?;
        let Some(needle) = needle.into().bytes_in(text.charset)? else { return Ok(self.clone()) };
        let checked_set = Some(text.charset).filter(|charset| !charset.is_self_synchronising());
        let bytes = replace(&text.bytes, needle, replacement, checked_set)?;
        Ok(Self::decode(bytes, text.charset)?.with_collation(self.collation))
    }

    /// This text in a set that has the characters of `other`, and those in the same set.
    fn in_one_set_with(&self, other: &Text) -> Result<(Self, Locator)> {
        match other.bytes_in(self.charset)? {
            Some(bytes) => Ok((self.clone(), bytes)),
            None => {
                Ok((self.transliterate(Charset::UTF8)?, other.transliterate(Charset::UTF8)?.bytes))
            }
        }
    }
}
