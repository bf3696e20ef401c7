//! The few blocks of a value around the place where a search stands.

use std::collections::VecDeque;
use std::ops::Range;

use crate::blob::{Chunks, Locator};
use crate::error::Result;
use crate::exec::lazy::Copier;
use crate::pages::Chunk;

/// A match at a seam is walked forwards, backwards and forwards again, with one read of each side.
const KEPT_BLOCKS: usize = 4;
/// Shorter chunks are gathered, so that the kept blocks cover a useful distance.
const MIN_BLOCK_BYTES: usize = 1 << 10;
const BACKWARD_BYTES: u64 = 16 << 10;

/// Reads a value in both directions, in constant memory.
pub(crate) struct Haystack {
    value: Locator,
    length_bytes: u64,
    /// Each with its offset. The one that was used last comes first.
    blocks: VecDeque<(u64, Chunk)>,
    chunks: Chunks,
    /// Where `chunks` stands.
    next_offset: u64,
    copier: Copier,
}

impl Haystack {
    pub fn new(value: Locator) -> Self {
        Self {
            length_bytes: value.len(),
            blocks: VecDeque::new(),
            chunks: value.chunks(),
            next_offset: 0,
            copier: Copier::default(),
            value,
        }
    }

    pub fn value(&self) -> &Locator {
        &self.value
    }

    pub fn len(&self) -> u64 {
        self.length_bytes
    }

    /// Some bytes from `at` on, and none only at the end of the value.
    #[inline]
    pub fn after(&mut self, at: u64) -> Result<&[u8]> {
        if at >= self.length_bytes {
            return Ok(&[]);
        }
        if !self.bring_forward(at) {
            let block = self.read_from(at)?;
            self.keep(at, block);
        }
        let (start, block) = &self.blocks[0];
        Ok(&block[(at - start) as usize..])
    }

    /// Some of the last bytes of `range`, which is not empty and lies in the value.
    #[inline]
    pub fn end_of(&mut self, range: Range<u64>) -> Result<&[u8]> {
        if !self.bring_forward(range.end - 1) {
            let start = range.start.max(range.end.saturating_sub(BACKWARD_BYTES));
            let block = self.copier.copy(&self.value, start..range.end)?;
            self.keep(start, Chunk::owned(block));
        }
        let (start, block) = &self.blocks[0];
        Ok(&block[range.start.saturating_sub(*start) as usize..(range.end - start) as usize])
    }

    #[inline]
    pub fn byte(&mut self, at: u64) -> Result<Option<u8>> {
        Ok(self.after(at)?.first().copied())
    }

    #[inline]
    pub fn byte_before(&mut self, at: u64) -> Result<Option<u8>> {
        at.checked_sub(1).map_or(Ok(None), |before| self.byte(before))
    }

    /// Shows `visit` the bytes at `range`, clipped to the value, in order.
    #[inline]
    pub fn visit(&mut self, range: Range<u64>, mut visit: impl FnMut(&[u8])) -> Result<()> {
        let (mut at, end) = (range.start, range.end.min(self.length_bytes));
        while at < end {
            let bytes = self.start_of(at..end)?;
            visit(bytes);
            at += bytes.len() as u64;
        }
        Ok(())
    }

    /// Some of the first bytes of `range`.
    #[inline]
    pub fn start_of(&mut self, range: Range<u64>) -> Result<&[u8]> {
        let bytes = self.after(range.start)?;
        Ok(&bytes[..(range.end - range.start).min(bytes.len() as u64) as usize])
    }

    pub fn copy(&mut self, range: Range<u64>) -> Result<Vec<u8>> {
        let mut copy = Vec::new();
        self.visit(range, |bytes| copy.extend_from_slice(bytes)).map(|()| copy)
    }

    /// Puts the block that holds the byte `at` first, if it is kept.
    #[inline]
    fn bring_forward(&mut self, at: u64) -> bool {
        let holds = |(start, block): &(u64, Chunk)| at.wrapping_sub(*start) < block.len() as u64;
        let index = self.blocks.iter().position(holds);
        (0..index.unwrap_or(0)).rev().for_each(|index| self.blocks.swap(index, index + 1));
        index.is_some()
    }

    fn keep(&mut self, start: u64, block: Chunk) {
        self.blocks.truncate(KEPT_BLOCKS - 1);
        self.blocks.push_front((start, block));
    }

    fn read_from(&mut self, at: u64) -> Result<Chunk> {
        let first = self.next_chunk(at)?;
        let is_short = |count| count < MIN_BLOCK_BYTES && at + (count as u64) < self.length_bytes;
        if !is_short(first.len()) {
            return Ok(first);
        }
        let mut gathered = first.to_vec();
        let wanted_bytes = (self.length_bytes - at).min(MIN_BLOCK_BYTES as u64) as usize;
        // An error is left for the read that needs those bytes.
        while gathered.len() < wanted_bytes
            && let Ok(chunk) = self.next_chunk(at + gathered.len() as u64)
        {
            gathered.extend_from_slice(&chunk);
        }
        Ok(Chunk::owned(gathered))
    }

    fn next_chunk(&mut self, at: u64) -> Result<Chunk> {
        if std::mem::replace(&mut self.next_offset, u64::MAX) != at {
            self.chunks.continue_with(self.value.slice(at..));
        }
        let chunk = self.chunks.next().unwrap_or_else(|| Ok(Chunk::owned(Vec::new())))?;
        self.next_offset = at + chunk.len() as u64;
        Ok(chunk)
    }
}
