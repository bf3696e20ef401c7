//! LIKE on text.

use std::fmt;
use std::sync::Arc;

use parking_lot::Mutex;

use super::keys::KeyStream;
use super::mapping::Mapping;
use super::value::Text;
use crate::charset::{Charset, Collation, windows_form};
use crate::error::Result;
use crate::exec::like::{Cursor, GlobBuilder, Pattern, Unit};

/// A LIKE pattern for text: `%` matches any run of characters, and `_` any one.
///
/// It is compiled once for each character set and collation that it meets.
///
/// ```
/// use lobstore::{Collation, Text, TextPattern};
///
/// let pattern = TextPattern::new("_ук%", None)?;
/// assert!(Text::from("жуки").like(&pattern)?);
/// assert!(Text::from("ЖУК").with_collation(Collation::UnicodeCi).like(&pattern)?);
/// # Ok::<(), lobstore::Error>(())
/// ```
pub struct TextPattern {
    text: Text,
    escape: Option<char>,
    /// None for a set that lacks one of the pattern's characters.
    compiled: Mutex<Vec<(Form, Option<Arc<Pattern>>)>>,
}

/// What a compiled pattern is matched against: UTF-8, a single-byte set or the key of a Japanese
/// one, folded or not.
type Form = (Charset, Collation);

impl TextPattern {
    /// Checks `pattern`. An `escape` makes the `%`, `_` or escape after it literal.
    ///
    /// # Errors
    ///
    /// SQLSTATE 22025 for an escape before anything else, and 54000 for a pattern of more than
    /// [`Pattern::MAX_BYTES`].
    pub fn new(pattern: impl Into<Text>, escape: Option<char>) -> Result<Self> {
        let pattern = Self { text: pattern.into(), escape, compiled: Mutex::default() };
        pattern.compiled_for((Charset::UTF8, pattern.text.collation))?;
        Ok(pattern)
    }

    fn compiled_for(&self, form: Form) -> Result<Option<Arc<Pattern>>> {
        let mut compiled = self.compiled.lock();
        if let Some((_, pattern)) = compiled.iter().find(|(known, _)| *known == form) {
            return Ok(pattern.clone());
        }
        // A long pattern keeps only its latest form, so that memory stays near its own size.
        if self.text.bytes.len() > Pattern::MAX_BYTES / 64 {
            compiled.clear();
        }
        let pattern = self.compile(form)?.map(Arc::new);
        compiled.push((form, pattern.clone()));
        Ok(pattern)
    }

    fn compile(&self, (charset, collation): Form) -> Result<Option<Pattern>> {
        let spelling = if charset.is_japanese() { windows_form } else { std::convert::identity };
        let charset = if charset.is_single_byte() { charset } else { Charset::UTF8 };
        let unit = if charset.is_single_byte() { Unit::Byte } else { Unit::Utf8Char };
        let mut builder = GlobBuilder::new(self.text.bytes.len(), unit, self.escape)?;
        let mut can_match = true;
        for block in KeyStream::new(&self.text, Collation::Binary).chunks() {
            for character in Charset::UTF8.chars(&block?) {
                builder.push(character, |out| {
                    let folded = Mapping::from(collation).apply(spelling(character));
                    can_match &= folded.is_none_or(|folded| charset.encode(folded, out));
                })?;
            }
        }
        Ok(Some(Pattern::from_builder(builder)?).filter(|_| can_match))
    }
}

impl fmt::Debug for TextPattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "TextPattern({} characters)", self.text.char_count)
    }
}

impl Text {
    /// Whether the whole text matches `pattern`. One such as `abc%` or `%abc` reads only the end
    /// that it names.
    pub fn like(&self, pattern: &TextPattern) -> Result<bool> {
        let collation = self.collation_beside(pattern.text.collation);
        let is_direct = collation == Collation::Binary && self.charset.is_self_synchronising();
        let charset =
            if is_direct || self.charset.is_japanese() { self.charset } else { Charset::UTF8 };
        let Some(pattern) = pattern.compiled_for((charset, collation))? else { return Ok(false) };
        if is_direct {
            return self.bytes.like(&pattern);
        }
        let mut keys = KeyStream::new(self, collation);
        let mut supply = |want_bytes| keys.take_part(want_bytes);
        pattern.is_match(Cursor::supplied(&mut supply), |count| self.key_of_end(collation, count))
    }
}
