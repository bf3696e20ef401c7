//! A file as a kernel keeps it: what reads see, what the disk holds, and the blocks that it takes.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;

use fastrand::Rng;
use lobstore_format::Root;

use super::ENOSPC;
use super::power_loss::{Event, gamble, keep, resize, write_into};
use crate::SMALL_PAGE;

const BLOCK_BYTES: usize = 4096;
pub(super) const ROOTS_END: usize = 2 * SMALL_PAGE as usize;

#[derive(Default)]
pub(super) struct CachedFile {
    pub visible: Vec<u8>,
    durable: Vec<u8>,
    unsynced: VecDeque<Event>,
    /// The count of events that have left `unsynced`.
    settled_count: usize,
    /// False for a hole.
    has_block: Vec<bool>,
    /// `None` for a disk without end.
    pub free_blocks: Option<usize>,
}

impl CachedFile {
    /// Gives blocks to the holes in `bytes` while the disk has any. Returns how far it got.
    fn allocate(&mut self, bytes: Range<usize>) -> usize {
        for block in bytes.start / BLOCK_BYTES..bytes.end.div_ceil(BLOCK_BYTES) {
            self.has_block.resize(self.has_block.len().max(block + 1), false);
            if !self.has_block[block] {
                if self.free_blocks == Some(0) {
                    return bytes.start.max(block * BLOCK_BYTES);
                }
                self.free_blocks = self.free_blocks.map(|count| count - 1);
                self.has_block[block] = true;
            }
        }
        bytes.end
    }

    fn free_blocks_past_the_end(&mut self) {
        let kept_count = self.visible.len().div_ceil(BLOCK_BYTES).min(self.has_block.len());
        let freed_count = self.has_block.drain(kept_count..).filter(|has| *has).count();
        self.free_blocks = self.free_blocks.map(|count| count + freed_count);
    }

    /// On a full disk it writes as much as fits.
    pub fn write(&mut self, offset: usize, bytes: &[u8]) -> io::Result<()> {
        let written = &bytes[..self.allocate(offset..offset + bytes.len()) - offset];
        if !written.is_empty() {
            write_into(&mut self.visible, offset, written);
            self.unsynced.push_back(Event::Write(offset, written.into()));
        }
        full_unless(written.len() == bytes.len())
    }

    /// On a full disk it keeps the blocks that it got.
    pub fn reserve(&mut self, bytes: Range<usize>) -> io::Result<()> {
        let end = self.allocate(bytes.clone());
        if end > bytes.start && end > self.visible.len() {
            self.resize(end);
        }
        full_unless(end == bytes.end)
    }

    /// Growing makes a hole.
    pub fn resize(&mut self, size_bytes: usize) {
        resize(&mut self.visible, size_bytes);
        self.unsynced.push_back(Event::Resize(size_bytes));
        self.free_blocks_past_the_end();
    }

    /// Returns what to pass to [`CachedFile::end_sync`]. Later writes are no part of this sync.
    pub fn begin_sync(&mut self) -> usize {
        self.resize(self.visible.len());
        self.settled_count + self.unsynced.len()
    }

    /// With `failure`, each write is kept, lost or torn. As on Linux it stays visible, and no later
    /// sync retries it.
    pub fn end_sync(&mut self, event_count: usize, failure: Option<&mut Rng>) {
        let count = event_count.saturating_sub(self.settled_count);
        let events: Vec<Event> = self.unsynced.drain(..count).collect();
        self.settled_count += count;
        match failure {
            Some(rng) => gamble(&mut self.durable, &events, rng),
            None => events.iter().for_each(|event| keep(&mut self.durable, event)),
        }
    }

    /// Whether reads see a later commit than a sync would leave on the disk.
    pub fn has_stranded_root(&self) -> bool {
        let newest = |file: &[u8]| {
            let commit_at = |offset| Some(Root::decode(file.get(offset..)?).ok()?.commit);
            commit_at(0).max(commit_at(SMALL_PAGE as usize))
        };
        let mut roots = self.durable[..self.durable.len().min(ROOTS_END)].to_vec();
        let is_root = |event: &&Event| matches!(event, Event::Write(at, _) if *at < ROOTS_END);
        self.unsynced.iter().filter(is_root).for_each(|event| keep(&mut roots, event));
        newest(&self.visible) > newest(&roots)
    }

    pub fn lose_power(&mut self, rng: &mut Rng) {
        self.end_sync(self.settled_count + self.unsynced.len(), Some(rng));
        self.visible.clone_from(&self.durable);
        self.free_blocks_past_the_end();
    }
}

fn full_unless(has_fitted: bool) -> io::Result<()> {
    if has_fitted { Ok(()) } else { Err(io::Error::from_raw_os_error(ENOSPC)) }
}
