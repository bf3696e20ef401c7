//! What the places that an export writes to have in common.

use std::io::{self, Write};

use super::metadata::FileMetadata;
use crate::catalog::Blob;
use crate::error::Result;
use crate::progress::Progress;

/// A file or folder to write.
pub(super) struct Item<'a> {
    /// Without the slash that ends a folder's key.
    pub path: &'a [u8],
    pub blob: &'a Blob,
    pub metadata: FileMetadata,
    pub is_folder: bool,
}

impl<'a> Item<'a> {
    /// None for the folder whose key is the prefix, since that is the target itself.
    pub fn new(key: &'a [u8], prefix_bytes: usize, blob: &'a Blob) -> Result<Option<Self>> {
        let (metadata, path) = (FileMetadata::of(blob)?, &key[prefix_bytes..]);
        let is_folder = key.ends_with(b"/") && blob.is_empty() && metadata.mode.is_some();
        let path = if is_folder { path.strip_suffix(b"/") } else { Some(path) };
        Ok(path.map(|path| Self { path, blob, metadata, is_folder }))
    }
}

pub(super) trait Target {
    /// Returns the length of the file.
    fn write(&mut self, item: &Item) -> Result<u64>;

    /// Whether a failure has left it unfit for more.
    fn is_broken(&self) -> bool {
        false
    }
}

/// The folders of a path that cannot lead outside the target, and its last part.
pub(super) fn plain_parts(path: &[u8]) -> io::Result<(Vec<&[u8]>, &[u8])> {
    let mut parts: Vec<_> = path.split(|byte| *byte == b'/').collect();
    let is_plain = |part: &&[u8]| !matches!(*part, b"" | b"." | b"..") && !part.contains(&0);
    match (parts.iter().all(is_plain), parts.pop()) {
        (true, Some(name)) => Ok((parts, name)),
        _ => Err(io::Error::other("the key is not a plain relative path; rename it with mv")),
    }
}

pub(super) struct Counted<'a, W> {
    pub output: W,
    pub progress: &'a Progress,
}

impl<W: Write> Write for Counted<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.output.write(bytes)?;
        self.progress.advance(count as u64)?;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}
