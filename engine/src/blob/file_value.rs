//! An ordinary file as a value.

use std::fs::File;
use std::io::ErrorKind::UnexpectedEof;
use std::sync::Arc;

use super::{Chunk, Derived, Locator};
use crate::error::{Error, Result};
use crate::file::{Buffer, DiskFile, Storage};

struct FileValue(DiskFile);

impl Derived for FileValue {
    fn chunk(&self, start: u64, want_bytes: usize) -> Result<Chunk> {
        let mut bytes = Buffer::zeroed(want_bytes);
        match self.0.read_at(start, &mut bytes) {
            Ok(()) => Ok(Chunk::buffered(bytes)),
            Err(error) if error.kind() == UnexpectedEof => {
                Err(Error::invalid("the input file shrank while it was being read"))
            }
            Err(error) => Err(Error::from(error).context("cannot read the input file")),
        }
    }
}

impl Locator {
    /// The bytes of a regular file, up to its present length, read when they are needed.
    pub(crate) fn from_file(file: File) -> Result<Self> {
        let file = DiskFile::new(Arc::new(file));
        let length_bytes = file.size()?;
        Self::derived(FileValue(file), length_bytes)
    }
}
