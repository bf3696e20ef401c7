//! Describing a run of bytes as entries, so that each entry of text holds whole characters
//! (invariant 10).

use lobstore_format::v2::Entry;
use lobstore_format::{Extent, PageSize};

use crate::charset::{Charset, MAX_CHAR_BYTES};
use crate::error::Result;

/// Counts the characters of `bytes`, which must be whole. `offset` is their place in the blob.
pub(super) fn count_chars(charset: Option<Charset>, bytes: &[u8], offset: u64) -> Result<u32> {
    let Some(charset) = charset else { return Ok(0) };
    let measured = charset.measure(bytes);
    if measured.bytes < bytes.len() {
        return Err(charset.malformed_at(offset + measured.bytes as u64));
    }
    Ok(measured.chars as u32)
}

/// Pages cut text anywhere. A character that straddles two extents becomes an inline entry
/// between them, which keeps the pages full and contiguous.
pub(super) struct Cutter<'a> {
    /// The run, and for text the rest of its last character.
    pub bytes: &'a [u8],
    /// The place of the run in its blob, for errors.
    pub offset: u64,
    pub charset: Option<Charset>,
    pub page_size: PageSize,
    /// The bytes that entries describe so far.
    pub done_bytes: usize,
}

impl Cutter<'_> {
    /// The entries for `extent`, which holds the run's bytes from `start` on.
    pub fn cut(&mut self, extent: Extent, start: usize) -> Result<Vec<Entry>> {
        let end = start + extent.length_bytes as usize;
        let Some(charset) = self.charset else {
            self.done_bytes = end;
            return Ok(vec![Entry::Extent(extent)]);
        };
        let mut entries = Vec::new();
        let measured = charset.measure(self.bytes.get(self.done_bytes..end).unwrap_or_default());
        if measured.bytes > 0 {
            let skip = self.done_bytes - start;
            let part = extent.slice(skip..skip + measured.bytes, self.page_size);
            entries.push(Entry::Extent(Extent { char_count: measured.chars as u32, ..part }));
            self.done_bytes += measured.bytes;
        }
        if self.done_bytes < end {
            let rest = &self.bytes[self.done_bytes..];
            let mut starts = (1..=rest.len().min(MAX_CHAR_BYTES)).map(|length| &rest[..length]);
            let Some(character) = starts.find(|bytes| charset.measure(bytes).bytes > 0) else {
                return Err(charset.malformed_at(self.offset + self.done_bytes as u64));
            };
            let char_count = count_chars(self.charset, character, self.offset)?;
            entries.push(Entry::Inline { bytes: character.to_vec(), char_count });
            self.done_bytes += character.len();
        }
        Ok(entries)
    }
}
