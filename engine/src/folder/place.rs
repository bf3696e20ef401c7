//! Making a file among other people's: whole or not at all, and never in place of the wrong one.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io;
use std::os::fd::{AsRawFd, OwnedFd};

use rustix::fs::{self, AtFlags, CWD, FileType, Gid, Mode, OFlags, Stat, Uid};
use rustix::io::Errno;

use crate::store::Store;

/// Opens a folder to work in. `O_PATH` needs no right to list it.
#[cfg(target_os = "linux")]
pub(super) const FOLDER: OFlags = OFlags::DIRECTORY.union(OFlags::CLOEXEC).union(OFlags::PATH);
#[cfg(not(target_os = "linux"))]
pub(super) const FOLDER: OFlags = OFlags::DIRECTORY.union(OFlags::CLOEXEC);

/// Where a finished file goes. No link that stands under the name is followed.
#[derive(Debug)]
pub(super) struct Place {
    folder: OwnedFd,
    name: OsString,
    may_replace: bool,
    /// None while the file has no name, and so cannot outlast even a killed process.
    temporary_name: Option<OsString>,
}

impl Place {
    /// Makes the file that is to go under `name`.
    pub fn begin(
        store: &Store,
        folder: OwnedFd,
        name: &OsStr,
        may_replace: bool,
    ) -> io::Result<(File, Self)> {
        let mut place = Self { folder, name: name.into(), may_replace, temporary_name: None };
        let old = place.file_to_replace(store)?;
        // Nobody may open it before it has the old file's permissions. The umask has its say too.
        let file = place.create(Mode::from_raw_mode(if old.is_some() { 0o600 } else { 0o666 }))?;
        if let Some(old) = old {
            inherit(&file, &old)?;
        }
        Ok((file, place))
    }

    /// The regular file under the name, if there is one. What may not be replaced is an error.
    fn file_to_replace(&self, store: &Store) -> io::Result<Option<Stat>> {
        let old = match fs::statat(&self.folder, &self.name, AtFlags::SYMLINK_NOFOLLOW) {
            Err(Errno::NOENT) => return Ok(None),
            old => old?,
        };
        let is_store = || {
            let flags = OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::CLOEXEC;
            let file = fs::openat(&self.folder, &self.name, flags, Mode::empty());
            file.is_ok_and(|file| store.is_own_file(&file.into()))
        };
        match FileType::from_raw_mode(old.st_mode) {
            FileType::RegularFile if is_store() => {
                Err(io::Error::other("its path is the store's own file"))
            }
            FileType::RegularFile | FileType::Symlink if !self.may_replace => Err(exists()),
            FileType::RegularFile => Ok(Some(old)),
            FileType::Symlink => Ok(None),
            _ => Err(io::Error::other("its path exists, and is not a file")),
        }
    }

    fn create(&mut self, mode: Mode) -> io::Result<File> {
        let flags = OFlags::WRONLY | OFlags::CLOEXEC;
        #[cfg(target_os = "linux")]
        if std::path::Path::new("/proc/self/fd").exists()
            && let Ok(file) = fs::openat(&self.folder, ".", flags | OFlags::TMPFILE, mode)
        {
            return Ok(file.into());
        }
        self.create_named(flags, mode)
    }

    fn create_named(&mut self, flags: OFlags, mode: Mode) -> io::Result<File> {
        let name = temporary_name();
        let file = fs::openat(&self.folder, &name, flags | OFlags::CREATE | OFlags::EXCL, mode)?;
        self.temporary_name = Some(name);
        Ok(file.into())
    }

    /// The system refuses the name if it is taken, so a file that came meanwhile is never lost.
    fn take_free_name(&mut self, file: &File) -> rustix::io::Result<()> {
        let Some(temporary) = &self.temporary_name else { return self.link(file, &self.name) };
        let Self { folder, name, .. } = &*self;
        let linked = fs::linkat(folder, temporary, folder, name, AtFlags::empty());
        // FAT has no hard links, and NFS no such rename.
        #[cfg(target_os = "linux")]
        if linked.is_err_and(|error| error != Errno::EXIST) {
            return fs::renameat_with(folder, temporary, folder, name, fs::RenameFlags::NOREPLACE);
        }
        linked
    }

    pub fn publish(&mut self, file: &File) -> io::Result<()> {
        match self.take_free_name(file) {
            Ok(()) => return Ok(()),
            Err(Errno::EXIST) if !self.may_replace => return Err(exists()),
            Err(error) if !self.may_replace => return Err(error.into()),
            Err(_) => {}
        }
        // Otherwise a power cut could take both the old contents and the new.
        file.sync_all()?;
        let temporary = match &self.temporary_name {
            Some(temporary) => temporary,
            None => {
                let temporary = temporary_name();
                self.link(file, &temporary)?;
                self.temporary_name.insert(temporary)
            }
        };
        Ok(fs::renameat(&self.folder, temporary, &self.folder, &self.name)?)
    }

    fn link(&self, nameless: &File, name: &OsStr) -> rustix::io::Result<()> {
        let path = format!("/proc/self/fd/{}", nameless.as_raw_fd());
        fs::linkat(CWD, path, &self.folder, name, AtFlags::SYMLINK_FOLLOW)
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        if let Some(name) = &self.temporary_name {
            let _ = fs::unlinkat(&self.folder, name, AtFlags::empty());
        }
    }
}

fn exists() -> io::Error {
    io::Error::new(io::ErrorKind::AlreadyExists, "it exists; --overwrite replaces it")
}

fn temporary_name() -> OsString {
    format!(".lobstore-{:016x}.partial", fastrand::u64(..)).into()
}

/// Set-id bits are not handed on: they were granted to other contents.
fn inherit(file: &File, old: &Stat) -> io::Result<()> {
    let new = fs::fstat(file)?;
    if (new.st_uid, new.st_gid) != (old.st_uid, old.st_gid) {
        let (owner, group) = (Uid::from_raw(old.st_uid), Gid::from_raw(old.st_gid));
        fs::fchown(file, Some(owner), Some(group)).map_err(|cause| {
            io::Error::other(format!(
                "a new file cannot keep its owner {} and group {} ({cause}); \
                 remove it first, or redirect the output into it",
                old.st_uid, old.st_gid
            ))
        })?;
    }
    Ok(fs::fchmod(file, Mode::from_raw_mode(old.st_mode & 0o777))?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_or_link_that_appears_meanwhile_is_kept() {
        for (is_named, is_link) in [(false, false), (false, true), (true, false), (true, true)] {
            let scratch = tempfile::tempdir().unwrap();
            let folder = fs::open(scratch.path(), FOLDER, Mode::empty()).unwrap();
            let mut place =
                Place { folder, name: "a".into(), may_replace: false, temporary_name: None };
            let file = match is_named {
                true => place.create_named(OFlags::WRONLY, Mode::RWXU),
                false => place.create(Mode::RWXU),
            };
            let path = scratch.path().join("a");
            match is_link {
                true => std::os::unix::fs::symlink("nowhere", &path).unwrap(),
                false => std::fs::write(&path, "theirs").unwrap(),
            }
            let error = place.publish(&file.unwrap()).unwrap_err();
            drop(place);
            assert_eq!(error.kind(), io::ErrorKind::AlreadyExists);
            assert!(path.is_symlink() || std::fs::read(&path).unwrap() == b"theirs");
            assert_eq!(scratch.path().read_dir().unwrap().count(), 1);
        }
    }
}
