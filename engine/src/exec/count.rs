//! Counts characters: from the tree where text is stored, and by reading it elsewhere.

use std::ops::Range;

use crate::blob::{CHUNK_BYTES, Locator, Span, Stored};
use crate::charset::{Charset, Decoded, MAX_CHAR_BYTES};
use crate::error::Result;

/// The length of some whole characters.
#[derive(Clone, Copy, Default)]
pub(super) struct Length {
    pub bytes: u64,
    pub chars: u64,
}

/// All the characters of `value`, but for a last one that is cut off.
pub(super) fn whole_chars(value: &Locator, charset: Charset) -> Result<Length> {
    first_chars(value, charset, u64::MAX)
}

/// The first `wanted_chars` characters of `value`, or as many as it has.
pub(super) fn first_chars(value: &Locator, charset: Charset, wanted_chars: u64) -> Result<Length> {
    let mut counter = Counter { value, charset, wanted_chars, passed: Length::default() };
    let mut offset = 0;
    for piece in value.pieces() {
        if counter.missing_chars() == 0 {
            break;
        }
        if let Some(stored) = piece.counted(charset) {
            counter.skip_spans(stored, piece.range.clone(), offset)?;
        }
        offset += piece.len();
    }
    counter.read_until(value.len())?;
    Ok(counter.passed)
}

struct Counter<'a> {
    value: &'a Locator,
    charset: Charset,
    wanted_chars: u64,
    passed: Length,
}

impl Counter<'_> {
    fn missing_chars(&self) -> u64 {
        self.wanted_chars - self.passed.chars
    }

    /// Passes the wanted ones of the spans that lie wholly in `range` of a stored blob, without
    /// reading them. The value has that range at `offset`.
    fn skip_spans(&mut self, stored: &Stored, range: Range<u64>, offset: u64) -> Result<()> {
        let start_of = |span: Span| Length { bytes: span.bytes.start, chars: span.chars.start };
        let end_of = |span: Span| Length { bytes: span.bytes.end, chars: span.chars.end };
        let first = match range.start.checked_sub(1) {
            Some(before) => end_of(stored.span_at_byte(before)?),
            None => Length::default(),
        };
        let mut last = Length { bytes: stored.content.length_bytes(), chars: stored.char_count() };
        if range.end < last.bytes {
            last = start_of(stored.span_at_byte(range.end)?);
        }
        if first.bytes >= last.bytes {
            return Ok(());
        }
        let first_offset = offset + first.bytes.saturating_sub(range.start);
        self.read_until(first_offset)?;
        if self.missing_chars() == 0 {
            return Ok(());
        }
        if self.passed.bytes != first_offset {
            return Err(self.charset.malformed_at(self.passed.bytes));
        }
        if last.chars.saturating_sub(first.chars) > self.missing_chars() {
            last = start_of(stored.span_at_char(first.chars + self.missing_chars())?);
        }
        let skipped_bytes = last.bytes.saturating_sub(first.bytes);
        self.passed.bytes += skipped_bytes;
        self.passed.chars += last.chars.saturating_sub(first.chars).min(skipped_bytes);
        Ok(())
    }

    fn read_until(&mut self, end: u64) -> Result<()> {
        let mut chunks = self.value.slice(self.passed.bytes..end).chunks();
        let mut cut_off = Vec::new();
        while self.missing_chars() > 0
            && let Some(chunk) = chunks.next()
        {
            for part in chunk?.chunks(CHUNK_BYTES) {
                cut_off = if cut_off.is_empty() {
                    self.count(part)?.to_vec()
                } else {
                    self.count(&[&cut_off, part].concat())?.to_vec()
                };
            }
        }
        Ok(())
    }

    /// Passes the wanted characters in `bytes`, and returns the start of one that is cut off.
    fn count<'b>(&mut self, mut bytes: &'b [u8]) -> Result<&'b [u8]> {
        while self.missing_chars() > 0 {
            // So many bytes hold no more characters than are missing.
            let safe_bytes = self.missing_chars().min(bytes.len() as u64) as usize;
            let measured =
                (safe_bytes >= MAX_CHAR_BYTES).then(|| self.charset.measure(&bytes[..safe_bytes]));
            let (width, chars) = match (measured, self.charset.decode(bytes)) {
                (_, Decoded::CutOff) => return Ok(bytes),
                (_, Decoded::Malformed) => {
                    return Err(self.charset.malformed_at(self.passed.bytes));
                }
                (Some(measured), _) => (measured.bytes, measured.chars),
                (None, Decoded::Char(_, width)) => (width, 1),
            };
            self.passed.bytes += width as u64;
            self.passed.chars += chars;
            bytes = &bytes[width..];
        }
        Ok(&[])
    }
}
