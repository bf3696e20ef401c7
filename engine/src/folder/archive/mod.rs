//! Archives in and out.

mod headers;
mod sparse;
mod stream;
mod tar_in;
mod tar_out;
mod zip_in;

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::Path;

use self::stream::{Format, START_BYTES};
use super::import::ImportOptions;
use super::importer::ImportReport;
use super::notice::{Notice, shown};
use super::steady_file::SteadyFile;
use crate::error::{Error, Result};
use crate::store::Store;

impl ImportOptions {
    /// Stores the files of the tar or zip archive at `path`, whose contents tell which it is.
    ///
    /// # Errors
    ///
    /// As [`import_tar`](Self::import_tar) and [`import_zip`](Self::import_zip).
    pub fn import_archive(
        &self,
        store: &Store,
        path: impl AsRef<Path>,
        notify: impl FnMut(Notice),
    ) -> Result<ImportReport> {
        let name = shown(&path);
        let failed = |error| Error::from(error).context(format_args!("cannot read {name}"));
        let (file, mut start) = (File::open(path).map_err(failed)?, [0; START_BYTES]);
        // A pipe refuses this, and can only be a tar stream.
        if file.read_exact_at(&mut start[..4], 0).is_ok()
            && file.read_at(&mut start, 0).is_ok()
            && Format::of(&start) == Format::Zip
        {
            return self.import_zip(store, &name, file, notify);
        }
        self.import_tar(store, &name, SteadyFile::new(file).map_err(failed)?, notify)
    }
}

fn unreadable(name: &str, cause: impl std::fmt::Display) -> Error {
    // The cause may quote the archive.
    Error::invalid(format!("cannot read {name}: {}", shown(cause.to_string())))
}

/// A file of an archive, which fails unless it has the length that its header states.
struct Exact<R> {
    input: R,
    left_bytes: u64,
}

impl<R: Read> Read for Exact<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if buffer.is_empty() {
            return Ok(0);
        }
        let count = self.input.read(buffer)?;
        let ends_early = count == 0 && self.left_bytes > 0;
        let left_bytes = self.left_bytes.checked_sub(count as u64).filter(|_| !ends_early);
        self.left_bytes = left_bytes
            .ok_or_else(|| io::Error::other("its length is not the one that the archive states"))?;
        Ok(count)
    }
}
