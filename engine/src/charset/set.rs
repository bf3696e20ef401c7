//! A character set: its name, and how it is read and written.

use std::fmt;

use super::catalogue::{self, Scheme};
use super::decoded::{Decoded, Measured, ascii_prefix_bytes};
use super::unicode;
use crate::error::{Error, Result};

/// The encoding of a text value. The default is UTF-8.
///
/// ```
/// use lobstore::Charset;
///
/// assert_eq!(Charset::from_name("windows-1251")?.name(), "WIN1251");
/// assert_eq!(Charset::from_name("latin1")?, Charset::ISO_8859_1);
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Charset(u16);

impl Charset {
    /// UTF-8.
    pub const UTF8: Self = Self(1);
    /// Seven-bit ASCII.
    pub const ASCII: Self = Self(2);
    /// ISO-8859-1, in which each byte is the code point of the same number.
    pub const ISO_8859_1: Self = Self(3);
    /// UTF-16, low byte first.
    pub const UTF16LE: Self = Self(4);
    /// UTF-16, high byte first.
    pub const UTF16BE: Self = Self(5);

    /// Finds a set by Firebird's name for it or by a usual label. Letter case, hyphens and
    /// underscores do not count.
    ///
    /// # Errors
    ///
    /// SQLSTATE 2C000 for an unknown name, and for one that stands for bytes (see
    /// [`Charset::from_name_or_binary`]). 0A000 for ISO-2022-JP.
    pub fn from_name(name: &str) -> Result<Self> {
        Self::from_name_or_binary(name)?.ok_or_else(|| {
            let message = format!(
                "character set {name:?} stands for bytes, not characters; use a binary type"
            );
            Error::with_sqlstate("2C000", message)
        })
    }

    /// As [`Charset::from_name`], but `None` for Firebird's `OCTETS`, `BINARY` and `NONE`, which
    /// stand for bytes that are never checked or converted.
    ///
    /// # Errors
    ///
    /// SQLSTATE 2C000 for an unknown name, and 0A000 for ISO-2022-JP.
    pub fn from_name_or_binary(name: &str) -> Result<Option<Self>> {
        Ok(catalogue::find(name)?.map(Self))
    }

