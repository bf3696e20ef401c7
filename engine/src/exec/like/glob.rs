//! A LIKE pattern with its escapes resolved.

use std::ops::Range;
use std::sync::Arc;

use crate::blob::{Locator, Origin};
use crate::charset::starts_utf8_char;
use crate::error::{Error, Result};
use crate::exec::lazy::BLOCK_BYTES;
use crate::pages::Chunk;

pub(super) const MAX_PATTERN_BYTES: u64 = 16 << 20;

/// What `_` matches.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::exec) enum Unit {
    Byte,
    Utf8Char,
}

impl Unit {
    #[inline]
    pub fn starts_with(self, byte: u8) -> bool {
        self == Self::Byte || starts_utf8_char(byte)
    }

    pub fn longest_bytes(self) -> usize {
        if self == Self::Byte { 1 } else { char::MAX_LEN_UTF8 }
    }

    /// The offset that lies `count` units before `end`, if the value has so many.
    pub fn step_back(self, value: &Locator, mut end: u64, mut count: u64) -> Result<Option<u64>> {
        while self == Self::Utf8Char && (1..=end).contains(&count) {
            // Every unit has a byte, so this never steps too far.
            let step = end - count.min(BLOCK_BYTES)..end;
            end = step.start;
            count -= bytecount::num_chars(&value.slice(step).to_vec()?) as u64;
        }
        Ok(end.checked_sub(count))
    }
}

/// A stretch of a segment.
pub(super) enum Run<'a> {
    Literal(&'a [u8]),
    /// So many `_`.
    Any(usize),
}

pub(super) struct Glob {
    pub unit: Unit,
    bytes: Arc<Vec<u8>>,
    /// A bit for each byte, set where a `%` or `_` is a wildcard.
    wildcards: Vec<u64>,
}

impl Glob {
    pub fn len(&self) -> usize {
        self.bytes.len()
    }

    pub fn is_wildcard(&self, index: usize) -> bool {
        self.wildcards.get(index / 64).is_some_and(|word| word >> (index % 64) & 1 == 1)
    }

    pub fn bytes(&self, range: Range<usize>) -> &[u8] {
        &self.bytes[range]
    }

    /// The bytes at `range`, with no copy.
    pub fn locator(&self, range: Range<usize>) -> Locator {
        let length_bytes = range.len() as u64;
        let bytes = Chunk::shared(self.bytes.clone()).narrowed(range);
        Locator::new(Origin::Literal(bytes), length_bytes)
    }

    /// The place of the first `sign` in `range` that is a wildcard, or else the end of `range`.
    fn next_wildcard(&self, sign: u8, range: Range<usize>) -> usize {
        let signs = memchr::memchr_iter(sign, self.bytes(range.clone()));
        signs.map(|at| range.start + at).find(|at| self.is_wildcard(*at)).unwrap_or(range.end)
    }

    /// From `start` to the next `%`.
    pub fn segment_at(&self, start: usize) -> Range<usize> {
        start..self.next_wildcard(b'%', start..self.len())
    }

    /// What follows the last `%`.
    pub fn last_segment(&self) -> Option<Range<usize>> {
        let sign = memchr::memrchr_iter(b'%', &self.bytes).find(|at| self.is_wildcard(*at))?;
        Some(sign + 1..self.len())
    }

    /// The runs in a part of a segment, each with its start.
    pub fn runs(&self, mut range: Range<usize>) -> impl Iterator<Item = (usize, Run<'_>)> {
        std::iter::from_fn(move || {
            let start = range.clone().next()?;
            let any_count = range.clone().take_while(|at| self.is_wildcard(*at)).count();
            if any_count > 0 {
                range.start += any_count;
                return Some((start, Run::Any(any_count)));
            }
            range.start = self.next_wildcard(b'_', range.clone());
            Some((start, Run::Literal(self.bytes(start..range.start))))
        })
    }

    /// The count of units that a part of a segment matches.
    pub fn unit_count(&self, range: Range<usize>) -> u64 {
        match self.unit {
            Unit::Byte => range.len() as u64,
            Unit::Utf8Char => bytecount::num_chars(self.bytes(range)) as u64,
        }
    }

    /// The most bytes that a part of a segment matches.
    pub fn longest_bytes(&self, range: Range<usize>) -> usize {
        let lengths = self.runs(range).map(|(_, run)| match run {
            Run::Literal(bytes) => bytes.len(),
            Run::Any(count) => count * self.unit.longest_bytes(),
        });
        lengths.sum()
    }
}

/// Reads a pattern a unit at a time.
pub(in crate::exec) struct GlobBuilder {
    unit: Unit,
    escape: Option<char>,
    is_escaped: bool,
    unit_count: u64,
    bytes: Vec<u8>,
    wildcards: Vec<u64>,
    /// The length just after the last `%`.
    segment_start: Option<usize>,
}

impl GlobBuilder {
    pub fn new(length_bytes: u64, unit: Unit, escape: Option<char>) -> Result<Self> {
        if length_bytes > MAX_PATTERN_BYTES {
            let message = format!(
                "a LIKE pattern is limited to 16 MiB, and this one has {length_bytes} bytes; \
                 POSITION takes a needle of any size"
            );
            return Err(Error::with_sqlstate("54000", message));
        }
        Ok(Self {
            unit,
            escape,
            is_escaped: false,
            unit_count: 0,
            bytes: Vec::with_capacity(length_bytes as usize),
            wildcards: Vec::new(),
            segment_start: None,
        })
    }

    /// Takes the next unit. If it is literal, `write` appends the bytes that it matches.
    pub fn push(&mut self, unit: char, write: impl FnOnce(&mut Vec<u8>)) -> Result<()> {
        let (is_escape, is_sign) = (Some(unit) == self.escape, matches!(unit, '%' | '_'));
        match std::mem::take(&mut self.is_escaped) {
            true if !is_escape && !is_sign => return Err(self.stray_escape()),
            false if is_escape => self.is_escaped = true,
            false if is_sign => self.push_wildcard(unit as u8),
            _ => write(&mut self.bytes),
        }
        self.unit_count += 1;
        Ok(())
    }

    fn push_wildcard(&mut self, sign: u8) {
        let index = self.bytes.len();
        if sign == b'%' {
            if self.segment_start == Some(index) {
                return;
            }
            self.segment_start = Some(index + 1);
        }
        self.bytes.push(sign);
        self.wildcards.resize(index / 64 + 1, 0);
        self.wildcards[index / 64] |= 1 << (index % 64);
    }

    fn stray_escape(&self) -> Error {
        let message = format!(
            "the escape at position {} of the LIKE pattern must be followed by %, _ or itself",
            self.unit_count
        );
        Error::with_sqlstate("22025", message)
    }

    pub(super) fn finish(self) -> Result<Glob> {
        if self.is_escaped {
            return Err(self.stray_escape());
        }
        let Self { unit, bytes, wildcards, .. } = self;
        Ok(Glob { unit, bytes: Arc::new(bytes), wildcards })
    }
}
