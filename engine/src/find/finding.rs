//! What a search of many blobs reports.

use std::fmt;
use std::io::Write;

use crate::blob::Locator;
use crate::error::{Error, Result};
use crate::exec::{Regex, RegexMatches};

/// One result in one blob. Offsets count its bytes from 0; in a blob of subtype `ZSTD`, the bytes
/// that were put.
#[derive(Debug)]
#[non_exhaustive]
pub enum Finding<'a> {
    /// A match starts here.
    Offset(u64),
    /// A line has a match.
    Line(Line<'a>),
    /// So many lines have a match, which is at least one.
    Count(u64),
    /// The blob has a match.
    Name,
    /// The blob's subtype is `ZSTD`, but the rest of it does not decode.
    Undecodable(Error),
}

/// A line of any length, without its line feed. That of a text blob is in UTF-8.
pub struct Line<'a> {
    pub(super) offset: u64,
    pub(super) number: Option<u64>,
    pub(super) bytes: LineBytes,
    pub(super) regex: &'a Regex,
    pub(super) is_text: bool,
}

pub(super) enum LineBytes {
    /// Copied while they were at hand, which spares verifying their pages again.
    Short(Vec<u8>),
    Long(Locator),
}

impl Line<'_> {
    /// Where it starts in the blob.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// Its number from 1, under [`Listing::NumberedLines`](super::Listing::NumberedLines).
    pub fn number(&self) -> Option<u64> {
        self.number
    }

    /// The line. A long one is read only when asked.
    pub fn bytes(&self) -> Locator {
        match &self.bytes {
            LineBytes::Short(bytes) => bytes.as_slice().into(),
            LineBytes::Long(bytes) => bytes.clone(),
        }
    }

    /// Writes [`Line::bytes`], in constant memory.
    pub fn write_to(&self, mut output: impl Write) -> Result<()> {
        match &self.bytes {
            LineBytes::Short(bytes) => Ok(output.write_all(bytes)?),
            LineBytes::Long(bytes) => bytes.chunks().try_for_each(|at| Ok(output.write_all(&at?)?)),
        }
    }

    /// The matches in [`Line::bytes`].
    pub fn matches(&self) -> RegexMatches {
        self.regex.matches_from(self.bytes(), 0, self.is_text)
    }
}

impl fmt::Debug for Line<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Line(at {})", self.offset)
    }
}
