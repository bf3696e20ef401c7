//! Gives random access to streams that can be read only once.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Weak};

use parking_lot::Mutex;

use crate::blob::{Derived, Locator, Piece};
use crate::error::{Error, Result};
use crate::exec::lazy::derived_as;
use crate::file::{Buffer, DiskFile, Storage};
use crate::pages::Chunk;

const IN_MEMORY_BYTES: u64 = 1 << 20;
/// Streams have a file each, whose space is free once the value is dropped, until this many are
/// open. Then they share one.
const MAX_FILES: usize = 32;

/// The temporary files of one piece of work.
#[derive(Default)]
pub(crate) struct Spool(Mutex<Vec<Weak<SpoolFile>>>);

impl Spool {
    /// Keeps a short stream in memory, and a longer one in a file.
    pub fn take_in(&self, mut stream: impl Read) -> Result<Locator> {
        let mut head = Vec::new();
        if (stream.by_ref().take(IN_MEMORY_BYTES).read_to_end(&mut head)? as u64) < IN_MEMORY_BYTES
        {
            return Ok(head.into());
        }
        self.file()?.append(head.as_slice().chain(stream))
    }

    fn file(&self) -> Result<Arc<SpoolFile>> {
        let mut files = self.0.lock();
        files.retain(|file| file.strong_count() > 0);
        match files.get(MAX_FILES - 1).and_then(Weak::upgrade) {
            Some(shared) => Ok(shared),
            None => SpoolFile::new().inspect(|file| files.push(Arc::downgrade(file))),
        }
    }
}

/// A temporary file that has no name, and lasts as long as any value in it.
pub(crate) struct SpoolFile {
    file: Arc<File>,
    appending: Mutex<()>,
}

impl SpoolFile {
    pub fn new() -> Result<Arc<Self>> {
        let file = tempfile::tempfile().map_err(|error| {
            let folder = std::env::temp_dir();
            Error::from(error).context(format_args!("cannot make a temporary file in {folder:?}"))
        })?;
        Ok(Arc::new(Self { file: file.into(), appending: Mutex::default() }))
    }

    pub fn append(self: &Arc<Self>, mut stream: impl Read) -> Result<Locator> {
        let (_appending, mut file) = (self.appending.lock(), &*self.file);
        let start = file.seek(SeekFrom::End(0))?;
        let length_bytes = io::copy(&mut stream, &mut file)?;
        Locator::derived(Spooled { spool_file: self.clone(), start }, length_bytes)
    }

    /// Whether the bytes of `piece` are in any such file.
    pub fn holds(piece: &Piece) -> bool {
        derived_as::<Spooled>(piece).is_some()
    }
}

struct Spooled {
    spool_file: Arc<SpoolFile>,
    start: u64,
}

impl Derived for Spooled {
    fn chunk(&self, start: u64, want_bytes: usize) -> Result<Chunk> {
        let mut bytes = Buffer::zeroed(want_bytes);
        let read =
            DiskFile::new(self.spool_file.file.clone()).read_at(self.start + start, &mut bytes);
        read.map_err(|error| Error::from(error).context("cannot read a temporary file"))?;
        Ok(Chunk::buffered(bytes))
    }
}
