//! Character sets and collations: what the bytes of a text value mean.

mod catalogue;
mod collation;
mod multi_byte;
mod single_byte;
mod unicode;

use std::fmt;

use catalogue::Scheme;
pub use collation::Collation;

use crate::error::{Error, Result};

/// The longest character of any set.
pub(crate) const MAX_CHAR_BYTES: usize = 4;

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

/// The longest run of whole, valid characters at the start of some bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Measured {
    pub bytes: usize,
    pub chars: u64,
    /// What follows can never become a character. False for one that is merely cut off.
    pub is_malformed: bool,
}

/// What stands at the start of some bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Decoded {
    /// A character, and its width in bytes.
    Char(char, usize),
    CutOff,
    Malformed,
}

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

    /// Finds a set by Firebird's name for it or by a usual label, in any letter case.
    pub fn from_name(name: &str) -> Result<Self> {
        catalogue::find(name)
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

/// Measures a character at a time, after `skip` has passed over those that need no decoding.
fn measure_by_decoding(
    bytes: &[u8],
    skip: impl Fn(&[u8]) -> (usize, usize),
    decode: impl Fn(&[u8]) -> Decoded,
) -> Measured {
    let mut measured = Measured::default();
    loop {
        let (skipped_bytes, skipped_chars) = skip(&bytes[measured.bytes..]);
        measured.bytes += skipped_bytes;
        measured.chars += skipped_chars as u64;
        match decode(&bytes[measured.bytes..]) {
            Decoded::Char(_, width) => measured.bytes += width,
            end => return Measured { is_malformed: end == Decoded::Malformed, ..measured },
        }
        measured.chars += 1;
    }
}

/// The length of the run of ASCII at the start of `bytes`.
#[inline]
fn ascii_prefix_bytes(bytes: &[u8]) -> usize {
    match bytes.first() {
        Some(0..0x80) => encoding_rs::Encoding::ascii_valid_up_to(bytes),
        _ => 0,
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
