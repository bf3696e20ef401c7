//! Gathering a blob's new bytes, and writing them out as extents or as blocks.

mod packing;

use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

use lobstore_format::v2::Entry;
use lobstore_format::{CHILD_BYTES, Compression, EXTENT_OVERHEAD_BYTES, Extent, MAX_EXTENT_BYTES};

use super::cutter::{Cutter, count_chars};
use super::levels::Levels;
use super::packer::{FULL_BLOCK_BYTES, Follows, SHORT_BLOCK_BYTES};
use super::queue::Queue;
use super::sink::Sink;
use crate::blob::{read_block, read_whole_extent};
use crate::charset::{Charset, MAX_CHAR_BYTES};
use crate::error::{Error, Result};
use crate::file::{Buffer, HUGE_PAGE_BYTES};
use crate::pages::{Placement, Space};

/// Large, aligned writes let the kernel cache the file in huge pages, which scans map faster.
const BUFFER_BYTES: usize = 2 * HUGE_PAGE_BYTES;
/// Scans slow down where runs are shorter than the first. The second bounds what an edit rewrites
/// when pages are large.
const SHORTEST_SHORT_RUN_BYTES: usize = 16 << 10;
const LONGEST_SHORT_RUN_BYTES: usize = 64 << 10;

pub(super) struct Payload {
    pub levels: Levels,
    pub charset: Option<Charset>,
    pub compression: Compression,
    queue: Queue,
    /// The bytes that follow those in `levels` and `queue`.
    pending: Buffer,
    placed_bytes: u64,
    /// The last run came from another blob, so it has not been weighed for merging.
    ends_shared: bool,
}

impl Payload {
    pub fn new(space: &Arc<Space>, charset: Option<Charset>, compression: Compression) -> Self {
        let levels = Levels::new(Sink::new(space, Placement::Contiguous));
        let (queue, pending) = Default::default();
        Self { levels, charset, compression, queue, pending, placed_bytes: 0, ends_shared: false }
    }

    pub fn length_bytes(&self) -> u64 {
        self.placed_bytes + self.pending.len() as u64
    }

    pub fn pending_bytes(&self) -> u64 {
        self.pending.len() as u64
    }

    pub fn packs(&self) -> bool {
        self.compression != Compression::None
    }

    pub fn page_bytes(&self) -> usize {
        self.levels.sink.page_size().bytes()
    }

    /// Runs shorter than this merge with short neighbours.
    pub fn short_bytes(&self) -> u64 {
        (2 * self.page_bytes()).clamp(SHORTEST_SHORT_RUN_BYTES, LONGEST_SHORT_RUN_BYTES) as u64
    }

    fn inline_bytes(&self) -> usize {
        self.levels.sink.page_size().inline_bytes()
    }

    /// How many extents at the end of the tree are short. Inline runs cost no page, so they neither
    /// count nor come between.
    fn short_extents_at_end(&mut self) -> Result<usize> {
        let short_bytes = self.short_bytes();
        let is_short =
            |run: &&Entry| matches!(run, Entry::Extent(_)) && run.length_bytes() < short_bytes;
        let runs = self.levels.last_runs()?.iter().rev();
        Ok(runs.filter(|run| !matches!(run, Entry::Inline { .. })).take_while(is_short).count())
    }

    /// Whether a short run is better copied than shared: it can be inline, or its neighbour is
    /// short too, or is about to be written anyway.
    pub fn would_merge(&mut self, length_bytes: u64) -> Result<bool> {
        Ok(length_bytes <= self.inline_bytes() as u64
            || self.pending.len() > self.inline_bytes()
            || self.short_extents_at_end()? > 0)
    }

    /// The buffer reaches a little further, to see the end of a character that a write cuts.
    fn buffer_room_bytes(&self) -> usize {
        (BUFFER_BYTES + MAX_CHAR_BYTES).saturating_sub(self.pending.len())
    }

