//! The locks between writers that share a store. `docs/format.md` has the table.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use super::kernel_locks::FileLocks;
use super::locks::{Locks, WRITER_OFFSET, locked_by_stranger};
use super::syscalls::LockMode;
use crate::sync::time_since_epoch;

const TIME_LIMIT: u64 = 1 << 43;

/// A stretch of the locked bytes, in which each byte stands for one thing of a kind.
#[derive(Clone)]
pub(crate) struct LockTrack {
    locks: Arc<dyn FileLocks>,
    first_offset: u64,
    /// How many things there can be.
    pub length: u64,
}

/// All of them.
#[derive(Clone)]
pub(crate) struct SharedLocks {
    /// Every holder starts at 0, and ends at the time.
    pub commit: LockTrack,
    /// By time: those who have waited long for the commit lock, and one who will take it again.
    pub waiting: LockTrack,
    pub returning: LockTrack,
    pub pages: LockTrack,
    /// By slot times [`SharedLocks::SLOT_LENGTH`], plus the time.
    pub claims: LockTrack,
    pub ids: LockTrack,
}

impl SharedLocks {
    pub const SLOT_LENGTH: u64 = 2 * TIME_LIMIT;

    /// `None` if there are no byte-range locks to share by.
    pub fn of(locks: &Locks) -> Option<Self> {
        let Locks::ByteRanges(locks) = locks else { return None };
        let track = |power: u32| LockTrack {
            locks: locks.clone(),
            first_offset: WRITER_OFFSET + (1 << power),
            length: 1 << power,
        };
        let [commit, waiting, returning, pages, claims, ids] = [44, 45, 46, 50, 56, 60].map(track);
        Some(Self { commit, waiting, returning, pages, claims, ids })
    }

    /// The time as these locks count it. A clock that jumps changes only who goes first.
    pub fn now_ms() -> u64 {
        time_since_epoch().as_millis() as u64 % TIME_LIMIT
    }
}

impl LockTrack {
    fn offsets(&self, range: Range<u64>) -> Range<u64> {
        let offset = |index: u64| self.first_offset + index.min(self.length);
        offset(range.start.min(self.length - 1))..offset(range.end)
    }

    /// Locks a non-empty `range` for this handle alone, or else returns a lock that is in the way.
    pub fn try_lock(&self, range: Range<u64>) -> io::Result<Option<Range<u64>>> {
        while !self.locks.set(LockMode::Exclusive, self.offsets(range.clone()))? {
            if let Some(foreign) = self.find(range.clone())? {
                return Ok(Some(foreign));
            }
        }
        Ok(None)
    }

    /// Locks a range that others may lock too.
    pub fn announce(&self, range: Range<u64>) -> io::Result<()> {
        self.locks.set(LockMode::Shared, self.offsets(range)).map(drop)
    }

    /// If this fails, the lock lasts until the handle stops writing.
    pub fn unlock(&self, range: Range<u64>) {
        if !range.is_empty() {
            let _ = self.locks.set(LockMode::Unlocked, self.offsets(range));
        }
    }

    pub fn unlock_all(&self) {
        self.unlock(0..self.length);
    }

    /// Some lock of another handle that overlaps a non-empty `range`.
    pub fn find(&self, range: Range<u64>) -> io::Result<Option<Range<u64>>> {
        let Some(lock) = self.locks.find(self.offsets(range))? else { return Ok(None) };
        let all = self.offsets(0..self.length);
        if lock.start < all.start || lock.end > all.end {
            return Err(locked_by_stranger());
        }
        Ok(Some(lock.start - all.start..lock.end - all.start))
    }
}
