//! The system calls that the standard library lacks. Off Linux most report `Unsupported`.
#![allow(unsafe_code)]

/// How a range of bytes is locked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LockMode {
    /// Others may hold it shared too.
    Shared,
    /// Nobody else may hold it.
    Exclusive,
    /// Not at all.
    Unlocked,
}

pub(super) use platform::{
    allocate, find_lock, is_cached, set_lock, start_reading, start_writeback, sync_file_system,
};

#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
mod platform {
    use std::fs::File;
    use std::io;
    use std::ops::Range;
    use std::os::fd::AsRawFd;

    use super::LockMode;

    fn retried(mut call: impl FnMut() -> libc::c_int) -> io::Result<()> {
        while call() == -1 {
            let error = io::Error::last_os_error();
            if error.kind() != io::ErrorKind::Interrupted {
                return Err(error);
            }
        }
        Ok(())
    }

    fn lock_call(
        file: &File,
        command: libc::c_int,
        mode: LockMode,
        range: Range<u64>,
    ) -> io::Result<libc::flock> {
        // SAFETY: `flock` is a C struct of integers, for which all zeros is a valid value.
        let mut lock: libc::flock = unsafe { std::mem::zeroed() };
        lock.l_type = match mode {
            LockMode::Shared => libc::F_RDLCK,
            LockMode::Exclusive => libc::F_WRLCK,
            LockMode::Unlocked => libc::F_UNLCK,
        } as libc::c_short;
        lock.l_whence = libc::SEEK_SET as libc::c_short;
        lock.l_start = range.start.cast_signed();
        lock.l_len = (range.end - range.start).cast_signed();
        // SAFETY: the descriptor is open while `file` is borrowed, and both commands take a
        // pointer to one `flock`, which outlives the call.
        retried(|| unsafe { libc::fcntl(file.as_raw_fd(), command, &raw mut lock) })?;
        Ok(lock)
    }

    /// Sets an open-file-description lock. False if another holder is in the way.
    pub fn set_lock(file: &File, mode: LockMode, range: Range<u64>) -> io::Result<bool> {
        match lock_call(file, libc::F_OFD_SETLK, mode, range) {
            Ok(_) => Ok(true),
            Err(error) if matches!(error.raw_os_error(), Some(libc::EAGAIN | libc::EACCES)) => {
                Ok(false)
            }
            Err(error) => Err(error),
        }
    }

    /// Some lock that another holder has in a non-empty `range`.
    pub fn find_lock(file: &File, range: Range<u64>) -> io::Result<Option<Range<u64>>> {
        let lock = lock_call(file, libc::F_OFD_GETLK, LockMode::Exclusive, range)?;
        let start = lock.l_start.cast_unsigned();
        // A length of zero stands for all the rest.
        let end = if lock.l_len == 0 { u64::MAX } else { start + lock.l_len.cast_unsigned() };
        Ok((lock.l_type != libc::F_UNLCK as libc::c_short).then_some(start..end))
    }

    /// Gives a non-empty `range` disk blocks, growing the file to its end if need be.
    pub fn allocate(file: &File, range: Range<u64>) -> io::Result<()> {
        let (start, length) = (range.start.cast_signed(), (range.end - range.start).cast_signed());
        // SAFETY: the call takes no pointer, and the descriptor is open while `file` is borrowed.
        retried(|| unsafe { libc::fallocate(file.as_raw_fd(), 0, start, length) })
    }

    /// Syncs every file and folder on the file system of `file`.
    pub fn sync_file_system(file: &File) -> io::Result<()> {
        // SAFETY: the call takes no pointer, and the descriptor is open while `file` is borrowed.
        retried(|| unsafe { libc::syncfs(file.as_raw_fd()) })
    }

    /// Whether the kernel can give the byte at `offset` without the disk.
    pub fn is_cached(file: &File, offset: u64) -> bool {
        let (mut byte, flags) = ([0], rustix::io::ReadWriteFlags::NOWAIT);
        rustix::io::preadv2(file, &mut [io::IoSliceMut::new(&mut byte)], offset, flags).is_ok()
    }

    /// Has the kernel begin to read a non-empty `range` into its cache.
    pub fn start_reading(file: &File, range: Range<u64>) -> io::Result<()> {
        let (start, length) = (range.start.cast_signed(), (range.end - range.start).cast_signed());
        // SAFETY: the call takes no pointer, and the descriptor is open while `file` is borrowed.
        match unsafe {
            libc::posix_fadvise(file.as_raw_fd(), start, length, libc::POSIX_FADV_WILLNEED)
        } {
            0 => Ok(()),
            number => Err(io::Error::from_raw_os_error(number)),
        }
    }

    /// Has the kernel begin to write the file's changed pages. It neither waits for them nor
    /// takes their errors, so the next sync still reports those.
    pub fn start_writeback(file: &File) -> io::Result<()> {
        // SAFETY: the call takes no pointer, and the descriptor is open while `file` is borrowed.
        retried(|| unsafe {
            libc::sync_file_range(file.as_raw_fd(), 0, 0, libc::SYNC_FILE_RANGE_WRITE)
        })
    }
}

#[cfg(not(all(target_os = "linux", target_pointer_width = "64")))]
mod platform {
    use std::fs::File;
    use std::io::{ErrorKind::Unsupported, Result};
    use std::ops::Range;

    pub fn set_lock(_: &File, _: super::LockMode, _: Range<u64>) -> Result<bool> {
        Err(Unsupported.into())
    }

    pub fn find_lock(_: &File, _: Range<u64>) -> Result<Option<Range<u64>>> {
        Err(Unsupported.into())
    }

    pub fn allocate(_: &File, _: Range<u64>) -> Result<()> {
        Err(Unsupported.into())
    }

    /// Journalling file systems commit a new file's name along with the file.
    pub fn sync_file_system(file: &File) -> Result<()> {
        file.sync_all()
    }

    pub fn is_cached(_: &File, _: u64) -> bool {
        false
    }

    pub fn start_reading(_: &File, _: Range<u64>) -> Result<()> {
        Err(Unsupported.into())
    }

    pub fn start_writeback(_: &File) -> Result<()> {
        Err(Unsupported.into())
    }
}
