//! From a path that a user gave to the file that is written.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};

use rustix::fs::{self, Mode};
use rustix::io::Errno;

use super::notice::shown;
use super::place::{FOLDER, Place};
use crate::error::{Error, Result};
use crate::store::Store;

/// Names under these stand for a descriptor that is open already, whatever it leads to.
const DESCRIPTOR_PATHS: [&str; 4] = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"];
/// As many as Linux follows.
const MAX_LINKS: usize = 40;

/// A file that appears under its name whole, or not at all. Dropping it unfinished removes what
/// was written.
///
/// A file that it replaces hands on its owner, group and permissions, and goes only after the new
/// contents are synced. A new file is not synced.
#[derive(Debug)]
pub struct OutputFile {
    file: File,
    /// None for a device, a pipe or a descriptor, which is written in place.
    place: Option<Place>,
}

impl OutputFile {
    /// Starts the file at `path`. A symbolic link stays, and the file that it leads to is written.
    /// A device, a pipe or `/dev/fd/N` is written in place.
    ///
    /// # Errors
    ///
    /// Besides what the system refuses: `path` is the file of `store`, or one whose owner and group
    /// this process may not give to the new file.
    pub fn create(store: &Store, path: impl AsRef<Path>) -> Result<Self> {
        Self::create_or_replace(store, path.as_ref(), true)
    }

    pub(super) fn create_or_replace(store: &Store, path: &Path, may_replace: bool) -> Result<Self> {
        let failed = |error| Error::from(error).context(format!("cannot write to {}", shown(path)));
        Self::at_path(store, path, may_replace).map_err(failed)
    }

    fn at_path(store: &Store, path: &Path, may_replace: bool) -> io::Result<Self> {
        // The system follows the links first, so one that it forbids is not followed by hand.
        let is_regular = match path.metadata() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            metadata => Some(metadata?.is_file()),
        };
        if is_regular == Some(true) && File::open(path).is_ok_and(|file| store.is_own_file(&file)) {
            return Err(io::Error::other("it is the store's own file"));
        }
        let Some(path) = end_of_links(path)?.filter(|_| is_regular != Some(false)) else {
            return Ok(Self { file: File::options().append(true).open(path)?, place: None });
        };
        let bytes = path.as_os_str().as_encoded_bytes();
        let is_folder = bytes.ends_with(b"/") || bytes.ends_with(b"/.");
        let (Some(folder), Some(name), false) = (path.parent(), path.file_name(), is_folder) else {
            return Err(io::Error::other("it does not name a file"));
        };
        let folder = fs::open(Path::new(".").join(folder), FOLDER, Mode::empty())?;
        Self::in_folder(store, folder, name, may_replace)
    }

    pub(super) fn in_folder(
        store: &Store,
        folder: OwnedFd,
        name: &OsStr,
        may_replace: bool,
    ) -> io::Result<Self> {
        let (file, place) = Place::begin(store, folder, name, may_replace)?;
        Ok(Self { file, place: Some(place) })
    }

    /// The file that is being written.
    pub fn as_file(&self) -> &File {
        &self.file
    }

    /// Gives the file its name.
    pub fn finish(self) -> Result<()> {
        Ok(self.place.map_or(Ok(()), |mut place| place.publish(&self.file))?)
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// Where the links at `path` lead, though nothing may be there yet. None for a descriptor.
fn end_of_links(path: &Path) -> io::Result<Option<PathBuf>> {
    let mut path = path.to_owned();
    for _ in 0..=MAX_LINKS {
        if DESCRIPTOR_PATHS.iter().any(|start| path.starts_with(start)) {
            return Ok(None);
        }
        let Ok(next) = path.read_link() else { return Ok(Some(path)) };
        path.pop();
        path.push(next);
    }
    Err(Errno::LOOP.into())
}
