//! The kernel's locks on one open file. It drops them when the process dies.

use std::fs::{File, TryLockError};
use std::io;
use std::ops::Range;
use std::os::unix::fs::MetadataExt;
use std::sync::Arc;

use super::process::Process;
use super::syscalls::{self, LockMode};

/// Locks on ranges of a file's bytes, as one holder sees them. No call waits.
pub trait FileLocks: Send + Sync {
    /// Sets the holder's lock on a non-empty `range`. False if another holder is in the way.
    fn set(&self, mode: LockMode, range: Range<u64>) -> io::Result<bool>;

    /// Some lock of another holder that overlaps a non-empty `range`.
    fn find(&self, range: Range<u64>) -> io::Result<Option<Range<u64>>>;

    /// Whether the file has lost its last name.
    fn is_deleted(&self) -> io::Result<bool> {
        Ok(false)
    }
}

/// It holds an `flock` on the whole file for as long as it lives. That is what keeps a process
/// with byte-range locks and one without them apart, since the two kinds do not see each other.
pub(crate) struct KernelLocks {
    file: Arc<File>,
    owner: Process,
    pub(super) has_byte_ranges: bool,
}

impl KernelLocks {
    /// `None` if another process is in the way.
    pub(super) fn try_new(file: &Arc<File>, is_writable: bool) -> io::Result<Option<Self>> {
        let has_byte_ranges = match syscalls::find_lock(file, 0..1) {
            Err(error) if is_unsupported(&error) => false,
            probe => probe.map(|_| true)?,
        };
        // On Linux a writer with byte ranges shares the `flock`, and would not see a mere reader.
        let is_exclusive = !has_byte_ranges && (is_writable || cfg!(target_os = "linux"));
        match if is_exclusive { file.try_lock() } else { file.try_lock_shared() } {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Ok(None),
            // Then nobody else can rely on it either.
            Err(TryLockError::Error(error)) if has_byte_ranges && is_unsupported(&error) => {}
            Err(TryLockError::Error(error)) => return Err(error),
        }
        Ok(Some(Self { file: file.clone(), owner: Process::current(), has_byte_ranges }))
    }
}

/// A kernel that does not know a lock command calls it an invalid argument.
fn is_unsupported(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::Unsupported | io::ErrorKind::InvalidInput)
}

impl FileLocks for KernelLocks {
    fn set(&self, mode: LockMode, range: Range<u64>) -> io::Result<bool> {
        if !self.owner.is_current() {
            return Err(io::Error::other("the locks belong to the parent process"));
        }
        syscalls::set_lock(&self.file, mode, range)
    }

    fn find(&self, range: Range<u64>) -> io::Result<Option<Range<u64>>> {
        syscalls::find_lock(&self.file, range)
    }

    fn is_deleted(&self) -> io::Result<bool> {
        Ok(self.file.metadata()?.nlink() == 0)
    }
}

impl Drop for KernelLocks {
    /// Closing is not enough while a map or a forked child still has the file open.
    fn drop(&mut self) {
        if self.owner.is_current() {
            let _ = self.file.unlock();
        }
    }
}
