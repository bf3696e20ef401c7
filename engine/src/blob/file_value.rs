//! An ordinary file as a value.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::{Chunk, Derived, Locator};
use crate::error::{Error, Result};
use crate::file::{Buffer, DiskFile, Storage};

/// The files of a kernel claim a length of none or of a page, whatever they hold.
const DOUBTED_BYTES: u64 = 64 << 10;

/// The bytes of a regular file, read when they are needed. If it may not have the length that it
/// claims, they are what `copy` makes of reading it to its end.
pub(crate) fn file_value(
    file: File,
    path: &Path,
    copy: impl FnOnce(&mut dyn Read) -> Result<Locator>,
) -> Result<Locator> {
    let stamp = stamp_of(&file)?;
    let value = FileValue { file: Arc::new(file), path: path.into(), stamp };
    let (length_bytes, disk_file) = (stamp.0, DiskFile::new(value.file.clone()));
    let has_byte = |offset| disk_file.read_at(offset, &mut [0]).is_ok();
    if length_bytes > DOUBTED_BYTES && has_byte(length_bytes - 1) && !has_byte(length_bytes) {
        return Locator::derived(value, length_bytes);
    }
    value.checked(copy(&mut &*value.file))
}

/// A length and a time of modification. Renaming or deleting a file changes neither.
type Stamp = (u64, Option<SystemTime>);

fn stamp_of(file: &File) -> Result<Stamp> {
    let metadata = file.metadata()?;
    Ok((metadata.len(), metadata.modified().ok()))
}

struct FileValue {
    file: Arc<File>,
    path: PathBuf,
    stamp: Stamp,
}

impl FileValue {
    /// What was read, unless the file has changed since it was opened.
    fn checked<T>(&self, read: Result<T>) -> Result<T> {
        match stamp_of(&self.file)? == self.stamp {
            true => {
                read.map_err(|error| error.context(format_args!("cannot read {:?}", self.path)))
            }
            false => Err(self.changed()),
        }
    }

    fn changed(&self) -> Error {
        let path = &self.path;
        Error::invalid(format!(
            "{path:?} changed while it was being read; try again, or use a copy"
        ))
    }
}

impl Derived for FileValue {
    fn chunk(&self, start: u64, want_bytes: usize) -> Result<Chunk> {
        let mut bytes = Buffer::zeroed(want_bytes);
        match DiskFile::new(self.file.clone()).read_at(start, &mut bytes) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => Err(self.changed()),
            read => self.checked(read.map_err(Error::from)).map(|()| Chunk::buffered(bytes)),
        }
    }
}
