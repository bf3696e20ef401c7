//! Noticing a file that changes while it is read.

use std::fs::File;
use std::io::{self, Read};
use std::time::SystemTime;

/// A file whose end is an error if it has changed, so that no mix of two versions gets stored.
///
/// A change is one of length or modification time. Pipes and devices are read as they are.
///
/// ```
/// use lobstore::folder::SteadyFile;
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("notes");
/// std::fs::write(&path, "one")?;
/// let input = SteadyFile::new(std::fs::File::open(&path)?)?;
/// std::fs::write(&path, "another")?;
/// assert!(lobstore::Store::in_memory()?.put("notes", input).is_err());
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Debug)]
pub struct SteadyFile {
    file: File,
    stamp: Option<(u64, SystemTime)>,
}

impl SteadyFile {
    /// Notes the state of `file` at this moment.
    pub fn new(file: File) -> io::Result<Self> {
        Ok(Self { stamp: stamp(&file)?, file })
    }

    /// Fails if the file has changed since [`SteadyFile::new`].
    pub fn check(&self) -> io::Result<()> {
        if stamp(&self.file)? != self.stamp {
            let message = "it changed while it was being read; try again when nothing writes to it";
            return Err(io::Error::other(message));
        }
        Ok(())
    }
}

/// The inode's own time is left out: a rename or a chmod moves it, and changes no byte.
fn stamp(file: &File) -> io::Result<Option<(u64, SystemTime)>> {
    let metadata = file.metadata()?;
    Ok(if metadata.is_file() { Some((metadata.len(), metadata.modified()?)) } else { None })
}

impl Read for SteadyFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.file.read(buffer)? {
            0 => self.check().map(|()| 0),
            count => Ok(count),
        }
    }
}
