//! The part of a stream that has been read and not yet passed on.

use std::io::{ErrorKind, Read};

use crate::charset::{Charset, MAX_CHAR_BYTES};
use crate::error::{Error, Result};

/// In text, it always starts at a character.
pub(super) struct Window<'a> {
    input: &'a mut dyn Read,
    charset: Option<Charset>,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    /// The place of its first byte in the stream.
    offset: u64,
    pub has_ended: bool,
}

impl<'a> Window<'a> {
    pub fn new(input: &'a mut dyn Read, charset: Option<Charset>) -> Self {
        Self { input, charset, buffer: Vec::new(), start: 0, end: 0, offset: 0, has_ended: false }
    }

    pub fn bytes(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Reads until it holds `want_bytes`, or the stream ends.
    pub fn fill(&mut self, want_bytes: usize) -> Result<()> {
        if self.has_ended || self.bytes().len() >= want_bytes {
            return Ok(());
        }
        // Moving no more than was passed on keeps the moves linear in the stream.
        if self.start >= self.bytes().len() {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        let limit = self.start + want_bytes;
        while self.end < limit && !self.has_ended {
            if self.end == self.buffer.len() {
                self.buffer.resize((2 * self.end).max(32 << 10).min(limit), 0);
            }
            let until = limit.min(self.buffer.len());
            match self.input.read(&mut self.buffer[self.end..until]) {
                Ok(0) => self.has_ended = true,
                Ok(count) => self.end += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::from(error).context("cannot read the input")),
            }
        }
        Ok(())
    }

    /// How many of the first `count` bytes are whole characters.
    pub fn whole_bytes(&self, count: usize) -> Result<usize> {
        let Some(charset) = self.charset else { return Ok(count) };
        let whole = charset.measure(&self.bytes()[..count]).bytes;
        let is_last = self.has_ended && count == self.bytes().len();
        if count - whole >= MAX_CHAR_BYTES || (is_last && whole < count) {
            return Err(charset.malformed_at(self.offset + whole as u64));
        }
        Ok(whole)
    }

    /// Passes on the whole characters among the first `count` bytes.
    pub fn take(&mut self, count: usize) -> Result<&[u8]> {
        let count = self.whole_bytes(count)?;
        self.start += count;
        self.offset += count as u64;
        Ok(&self.buffer[self.start - count..self.start])
    }
}
