//! DB2's file references: a file as a value, and a value written to a file.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use super::Value;
use crate::blob::{Locator, file_value};
use crate::error::{Error, Result};
use crate::exec::Spool;
use crate::sql::state::{self, error};

/// What [`Value::write_to_file`] does about a file that exists. Each mode creates a missing one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileMode {
    /// Fails with [`ErrorKind::AlreadyExists`](crate::ErrorKind::AlreadyExists).
    Create,
    /// Replaces the file, once the whole value is written.
    Overwrite,
    /// Adds to its end.
    Append,
}

impl Value {
    /// A regular file as a binary string, to bind as a parameter. A long one is read as it is
    /// used. A short one is read at once, as is one that misstates its length, as those under
    /// `/proc` and `/sys` do.
    ///
    /// # Errors
    ///
    /// It fails if the path is not a regular file that can be read. Once the file's length or
    /// time of modification has changed, a read of the value fails and names the file.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let open = || match fs::metadata(path)?.is_file() {
            true => Ok(File::open(path)?),
            false => Err(Error::invalid("it is not a regular file")),
        };
        let file = open().map_err(|error| error.context(format!("cannot read {path:?}")))?;
        file_value(file, path, |stream| Spool::default().take_in(stream)).map(Self::Binary)
    }

    /// Streams [`to_bytes`](Self::to_bytes) to a file, and returns their count. After a failure
    /// the file is as it was.
    ///
    /// # Errors
    ///
    /// NULL is SQLSTATE 22004. [`FileMode::Create`] fails on a file that exists.
    pub fn write_to_file(&self, path: impl AsRef<Path>, mode: FileMode) -> Result<u64> {
        if self.is_null() {
            return Err(error(state::NULL_NOT_ALLOWED, "NULL cannot be written to a file"));
        }
        let (path, bytes) = (path.as_ref(), self.to_bytes()?);
        let written = match (mode, path.exists()) {
            (FileMode::Append, true) => append(path, &bytes),
            (FileMode::Overwrite, true) => replace(path, &bytes),
            _ => create(path, &bytes),
        };
        written
            .map(|()| bytes.len())
            .map_err(|error| error.context(format!("cannot write {path:?}")))
    }
}

fn copy(bytes: &Locator, mut file: &File) -> Result<()> {
    bytes.chunks().try_for_each(|chunk| Ok(file.write_all(&chunk?)?))
}

fn create(path: &Path, bytes: &Locator) -> Result<()> {
    copy(bytes, &File::create_new(path)?).inspect_err(|_| drop(fs::remove_file(path)))
}

fn append(path: &Path, bytes: &Locator) -> Result<()> {
    let file = File::options().append(true).open(path)?;
    let old_bytes = file.metadata()?.len();
    copy(bytes, &file).inspect_err(|_| drop(file.set_len(old_bytes)))
}

/// Writes beside the file and renames, as the value may be read from the very file it replaces.
fn replace(path: &Path, bytes: &Locator) -> Result<()> {
    let path = path.canonicalize()?;
    let file = File::options().write(true).open(&path)?;
    let metadata = file.metadata()?;
    if !metadata.is_file() {
        return copy(bytes, &file);
    }
    let replacement = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(&path))?;
    replacement.as_file().set_permissions(metadata.permissions())?;
    copy(bytes, replacement.as_file())?;
    Ok(replacement.persist(&path).map(drop).map_err(|failure| failure.error)?)
}