    pub fn push_bytes(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            let (taken, rest) = bytes.split_at(bytes.len().min(self.buffer_room_bytes()));
            self.reserve(taken.len());
            self.pending.push_back(taken);
            bytes = rest;
            self.write_if_full()?;
        }
        Ok(())
    }

    pub fn push_stream(&mut self, input: &mut dyn Read) -> Result<()> {
        loop {
            // Growing by steps keeps a small put from paying for a large buffer.
            let step_bytes = self.buffer_room_bytes().min(self.pending.capacity().max(16 << 10));
            self.reserve(step_bytes);
            let count = self.pending.read_from(input, step_bytes);
            if count.map_err(unreadable_input)? < step_bytes {
                return Ok(());
            }
            if self.packs() && self.buffer_room_bytes() == 0 {
                return self.pack_stream(input);
            }
            self.write_if_full()?;
        }
    }

    /// Grows the buffer by doubling, but never past its limit.
    fn reserve(&mut self, more_bytes: usize) {
        if self.pending.capacity() - self.pending.len() < more_bytes {
            let doubling_bytes = self.pending.len().min(self.buffer_room_bytes());
            self.pending.reserve_exact(more_bytes.max(doubling_bytes));
        }
    }

    fn write_if_full(&mut self) -> Result<()> {
        if self.buffer_room_bytes() == 0 {
            self.prepare_long_write()?;
            match self.packs() {
                true => self.pack_front(|| {})?,
                false => self.write_front(BUFFER_BYTES - self.levels.sink.misaligned_bytes())?,
            }
        }
        Ok(())
    }

    fn prepare_long_write(&mut self) -> Result<()> {
        self.absorb_short_runs(SHORT_BLOCK_BYTES)?;
        if self.placed_bytes > 0 {
            self.levels.sink.keep_spare_pages()?;
        }
        Ok(())
    }

    /// Adds a run or a subtree of another blob.
    pub fn push_shared(&mut self, height: u8, entry: Entry) -> Result<()> {
        self.seal()?;
        self.placed_bytes += entry.length_bytes();
        self.ends_shared = true;
        self.levels.push(height, entry)
    }

    /// Adds the `bytes` of another blob's `extent` to text. It shares the whole characters among
    /// them, and copies the rest, to be validated with their new neighbours.
    pub fn push_uncounted(
        &mut self,
        charset: Charset,
        extent: &Extent,
        bytes: &[u8],
    ) -> Result<()> {
        if (bytes.len() as u64) < self.short_bytes() {
            return self.push_bytes(bytes);
        }
        let Some(start) = self.closing_bytes(charset, bytes) else { return self.push_bytes(bytes) };
        let whole = charset.measure(&bytes[start..]);
        self.push_bytes(&bytes[..start])?;
        if whole.bytes > 0 {
            let part = extent.slice(start..start + whole.bytes, self.levels.sink.page_size());
            self.push_shared(0, Entry::Extent(Extent { char_count: whole.chars as u32, ..part }))?;
        }
        self.push_bytes(&bytes[start + whole.bytes..])
    }

    /// How many of the `next` bytes it takes to end the pending text with a whole character.
    pub fn closing_bytes(&self, charset: Charset, next: &[u8]) -> Option<usize> {
        let open = &self.pending[charset.measure(&self.pending).bytes..];
        let closes = |count: &usize| {
            open.len() < MAX_CHAR_BYTES
                && charset.measure(&[open, &next[..*count]].concat()).bytes == open.len() + count
        };
        (0..MAX_CHAR_BYTES.min(next.len() + 1)).find(closes)
    }

    /// Places every pending byte in the tree.
    pub fn seal(&mut self) -> Result<()> {
        self.place_pending()?;
        self.queue.flush(&mut self.levels, 0)
    }

    /// Leaves nothing pending, though blocks may wait in the queue.
    fn place_pending(&mut self) -> Result<()> {
        if self.pending.is_empty() {
            return Ok(());
        }
        // A few bytes beside one short extent cost no page, and rewriting the two would.
        if self.pending.len() > self.inline_bytes()
            || self.short_extents_at_end()? > 1
            || matches!(self.levels.last_runs()?, [.., Entry::Inline { .. } | Entry::Block(_)])
        {
            self.absorb_short_runs(SHORT_BLOCK_BYTES)?;
        }
        if self.packs() {
            self.pack(Follows::Seam, || {})?;
        }
        self.place_plain(0..self.pending.len())?;
        self.pending.remove_front(self.pending.len());
        Ok(())
    }

    /// Places whole characters of the pending bytes as they are.
    fn place_plain(&mut self, range: Range<usize>) -> Result<()> {
        let paged_bytes = self.paged_bytes(range.len(), self.inline_bytes());
        let done_bytes = self.write_pending(range.start, paged_bytes)?;
        let bytes = self.pending[range.start + done_bytes..range.end].to_vec();
        if !bytes.is_empty() {
            let char_count = count_chars(self.charset, &bytes, self.placed_bytes)?;
            self.placed_bytes += bytes.len() as u64;
            self.levels.push(0, Entry::Inline { bytes, char_count })?;
        }
        Ok(())
    }

    /// Whether a whole value of this length would be written as it is, and at once.
    pub fn takes_at_once(&self, length_bytes: u64) -> bool {
        !self.packs() && length_bytes <= BUFFER_BYTES as u64
    }

    /// Places the pending bytes, or else the `whole` value, but for a tail that fits in the record
    /// beside the top node.
    pub fn finish(
        &mut self,
        whole: Option<&[u8]>,
        room_bytes: usize,
        node_room_bytes: usize,
    ) -> Result<Vec<u8>> {
        let tail_room = |node_bytes: usize| match node_bytes {
            _ if node_bytes <= node_room_bytes => room_bytes - node_bytes,
            // The tree is about to gain a level, and its new top is small.
            _ => room_bytes - node_room_bytes.min(4 * CHILD_BYTES),
        };
        if let Some(bytes) = whole {
            return self.write_all_but_tail(bytes, tail_room);
        }
        // What is appended gathers in the tail, so that its block is not compressed anew each time.
        let may_stay = self.queue.is_empty() && (self.ends_shared || !self.packs());
        if may_stay && self.pending.len() <= tail_room(self.levels.top_bytes()) {
            return Ok(std::mem::take(&mut self.pending).into_vec());
        }
        self.absorb_short_runs(FULL_BLOCK_BYTES)?;
        if self.packs() {
            self.pack(Follows::End, || {})?;
        }
        let is_low = self.levels.top_height().is_none_or(|height| height == 0);
        let left_bytes = room_bytes.saturating_sub(self.levels.top_bytes() + self.pending.len());
        self.queue.flush(&mut self.levels, if is_low { left_bytes } else { 0 })?;
        let pending = std::mem::take(&mut self.pending);
        self.write_all_but_tail(&pending, tail_room)
    }

    /// Takes short runs off the end of the tree, to be written again with the pending bytes. A
    /// block is short if it has less than `block_bytes`.
    fn absorb_short_runs(&mut self, block_bytes: u64) -> Result<()> {
        let block_bytes = if self.packs() { block_bytes } else { 0 };
        let (short_bytes, pages) = (self.short_bytes(), self.levels.pages.clone());
        let mut absorbed_bytes = 0;
        while self.ends_shared && absorbed_bytes < short_bytes {
            let bytes = match self.levels.last_runs()?.last() {
                Some(Entry::Inline { bytes, .. }) => bytes.clone(),
                Some(Entry::Extent(extent)) if u64::from(extent.length_bytes) < short_bytes => {
                    read_whole_extent(&pages, extent)?.to_vec()
                }
                Some(Entry::Block(block)) if u64::from(block.length_bytes) < block_bytes => {
                    read_block(&pages, block)?
                }
                _ => break,
            };
            self.levels.pop_run();
            absorbed_bytes += bytes.len() as u64;
            self.pending.push_front(bytes);
        }
        self.placed_bytes -= absorbed_bytes;
        self.ends_shared = false;
        Ok(())
    }

    /// How many of `length_bytes` go to pages, if a last part page of up to `keep_bytes` does not.
    fn paged_bytes(&self, length_bytes: usize, keep_bytes: usize) -> usize {
        let part_bytes = length_bytes % self.page_bytes();
        length_bytes - if part_bytes <= keep_bytes { part_bytes } else { 0 }
    }

    /// Writes the last `bytes` of the value. A last part page is returned instead, if it fits in the
    /// `tail_room` that a top node of some size leaves.
    fn write_all_but_tail(
        &mut self,
        bytes: &[u8],
        tail_room: impl Fn(usize) -> usize,
    ) -> Result<Vec<u8>> {
        let extent_count = bytes.len().div_ceil(MAX_EXTENT_BYTES);
        let new_bytes = extent_count * EXTENT_OVERHEAD_BYTES + bytes.len() / self.page_bytes() * 4;
        let count = self.paged_bytes(bytes.len(), tail_room(self.levels.top_bytes() + new_bytes));
        self.write_extents(bytes, count).map(|done_bytes| bytes[done_bytes..].to_vec())
    }

    fn write_front(&mut self, count: usize) -> Result<()> {
        let done_bytes = self.write_pending(0, count)?;
        self.pending.remove_front(done_bytes);
        Ok(())
    }

    /// As [`Payload::write_extents`], for the pending bytes from `from` on.
    fn write_pending(&mut self, from: usize, count: usize) -> Result<usize> {
        let pending = std::mem::take(&mut self.pending);
        let outcome = self.write_extents(&pending[from..], count);
        self.pending = pending;
        outcome
    }

    /// Writes the first `count` of `bytes`, and places them with the rest of their last character.
    /// Returns how many it has placed.
    fn write_extents(&mut self, bytes: &[u8], count: usize) -> Result<usize> {
        if !bytes.is_empty() {
            self.queue.flush(&mut self.levels, 0)?;
        }
        let page_size = self.levels.sink.page_size();
        let (offset, charset) = (self.placed_bytes, self.charset);
        let mut cutter = Cutter { bytes, offset, charset, page_size, done_bytes: 0 };
        let mut written_bytes = 0;
        while written_bytes < count {
            let run = self.levels.sink.write_run(&bytes[written_bytes..count])?;
            let run_bytes = run.length_bytes as usize;
            for start in (0..run_bytes).step_by(MAX_EXTENT_BYTES) {
                let extent = run.slice(start..run_bytes.min(start + MAX_EXTENT_BYTES), page_size);
                for entry in cutter.cut(extent, written_bytes + start)? {
                    self.levels.push(0, entry)?;
                }
            }
            written_bytes += run_bytes;
        }
        self.placed_bytes += cutter.done_bytes as u64;
        Ok(cutter.done_bytes)
    }
}

fn unreadable_input(error: std::io::Error) -> Error {
    Error::from(error).context("cannot read the input")
}
