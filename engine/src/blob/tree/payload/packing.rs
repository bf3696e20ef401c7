//! The part of gathering bytes that makes blocks and runs of zeros.

use std::io::Read;

use lobstore_format::v2::Entry;

use super::{BUFFER_BYTES, Payload, unreadable_input};
use crate::blob::tree::packer::{Follows, Packer};
use crate::blob::zeros::zero_width;
use crate::charset::MAX_CHAR_BYTES;
use crate::error::Result;
use crate::file::Buffer;

/// Fewer zeros are not worth ending a block for.
const FEWEST_ZEROS: usize = 4096;
/// Packing a stream leaves less than a block and a page of its buffer.
const LEFT_OVER_BYTES: usize = 128 << 10;

impl Payload {
    /// Adds zeros as a run, in a time that does not depend on their count.
    pub fn push_zeros(&mut self, length_bytes: u64) -> Result<()> {
        let few = &[0; FEWEST_ZEROS];
        if length_bytes < FEWEST_ZEROS as u64 {
            return self.push_bytes(&few[..length_bytes as usize]);
        }
        // In text, the first and the last may belong to the characters beside the run.
        let before = self.charset.and_then(|charset| self.closing_bytes(charset, few)).unwrap_or(0);
        let width = self.charset.map(zero_width);
        let after = (length_bytes - before as u64) % width.unwrap_or(1);
        let length_bytes = length_bytes - before as u64 - after;
        self.push_bytes(&few[..before])?;
        self.place_pending()?;
        let char_count = width.map_or(0, |width| length_bytes / width);
        self.queue.push(&mut self.levels, Entry::Zeros { length_bytes, char_count })?;
        self.queue.write_full_pages_if_many(&mut self.levels)?;
        (self.placed_bytes, self.ends_shared) = (self.placed_bytes + length_bytes, false);
        self.push_bytes(&few[..after as usize])
    }

    /// Goes on from a full buffer, reading each next one while the last is compressed.
    pub(super) fn pack_stream(&mut self, input: &mut dyn Read) -> Result<()> {
        let mut next = Buffer::default();
        loop {
            self.prepare_long_write()?;
            next.reserve_exact(BUFFER_BYTES + MAX_CHAR_BYTES);
            // What is left over of this buffer goes in front of the next.
            let (want_bytes, mut count) = (BUFFER_BYTES - LEFT_OVER_BYTES, Ok(0));
            self.pack_front(|| count = next.read_from(input, want_bytes))?;
            if count.map_err(unreadable_input)? < want_bytes {
                return self.push_bytes(&next);
            }
            if !self.pending.is_empty() {
                next.push_front(self.pending.to_vec());
                self.pending.remove_front(self.pending.len());
            }
            std::mem::swap(&mut self.pending, &mut next);
        }
    }

    /// Places all full blocks of the pending bytes.
    pub(super) fn pack_front(&mut self, meanwhile: impl FnOnce()) -> Result<()> {
        self.pack(Follows::More, meanwhile)?;
        self.queue.write_full_pages(&mut self.levels)
    }

    /// Queues blocks of the pending bytes. Unless more follows, those at the end that do not
    /// compress stay pending.
    pub(super) fn pack(&mut self, follows: Follows, meanwhile: impl FnOnce()) -> Result<()> {
        let (compression, charset, offset) = (self.compression, self.charset, self.placed_bytes);
        let packer = Packer { compression, charset, bytes: &self.pending, offset };
        let mut packed = packer.pack(follows, meanwhile)?;
        let last_plain = packed.pop_if(|(_, entry)| entry.is_none());
        let mut done_bytes = 0;
        for (range, entry) in packed {
            done_bytes = range.end;
            match entry {
                None => self.place_plain(range)?,
                Some(entry) => {
                    self.placed_bytes += entry.length_bytes();
                    self.queue.push(&mut self.levels, entry)?;
                }
            }
        }
        if let Some((range, _)) = last_plain.filter(|_| follows == Follows::More) {
            let whole_pages_bytes = range.len() - range.len() % self.page_bytes();
            done_bytes += self.write_pending(range.start, whole_pages_bytes)?;
        }
        self.pending.remove_front(done_bytes);
        Ok(())
    }
}
