//! Cuts what a search must read into shares for its threads.

use std::ops::Range;

use super::searcher::Searcher;
use crate::blob::summary::{Candidates, Clue};
use crate::blob::{CHUNK_BYTES, Locator};
use crate::file::SWEEP_AHEAD_BYTES;

/// What a thread takes at a time. In a cold file each then waits for a read of its own, which
/// keeps the disk busy.
pub(super) const SHARE_BYTES: u64 = SWEEP_AHEAD_BYTES as u64;

pub(super) struct Share {
    /// Where its matches start.
    pub starts: Range<u64>,
    /// Most of what came before it was skipped, so reading ahead of it would be a waste.
    pub is_isolated: bool,
}

pub(super) struct Shares {
    candidates: Candidates,
    length_bytes: u64,
    /// What is left of the last candidate. The next share starts no earlier.
    rest: Range<u64>,
    /// How much more has been skipped than handed out, of late.
    skipped_bytes: u64,
}

impl Shares {
    pub fn new(value: &Locator, searcher: &dyn Searcher) -> Self {
        // Short values are searched by the million, and a clue costs about as much as one.
        let clue = if value.len() > CHUNK_BYTES as u64 { searcher.clue() } else { Clue::default() };
        let candidates = Candidates::new(value, clue);
        Self { candidates, length_bytes: value.len(), rest: 0..0, skipped_bytes: 0 }
    }

    /// All matches that start before this lie in the shares handed out.
    pub fn offset(&self) -> u64 {
        self.rest.start
    }

    pub fn go_to(&mut self, offset: u64) {
        let offset = offset.min(self.length_bytes);
        self.rest = offset..offset;
    }
}

impl Iterator for Shares {
    type Item = Share;

    fn next(&mut self) -> Option<Share> {
        if self.rest.is_empty() {
            let from = self.rest.start;
            let Some(next) = self.candidates.first_from(from) else {
                self.go_to(self.length_bytes);
                return None;
            };
            self.skipped_bytes = (2 * SHARE_BYTES).min(self.skipped_bytes + (next.start - from));
            self.rest = next;
        }
        let starts = self.rest.start..self.rest.end.min(self.rest.start + SHARE_BYTES);
        self.rest.start = starts.end;
        self.skipped_bytes = self.skipped_bytes.saturating_sub(starts.end - starts.start);
        Some(Share { starts, is_isolated: self.skipped_bytes > 0 })
    }
}
