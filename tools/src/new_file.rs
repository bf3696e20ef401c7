//! A file that appears under its name whole, or not at all.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io;
use std::os::fd::{AsRawFd, BorrowedFd};

use rustix::fs::{self, AtFlags, CWD, FileType, Mode, OFlags};

/// The umask takes its share of this, as for any new file.
const MODE: Mode = Mode::from_raw_mode(0o666);

/// Dropping it unpublished removes what was written. It works relative to an open folder, and
/// never follows a link that stands under the final name.
pub struct NewFile<'a> {
    file: File,
    folder: BorrowedFd<'a>,
    /// `None` while the file has no name, and so cannot outlast even a killed process.
    temporary_name: Option<OsString>,
}

impl<'a> NewFile<'a> {
    pub fn begin(folder: BorrowedFd<'a>) -> io::Result<Self> {
        let flags = OFlags::WRONLY | OFlags::CLOEXEC;
        #[cfg(target_os = "linux")]
        if std::path::Path::new("/proc/self/fd").exists()
            && let Ok(file) = fs::openat(folder, ".", flags | OFlags::TMPFILE, MODE)
        {
            return Ok(Self { file: file.into(), folder, temporary_name: None });
        }
        let name = temporary_name();
        let file = fs::openat(folder, &name, flags | OFlags::CREATE | OFlags::EXCL, MODE)?;
        Ok(Self { file: file.into(), folder, temporary_name: Some(name) })
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// Gives the file its name. It takes the place and the permissions of a file already there.
    pub fn publish(mut self, name: &OsStr) -> io::Result<()> {
        if let Ok(old) = fs::statat(self.folder, name, AtFlags::SYMLINK_NOFOLLOW) {
            if FileType::from_raw_mode(old.st_mode) == FileType::RegularFile {
                fs::fchmod(&self.file, Mode::from_raw_mode(old.st_mode & 0o777))?;
            }
            // Otherwise a power cut could take both the old contents and the new.
            self.file.sync_data()?;
        } else if self.temporary_name.is_none() && self.link_as(name).is_ok() {
            return Ok(());
        }
        let temporary = match self.temporary_name.take() {
            Some(temporary) => temporary,
            None => {
                let temporary = temporary_name();
                self.link_as(&temporary).map(|()| temporary)?
            }
        };
        let renamed = fs::renameat(self.folder, &temporary, self.folder, name);
        Ok(renamed.inspect_err(|_| self.temporary_name = Some(temporary))?)
    }

    fn link_as(&self, name: &OsStr) -> io::Result<()> {
        let source = format!("/proc/self/fd/{}", self.file.as_raw_fd());
        Ok(fs::linkat(CWD, source, self.folder, name, AtFlags::SYMLINK_FOLLOW)?)
    }
}

impl Drop for NewFile<'_> {
    fn drop(&mut self) {
        if let Some(name) = &self.temporary_name {
            let _ = fs::unlinkat(self.folder, name, AtFlags::empty());
        }
    }
}

fn temporary_name() -> OsString {
    format!(".lobstore-{:016x}.partial", fastrand::u64(..)).into()
}

pub fn open_folder(path: &std::path::Path) -> io::Result<std::os::fd::OwnedFd> {
    Ok(fs::open(path, OFlags::DIRECTORY | OFlags::CLOEXEC, Mode::empty())?)
}