    /// The name that SQL and reports use.
    pub fn name(self) -> &'static str {
        self.definition().name
    }

    /// Every supported set.
    pub fn all() -> impl Iterator<Item = Self> {
        (1..).map_while(Self::from_id)
    }

    /// The set that a byte-order mark at the start of `bytes` announces. Three bytes decide it.
    pub fn from_bom(bytes: &[u8]) -> Option<Self> {
        [Self::UTF8, Self::UTF16LE, Self::UTF16BE]
            .into_iter()
            .find(|charset| bytes.starts_with(charset.bom()))
    }

    /// The byte-order mark, which is empty for a set that has none.
    pub(crate) fn bom(self) -> &'static [u8] {
        match self {
            Self::UTF8 => b"\xEF\xBB\xBF",
            Self::UTF16LE => b"\xFF\xFE",
            Self::UTF16BE => b"\xFE\xFF",
            _ => b"",
        }
    }

    /// The number that stands for the set on disk. It is never 0.
    pub(crate) fn id(self) -> u16 {
        self.0
    }

    pub(crate) fn from_id(id: u16) -> Option<Self> {
        (1..=catalogue::DEFINITIONS.len()).contains(&usize::from(id)).then_some(Self(id))
    }

    fn definition(self) -> &'static catalogue::Definition {
        &catalogue::DEFINITIONS[usize::from(self.0) - 1]
    }

    pub(crate) fn is_single_byte(self) -> bool {
        matches!(self.definition().scheme, Scheme::SingleByte(_))
    }

    /// Whether the set takes two characters for some of its codes; see [`super::windows_form`].
    pub(crate) fn is_japanese(self) -> bool {
        matches!(&self.definition().scheme, Scheme::MultiByte(set) if set.is_japanese())
    }

    /// Whether valid text can match the bytes of other text only where a character starts.
    pub(crate) fn is_self_synchronising(self) -> bool {
        self == Self::UTF8 || self.is_single_byte()
    }

    /// Whether a byte below 128, where a character starts, is that ASCII character.
    pub(crate) fn extends_ascii(self) -> bool {
        !matches!(self.definition().scheme, Scheme::Utf16(_))
    }

    /// Validates and counts `bytes`, which start where a character does.
    pub(crate) fn measure(self, bytes: &[u8]) -> Measured {
        match &self.definition().scheme {
            Scheme::Utf8 => unicode::measure_utf8(bytes),
            Scheme::Utf16(order) => order.measure(bytes),
            Scheme::SingleByte(set) => set.measure(bytes),
            Scheme::MultiByte(set) => set.measure(bytes),
        }
    }

    /// The first character of `bytes`.
    #[inline]
    pub(crate) fn decode(self, bytes: &[u8]) -> Decoded {
        match &self.definition().scheme {
            Scheme::Utf8 => unicode::decode_utf8(bytes),
            Scheme::Utf16(order) => order.decode(bytes),
            Scheme::SingleByte(set) => set.decode(bytes),
            Scheme::MultiByte(set) => set.decode(bytes),
        }
    }

    /// The whole, valid characters at the start of `bytes`.
    pub(crate) fn chars(self, mut bytes: &[u8]) -> impl Iterator<Item = char> {
        std::iter::from_fn(move || {
            let Decoded::Char(character, width) = self.decode(bytes) else { return None };
            bytes = &bytes[width..];
            Some(character)
        })
    }

    /// Appends the run of ASCII at the start of `bytes`, a byte each, and returns its width.
    #[inline]
    pub(crate) fn take_ascii(self, bytes: &[u8], out: &mut Vec<u8>) -> usize {
        if let Scheme::Utf16(order) = &self.definition().scheme {
            return order.take_ascii(bytes, out);
        }
        let count = ascii_prefix_bytes(bytes);
        if count > 0 {
            out.extend_from_slice(&bytes[..count]);
        }
        count
    }

    /// Turns the ASCII at `start..` into this set's form of it.
    #[inline]
    pub(crate) fn encode_ascii(self, bytes: &mut Vec<u8>, start: usize) {
        if let Scheme::Utf16(order) = &self.definition().scheme {
            order.widen_ascii(bytes, start);
        }
    }

    /// Appends `character`, or returns false if the set lacks it.
    #[inline]
    #[must_use]
    pub(crate) fn encode(self, character: char, out: &mut Vec<u8>) -> bool {
        match &self.definition().scheme {
            Scheme::Utf8 => out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes()),
            Scheme::Utf16(order) => order.encode(character, out),
            Scheme::SingleByte(set) => return set.encode(character, out),
            Scheme::MultiByte(set) => return set.encode(character, out),
        }
        true
    }

    pub(crate) fn malformed_at(self, offset: u64) -> Error {
        let message = format!(
            "the text is not valid {self} at byte offset {offset}; \
             name its character set (--charset, or CHARACTER SET in SQL), or keep it as binary"
        );
        Error::with_sqlstate("22021", message)
    }

    pub(crate) fn lacks(self, character: char) -> Error {
        let code = u32::from(character);
        let message = format!(
            "character set {self} has no {character:?} (U+{code:04X}); use one that has, such as UTF8"
        );
        Error::with_sqlstate("22021", message)
    }
}

impl Default for Charset {
    fn default() -> Self {
        Self::UTF8
    }
}

impl fmt::Display for Charset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl fmt::Debug for Charset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::charset::Collation;

    #[test]
    fn numbers_on_disk_never_change() {
        let names = "UTF8 ASCII ISO8859_1 UTF16LE UTF16BE ISO8859_2 ISO8859_3 ISO8859_4 ISO8859_5 \
            ISO8859_6 ISO8859_7 ISO8859_8 ISO8859_9 ISO8859_10 ISO8859_13 ISO8859_14 ISO8859_15 \
            ISO8859_16 WIN1250 WIN1251 WIN1252 WIN1253 WIN1254 WIN1255 WIN1256 WIN1257 WIN1258 \
            TIS620 DOS866 KOI8R KOI8U MACINTOSH MAC_CYRILLIC X_USER_DEFINED SJIS_0208 EUCJ_0208 \
            KSC_5601 BIG_5 GBK GB18030";
        for (id, name) in (1..).zip(names.split(' ')) {
            assert_eq!(Charset::from_name(name).unwrap().id(), id);
            assert_eq!(Charset::from_id(id).unwrap().name(), name);
        }
        assert_eq!((Charset::from_id(0), Charset::from_id(41)), (None, None));
        for (id, name) in (0..).zip(["BINARY", "UNICODE_CI", "UNICODE_CI_AI"]) {
            assert_eq!(Collation::from_name(name).unwrap().id(), id);
            assert_eq!(Collation::from_id(id).unwrap().name(), name);
        }
    }
}
