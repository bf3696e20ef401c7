//! What the locks between handles stand for. `docs/format.md` has the table.
//!
//! The locked bytes lie far past the end of any store.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::Arc;

use super::kernel_locks::{FileLocks, KernelLocks};
use super::syscalls::LockMode;

pub(super) const WRITER_OFFSET: u64 = 1 << 61;
pub(super) const FIRST_PIN_OFFSET: u64 = 1 << 62;
/// The kernel would merge one holder's locks on neighbouring bytes.
const PIN_STRIDE: u64 = 2;
const FIRST_UNSYNCED_OFFSET: u64 = 3 << 61;

pub(crate) enum Locks {
    /// Nobody else can reach the storage.
    Unneeded,
    /// A lock on the whole file keeps writers and readers apart.
    WholeFile(KernelLocks),
    ByteRanges(Arc<dyn FileLocks>),
}

impl Locks {
    /// `None` if a process that locks the whole file is in the way.
    pub fn try_new(file: &Arc<File>, is_writable: bool) -> io::Result<Option<Self>> {
        Ok(KernelLocks::try_new(file, is_writable)?.map(|locks| match locks.has_byte_ranges {
            true => Self::ByteRanges(Arc::new(locks)),
            false => Self::WholeFile(locks),
        }))
    }

    fn set(&self, mode: LockMode, offset: u64) -> io::Result<bool> {
        let Self::ByteRanges(locks) = self else { return Ok(true) };
        locks.set(mode, offset..offset + 1)
    }

    /// For a byte that no other lobstore handle can be holding against us.
    fn take(&self, mode: LockMode, offset: u64) -> io::Result<()> {
        if self.set(mode, offset)? { Ok(()) } else { Err(locked_by_stranger()) }
    }

    /// If this fails, the lock lasts until the file is closed, which is safe.
    fn release(&self, offset: u64) {
        let _ = self.set(LockMode::Unlocked, offset);
    }

    fn find(&self, range: Range<u64>) -> io::Result<Option<u64>> {
        let Self::ByteRanges(locks) = self else { return Ok(None) };
        if range.is_empty() {
            return Ok(None);
        }
        match locks.find(range.clone())? {
            Some(lock) if !range.contains(&lock.start) => Err(locked_by_stranger()),
            lock => Ok(lock.map(|lock| lock.start)),
        }
    }

    /// It fails if the file has lost its last name, since commits to it would be lost too. So
    /// whoever holds the lock alone may delete the store.
    pub fn try_lock_writer(&self, is_shared: bool) -> io::Result<bool> {
        let mode = if is_shared { LockMode::Shared } else { LockMode::Exclusive };
        if !self.set(mode, WRITER_OFFSET)? {
            return Ok(false);
        }
        self.check_named().map(|()| true).inspect_err(|_| self.unlock_writer())
    }

    fn check_named(&self) -> io::Result<()> {
        let is_deleted = match self {
            Self::Unneeded => false,
            Self::WholeFile(locks) => locks.is_deleted()?,
            Self::ByteRanges(locks) => locks.is_deleted()?,
        };
        if is_deleted {
            return Err(io::Error::new(io::ErrorKind::NotFound, "the file has been deleted"));
        }
        Ok(())
    }

    /// It also ends whatever a sharing writer has failed to unlock.
    pub fn unlock_writer(&self) {
        if let Self::ByteRanges(locks) = self {
            let _ = locks.set(LockMode::Unlocked, WRITER_OFFSET..FIRST_PIN_OFFSET);
        }
    }

    pub fn pin(&self, commit: u64) -> io::Result<()> {
        self.take(LockMode::Shared, pin_offset(commit))
    }

    pub fn unpin(&self, commit: u64) {
        self.release(pin_offset(commit));
    }

    /// Some one of `commits` that another handle has pinned.
    pub fn foreign_pin(&self, commits: Range<u64>) -> io::Result<Option<u64>> {
        let offset = self.find(pin_offset(commits.start)..pin_offset(commits.end))?;
        Ok(offset.map(|offset| (offset - FIRST_PIN_OFFSET) / PIN_STRIDE))
    }

    /// All of `commits` that other handles have pinned. The kernel walks its whole list of locks
    /// for each, so this takes the square of their count.
    pub fn foreign_pins(&self, commits: Range<u64>) -> io::Result<Vec<u64>> {
        let (mut pins, mut unsearched) = (Vec::new(), Vec::from([commits]));
        // The kernel names one lock of its choice, so search on both sides of each.
        while let Some(commits) = unsearched.pop() {
            if let Some(commit) = self.foreign_pin(commits.clone())? {
                pins.push(commit);
                unsearched.extend([commits.start..commit, commit + 1..commits.end]);
            }
        }
        Ok(pins)
    }

    /// Tells readers that the root of `commit` may be in the file and not yet on the disk.
    pub fn mark_unsynced(&self, commit: u64) -> io::Result<()> {
        self.take(LockMode::Exclusive, FIRST_UNSYNCED_OFFSET + commit)
    }

    pub fn unmark_unsynced(&self, commit: u64) -> io::Result<()> {
        self.take(LockMode::Unlocked, FIRST_UNSYNCED_OFFSET + commit)
    }

    pub fn is_marked_unsynced(&self, commit: u64) -> io::Result<bool> {
        let offset = FIRST_UNSYNCED_OFFSET + commit;
        Ok(self.find(offset..offset + 1)?.is_some())
    }
}

fn pin_offset(commit: u64) -> u64 {
    FIRST_PIN_OFFSET + commit * PIN_STRIDE
}

pub(super) fn locked_by_stranger() -> io::Error {
    io::Error::other("another program has locked the whole file")
}
