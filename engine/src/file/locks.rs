//! Kernel locks between processes: one writer, and a pin for each commit being read.
//!
//! The locked bytes lie far past the end of any store, and the kernel drops a lock when its
//! process dies.

use std::fs::{File, TryLockError};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::sync::Arc;

use super::syscalls::{self, LockMode};

const WRITER_OFFSET: u64 = 1 << 61;
const FIRST_PIN_OFFSET: u64 = 1 << 62;
/// The kernel would merge one holder's locks on neighbouring bytes.
const PIN_STRIDE: u64 = 2;

pub(crate) enum Locks {
    /// Nobody else can reach the storage, or a whole-file lock keeps writers and readers apart.
    Unneeded,
    ByteRanges(Arc<File>),
}

impl Locks {
    /// Where byte-range locks do not exist, this takes a whole-file lock for as long as the file
    /// is open, and gives `None` if another process is in the way.
    pub fn try_new(file: &Arc<File>, is_writable: bool) -> io::Result<Option<Self>> {
        if syscalls::find_lock(file, WRITER_OFFSET..WRITER_OFFSET + 1).is_ok() {
            return Ok(Some(Self::ByteRanges(file.clone())));
        }
        match if is_writable { file.try_lock() } else { file.try_lock_shared() } {
            Ok(()) => Ok(Some(Self::Unneeded)),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error),
        }
    }

    fn set(&self, mode: LockMode, offset: u64) -> io::Result<bool> {
        match self {
            Self::Unneeded => Ok(true),
            Self::ByteRanges(file) => syscalls::set_lock(file, mode, offset),
        }
    }

    /// It fails if the file has lost its last name, since commits to it would be lost too. So
    /// whoever holds the lock may delete the store.
    pub fn try_lock_writer(&self) -> io::Result<bool> {
        let is_locked = self.set(LockMode::Exclusive, WRITER_OFFSET)?;
        if let Self::ByteRanges(file) = self
            && is_locked
            && file.metadata()?.nlink() == 0
        {
            self.unlock_writer();
            return Err(io::Error::new(io::ErrorKind::NotFound, "the file has been deleted"));
        }
        Ok(is_locked)
    }

    /// If this fails, closing the file still ends the lock.
    pub fn unlock_writer(&self) {
        let _ = self.set(LockMode::Unlocked, WRITER_OFFSET);
    }

    pub fn pin(&self, commit: u64) -> io::Result<()> {
        if self.set(LockMode::Shared, pin_offset(commit))? {
            return Ok(());
        }
        Err(io::Error::other("another program has locked the whole file"))
    }

    /// If this fails, pages stay pinned until the file is closed, which is safe.
    pub fn unpin(&self, commit: u64) {
        let _ = self.set(LockMode::Unlocked, pin_offset(commit));
    }

    /// The commits before `end_commit` that other handles have pinned.
    pub fn foreign_pins(&self, end_commit: u64) -> io::Result<Vec<u64>> {
        let Self::ByteRanges(file) = self else { return Ok(Vec::new()) };
        let mut pins = Vec::new();
        // The kernel names one lock of its choice, so search on both sides of each.
        let mut unsearched = Vec::from([(0, end_commit)]);
        while let Some((start, end)) = unsearched.pop() {
            let offsets = pin_offset(start)..pin_offset(end);
            if start < end
                && let Some(offset) = syscalls::find_lock(file, offsets.clone())?
            {
                if !offsets.contains(&offset) {
                    return Err(io::Error::other("another program has locked the whole file"));
                }
                let commit = (offset - FIRST_PIN_OFFSET) / PIN_STRIDE;
                pins.push(commit);
                unsearched.extend([(start, commit), (commit + 1, end)]);
            }
        }
        Ok(pins)
    }
}

fn pin_offset(commit: u64) -> u64 {
    FIRST_PIN_OFFSET + commit * PIN_STRIDE
}
