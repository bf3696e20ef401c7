//! Reading little-endian fields from untrusted bytes.

use std::fmt;

/// Bytes that break a rule of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Malformed(pub(crate) &'static str);

impl Malformed {
    /// The rule that was broken.
    pub fn reason(self) -> &'static str {
        self.0
    }
}

impl fmt::Display for Malformed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

impl std::error::Error for Malformed {}

#[inline]
pub(crate) fn require(holds: bool, reason: &'static str) -> Result<(), Malformed> {
    if holds { Ok(()) } else { Err(Malformed(reason)) }
}

/// The bytes that a decoder has yet to read.
pub struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    const CUT_SHORT: Malformed = Malformed("a field runs past the end");

    #[inline]
    pub fn take(&mut self, count: usize) -> Result<&'a [u8], Malformed> {
        self.0.split_off(..count).ok_or(Self::CUT_SHORT)
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], Malformed> {
        self.take(N)?.try_into().map_err(|_| Self::CUT_SHORT)
    }

    #[inline]
    pub fn u8(&mut self) -> Result<u8, Malformed> {
        self.array().map(u8::from_le_bytes)
    }

    #[inline]
    pub fn u16(&mut self) -> Result<u16, Malformed> {
        self.array().map(u16::from_le_bytes)
    }

    #[inline]
    pub fn u32(&mut self) -> Result<u32, Malformed> {
        self.array().map(u32::from_le_bytes)
    }

    #[inline]
    pub fn u64(&mut self) -> Result<u64, Malformed> {
        self.array().map(u64::from_le_bytes)
    }

    pub fn finish(self) -> Result<(), Malformed> {
        require(self.0.is_empty(), "bytes are left over after the last field")
    }
}

/// Helpers for the tests of the codecs, whose golden bytes follow `docs/format.md`.
#[cfg(test)]
pub(crate) mod testing {
    use super::Malformed;

    /// Pairs of hexits, with any blanks between the fields.
    pub fn hex(text: &str) -> Vec<u8> {
        let hexits: String = text.split_whitespace().collect();
        let byte = |at| u8::from_str_radix(&hexits[at..at + 2], 16).unwrap();
        (0..hexits.len()).step_by(2).map(byte).collect()
    }

    pub fn patched(bytes: &[u8], offset: usize, field: &[u8]) -> Vec<u8> {
        [&bytes[..offset], field, &bytes[offset + field.len()..]].concat()
    }

    #[track_caller]
    pub fn refusal<T: std::fmt::Debug>(outcome: Result<T, Malformed>) -> &'static str {
        outcome.unwrap_err().reason()
    }
}
