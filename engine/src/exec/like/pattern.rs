//! A compiled pattern, and the order in which its segments are matched.

use std::fmt;
use std::ops::Range;

use super::cursor::Cursor;
use super::glob::{Glob, GlobBuilder, MAX_PATTERN_BYTES, Unit};
use super::segment::Segment;
use crate::blob::Locator;
use crate::error::Result;

/// Segments are compiled ahead while they start this early. The rest are compiled as they are
/// reached, so a pattern of millions takes little more memory than its own bytes.
const PRECOMPILED_BYTES: usize = 1 << 10;

/// A compiled LIKE pattern for byte strings: `%` matches any run of bytes, and `_` any one byte.
///
/// ```
/// use lobstore::{Locator, Pattern};
///
/// let pattern = Pattern::new("%10!% of_%", Some(b'!'))?;
/// assert!(Locator::from("just 10% off").like(&pattern)?);
/// assert!(!Locator::from("just 100 off").like(&pattern)?);
/// # Ok::<(), lobstore::Error>(())
/// ```
pub struct Pattern {
    glob: Glob,
    prefix: Range<usize>,
    /// None if the pattern has no `%`.
    suffix: Option<Range<usize>>,
    precompiled: Vec<Segment>,
    /// The segments between those and the suffix.
    remainder: Range<usize>,
}

impl Pattern {
    /// The longest pattern.
    pub const MAX_BYTES: u64 = MAX_PATTERN_BYTES;

    /// Compiles `pattern`. An `escape` byte makes the `%`, `_` or escape after it literal.
    ///
    /// # Errors
    ///
    /// SQLSTATE 22025 for an escape before anything else, and 54000 for a pattern of more than
    /// [`Pattern::MAX_BYTES`].
    pub fn new(pattern: impl Into<Locator>, escape: Option<u8>) -> Result<Self> {
        let pattern = pattern.into();
        let mut builder = GlobBuilder::new(pattern.len(), Unit::Byte, escape.map(char::from))?;
        for chunk in pattern.chunks() {
            for byte in chunk?.iter() {
                builder.push(char::from(*byte), |out| out.push(*byte))?;
            }
        }
        Self::from_builder(builder)
    }

    pub(in crate::exec) fn from_builder(builder: GlobBuilder) -> Result<Self> {
        let glob = builder.finish()?;
        let prefix = glob.segment_at(0);
        let suffix = glob.last_segment().filter(|_| prefix.end < glob.len());
        let mut remainder = prefix.end + 1..suffix.as_ref().map_or(0, |suffix| suffix.start);
        let mut precompiled = Vec::new();
        while !remainder.is_empty() && remainder.start < prefix.end + PRECOMPILED_BYTES {
            precompiled.push(Segment::take_first(&glob, &mut remainder));
        }
        Ok(Self { glob, prefix, suffix, precompiled, remainder })
    }

    /// Whether the value under `cursor` matches. `tail` gives an end of that value with at least
    /// so many units, or all of it.
    pub(in crate::exec) fn is_match(
        &self,
        mut cursor: Cursor<'_>,
        tail: impl FnOnce(u64) -> Result<Locator>,
    ) -> Result<bool> {
        if !cursor.eat(&self.glob, self.prefix.clone())? {
            return Ok(false);
        }
        let Some(suffix) = self.suffix.clone() else { return Ok(!cursor.has(1)?) };
        let Some(suffix_bytes) = self.match_suffix(suffix, tail)? else { return Ok(false) };
        for segment in &self.precompiled {
            if !segment.pass(&self.glob, &mut cursor)? {
                return Ok(false);
            }
        }
        let mut remainder = self.remainder.clone();
        while !remainder.is_empty() {
            if !Segment::take_first(&self.glob, &mut remainder).pass(&self.glob, &mut cursor)? {
                return Ok(false);
            }
        }
        cursor.has(suffix_bytes)
    }

    /// The count of bytes at the end of the value that the suffix matches.
    fn match_suffix(
        &self,
        suffix: Range<usize>,
        tail: impl FnOnce(u64) -> Result<Locator>,
    ) -> Result<Option<u64>> {
        if suffix.is_empty() {
            return Ok(Some(0));
        }
        let unit_count = self.glob.unit_count(suffix.clone());
        let tail = tail(unit_count)?;
        let Some(start) = self.glob.unit.step_back(&tail, tail.len(), unit_count)? else {
            return Ok(None);
        };
        let is_match = Cursor::new(tail.slice(start..)).eat(&self.glob, suffix)?;
        Ok(is_match.then_some(tail.len() - start))
    }
}

impl fmt::Debug for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Pattern({} bytes)", self.glob.len())
    }
}
