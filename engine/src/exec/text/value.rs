//! A text value, its length and its slices.

use std::fmt;
use std::ops::{Range, RangeBounds};

use crate::blob::{Locator, clip};
use crate::charset::{Charset, Collation};
use crate::error::Result;
use crate::exec::count::{first_chars, whole_chars};

/// An immutable string of valid characters, of any length, with its character set and collation.
///
/// Offsets and lengths count Unicode scalar values. Operands may be in different character sets.
/// Where two have different collations, the first that is not [`Collation::Binary`] applies.
///
/// ```
/// use lobstore::{Charset, Collation, Text};
///
/// let text = Text::from("Déjà vu").transliterate(Charset::ISO_8859_1)?;
/// assert_eq!((text.char_len(), text.bytes().len()), (7, 7));
/// assert_eq!(text.slice(..4)?.upper()?.to_string()?, "DÉJÀ");
/// assert_eq!(text.with_collation(Collation::UnicodeCiAi).position("JA")?, Some(2));
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Text {
    pub(super) bytes: Locator,
    pub(super) char_count: u64,
    pub(super) charset: Charset,
    pub(super) collation: Collation,
}

impl Text {
    /// Takes `bytes` as text in `charset`. Stored text of that set is known to be valid, and is
    /// not read.
    ///
    /// # Errors
    ///
    /// SQLSTATE 22021, with the byte offset, for malformed text.
    pub fn decode(bytes: impl Into<Locator>, charset: Charset) -> Result<Self> {
        let bytes = bytes.into();
        let valid = whole_chars(&bytes, charset)?;
        if valid.bytes < bytes.len() {
            return Err(charset.malformed_at(valid.bytes));
        }
        Ok(Self { bytes, char_count: valid.chars, charset, collation: Collation::Binary })
    }

    /// Text that its maker knows to be valid, and so long.
    #[cfg(feature = "sql")]
    pub(crate) fn counted(bytes: Locator, charset: Charset, char_count: u64) -> Self {
        Self { bytes, char_count, charset, collation: Collation::Binary }
    }

    /// The encoded text.
    pub fn bytes(&self) -> &Locator {
        &self.bytes
    }

    /// The character set of [`Text::bytes`].
    pub fn charset(&self) -> Charset {
        self.charset
    }

    /// The collation that comparisons and searches use.
    pub fn collation(&self) -> Collation {
        self.collation
    }

    /// The same characters under another collation.
    pub fn with_collation(&self, collation: Collation) -> Self {
        Self { collation, ..self.clone() }
    }

    /// The length in characters. It reads nothing.
    pub fn char_len(&self) -> u64 {
        self.char_count
    }

    /// Whether the text has no characters.
    pub fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }

    /// The characters at `range`, clipped to the text. In stored text this is a seek.
    pub fn slice(&self, range: impl RangeBounds<u64>) -> Result<Self> {
        let Range { start, end } = clip(range, self.char_count);
        Ok(self.split(start)?.1.split(end - start)?.0)
    }

    /// The first `count` characters, or all if there are fewer.
    pub fn left(&self, count: u64) -> Result<Self> {
        self.slice(..count)
    }

    /// The last `count` characters, or all if there are fewer.
    pub fn right(&self, count: u64) -> Result<Self> {
        self.slice(self.char_count.saturating_sub(count)..)
    }

    /// The text without its first character, which is known to be a byte-order mark.
    pub(crate) fn without_bom(&self) -> Self {
        let bom_bytes = self.charset.bom().len() as u64;
        let char_count = self.char_count.saturating_sub(bom_bytes.min(1));
        self.with_bytes(self.bytes.slice(bom_bytes..), char_count)
    }

    /// The characters before `index`, which is at most the length, and those from it on.
    pub(super) fn split(&self, index: u64) -> Result<(Self, Self)> {
        let offset = match index {
            _ if index == 0 || self.has_one_byte_per_char() => index,
            _ if index == self.char_count => self.bytes.len(),
            _ => first_chars(&self.bytes, self.charset, index)?.bytes,
        };
        let before = self.with_bytes(self.bytes.slice(..offset), index);
        Ok((before, self.with_bytes(self.bytes.slice(offset..), self.char_count - index)))
    }

    /// The count of characters that end by the byte at `offset`.
    pub(super) fn chars_before(&self, offset: u64) -> Result<u64> {
        if self.has_one_byte_per_char() {
            return Ok(offset);
        }
        Ok(whole_chars(&self.bytes.slice(..offset), self.charset)?.chars)
    }

    pub(super) fn has_one_byte_per_char(&self) -> bool {
        self.char_count == self.bytes.len()
    }

    pub(super) fn with_bytes(&self, bytes: Locator, char_count: u64) -> Self {
        Self { bytes, char_count, charset: self.charset, collation: self.collation }
    }

    pub(super) fn collation_beside(&self, other: Collation) -> Collation {
        if self.collation == Collation::Binary { other } else { self.collation }
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Text({} characters of {})", self.char_count, self.charset)
    }
}

impl From<&Text> for Text {
    fn from(text: &Text) -> Self {
        text.clone()
    }
}

impl From<String> for Text {
    fn from(text: String) -> Self {
        let char_count = text.chars().count() as u64;
        Self { bytes: text.into_bytes().into(), char_count, ..Self::default() }
    }
}

impl From<&str> for Text {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}
