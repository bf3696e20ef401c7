//! SQLite archives, whose `data` is a zlib stream wherever that is shorter than the file.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

use flate2::read::ZlibDecoder;
use lobstore::folder::FileMetadata;
use rustix::fs::FileType;

/// A table with all of these is an archive, whatever its name.
pub const COLUMNS: [&str; 5] = ["name", "mode", "mtime", "sz", "data"];

/// Only a regular file is opened, since a look into a pipe would use up its start.
pub fn is_database(path: &Path) -> bool {
    let mut start = [0; 16];
    path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *b"SQLite format 3\0"
}

pub fn metadata(mode: Option<i64>, seconds: Option<i64>) -> FileMetadata {
    let modified = seconds.and_then(|seconds| match Duration::from_secs(seconds.unsigned_abs()) {
        span if seconds < 0 => UNIX_EPOCH.checked_sub(span),
        span => UNIX_EPOCH.checked_add(span),
    });
    FileMetadata::new(mode.and_then(|mode| mode.try_into().ok()), modified)
}

pub fn has_type(metadata: FileMetadata, file_type: FileType) -> bool {
    metadata.mode.is_some_and(|mode| FileType::from_raw_mode(mode as _) == file_type)
}

/// A file of an archive, which fails unless it has the length that its row states.
pub struct Inflated<R> {
    decoder: ZlibDecoder<R>,
    left_bytes: u64,
}

impl<R: Read> Inflated<R> {
    pub fn new(data: R, length_bytes: u64) -> Self {
        Self { decoder: ZlibDecoder::new(data), left_bytes: length_bytes }
    }
}

impl<R: Read> Read for Inflated<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.decoder.read(buffer)?;
        let ends_early = count == 0 && self.left_bytes > 0 && !buffer.is_empty();
        let left_bytes = self.left_bytes.checked_sub(count as u64).filter(|_| !ends_early);
        self.left_bytes = left_bytes
            .ok_or_else(|| io::Error::other("its data does not inflate to the length in sz"))?;
        Ok(count)
    }
}
