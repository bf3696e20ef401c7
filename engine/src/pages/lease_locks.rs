//! The kernel locks that stand for a sharing writer's leases (invariant 12).

use std::ops::Range;

use rangemap::RangeSet;

use super::pager::Pager;
use crate::error::Result;
use crate::file::LockTrack;

/// The kernel walks its list of a file's locks at every call, for every process.
const MANY_RUNS: usize = 256;

pub(super) struct LeaseLocks {
    pub track: LockTrack,
    /// Every leased page, and some whose leases have ended.
    locked: RangeSet<u64>,
}

impl LeaseLocks {
    pub fn new(track: LockTrack) -> Self {
        Self { track, locked: RangeSet::new() }
    }

    /// Locks `pages`, or else returns some that another handle has locked.
    pub fn try_lock(&mut self, pager: &Pager, pages: Range<u64>) -> Result<Option<Range<u64>>> {
        let foreign = self.track.try_lock(pages.clone()).map_err(pager.failed_to("lock"))?;
        if foreign.is_none() {
            self.locked.insert(pages);
        }
        Ok(foreign)
    }

    pub fn unlock(&mut self, pages: Range<u64>) {
        if !pages.is_empty() {
            self.locked.remove(pages.clone());
            self.track.unlock(pages);
        }
    }

    /// Unlocks what it can of `unleased` around `page`. While there are many locks it splits none,
    /// and the pages go with those of a neighbour.
    pub fn unlock_around(&mut self, page: u64, unleased: Range<u64>) {
        let Some(run) = self.locked.get(&page).cloned() else { return };
        let splits = run.start < unleased.start && unleased.end < run.end;
        if !splits || self.locked.len() < MANY_RUNS {
            self.unlock(run.start.max(unleased.start)..run.end.min(unleased.end));
        }
    }

    /// The shortest hole that is worth one more lock. So their count grows as the root of the pages.
    pub fn shortest_hole_pages(&self) -> u64 {
        (self.locked.len().saturating_sub(MANY_RUNS) / 8) as u64
    }

    /// Whether a foreign lock is that of a cut, which reaches over all pages to come.
    pub fn is_cut(&self, foreign: &Range<u64>) -> bool {
        foreign.end == self.track.length
    }
}
