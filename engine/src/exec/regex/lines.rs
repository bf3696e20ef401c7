//! Lines, which end at a line feed or at the end of the value.

use std::ops::Range;

use super::haystack::Haystack;
use crate::error::Result;

impl Haystack {
    /// Where the line that holds the end of `range` starts, or the start of `range` if that is later.
    pub fn line_start(&mut self, mut range: Range<u64>) -> Result<u64> {
        while !range.is_empty() {
            let bytes = self.end_of(range.clone())?;
            range.end -= bytes.len() as u64;
            if let Some(index) = memchr::memrchr(b'\n', bytes) {
                return Ok(range.end + index as u64 + 1);
            }
        }
        Ok(range.start)
    }

    /// The first line feed in `range`, or else its end, clipped to the value.
    pub fn line_end(&mut self, mut range: Range<u64>) -> Result<u64> {
        range.end = range.end.min(self.len());
        while !range.is_empty() {
            let bytes = self.start_of(range.clone())?;
            if let Some(index) = memchr::memchr(b'\n', bytes) {
                return Ok(range.start + index as u64);
            }
            range.start += bytes.len() as u64;
        }
        Ok(range.end)
    }

    /// Whether `at` is the end of the value, and no line is open there.
    pub fn is_past_lines(&mut self, at: u64) -> Result<bool> {
        Ok(at >= self.len() && self.byte_before(at)?.is_none_or(|byte| byte == b'\n'))
    }

    pub fn line_feed_count(&mut self, range: Range<u64>) -> Result<u64> {
        let mut count = 0;
        self.visit(range, |bytes| count += bytecount::count(bytes, b'\n') as u64).map(|()| count)
    }
}
