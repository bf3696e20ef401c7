//! A value on its way into an import: reading it, and comparing it with the one that is there.

use std::io::{self, Read};

use super::metadata::FileMetadata;
use super::text_input::TextStart;
use crate::blob::Locator;
use crate::catalog::{Blob, BlobType};
use crate::error::Result;
use crate::exec::Text;
use crate::progress::Progress;

/// One value for an [`Importer`](super::Importer).
#[derive(Debug)]
pub struct Incoming<'a, R> {
    pub(super) key: &'a [u8],
    pub(super) input: R,
    pub(super) length_bytes: u64,
    pub(super) is_text: bool,
    pub(super) metadata: FileMetadata,
}

impl<'a, R: Read> Incoming<'a, R> {
    /// A binary value. All of `input` is stored, and is read once; the length only tells whether
    /// the blob that has the key could be equal.
    pub fn new(key: &'a [u8], input: R, length_bytes: u64) -> Self {
        Self { key, input, length_bytes, is_text: false, metadata: FileMetadata::default() }
    }

    /// Whether to store it as text, if it is valid UTF-8.
    pub fn text(self, is_text: bool) -> Self {
        Self { is_text, ..self }
    }

    /// The mode and time of its file, which are kept if the options say so.
    pub fn metadata(self, metadata: FileMetadata) -> Self {
        Self { metadata, ..self }
    }
}

/// A binary blob as the text that `put --text` would make of it, with any doubt about its set.
pub(super) fn as_text(blob: &Blob) -> Result<Option<(Blob, Option<String>)>> {
    let start = TextStart::read(blob.data().reader())?;
    if blob.blob_type() != BlobType::BINARY || start.refuse_utf32().is_err() {
        return Ok(None);
    }
    let charset = start.marked().unwrap_or_default();
    match Text::decode(blob.data(), charset) {
        Err(error) if error.sqlstate() == "22021" => Ok(None),
        Err(error) => Err(error),
        Ok(_) => {
            let text = BlobType::text(charset).with_bom(start.marked().is_some());
            Ok(Some((blob.clone().with_type(text), start.wrong_look(charset))))
        }
    }
}

/// Reads `input` until it differs from `old`, and gives all that it took: a start of `old`, and
/// the bytes after that. None if the two are equal.
pub(super) fn difference(
    old: &Locator,
    input: &mut impl Read,
) -> io::Result<Option<(Locator, Vec<u8>)>> {
    let (mut same_bytes, mut next) = (0, Vec::new());
    for chunk in old.chunks() {
        let Ok(chunk) = chunk else { return Ok(Some((old.slice(..same_bytes), next))) };
        next.reserve(chunk.len());
        input.take(chunk.len() as u64).read_to_end(&mut next)?;
        if next != *chunk {
            return Ok(Some((old.slice(..same_bytes), next)));
        }
        same_bytes += next.len() as u64;
        next.clear();
    }
    // Some files, such as those in /proc, hold more than their length says.
    Ok((input.take(1).read_to_end(&mut next)? > 0).then(|| (old.clone(), next)))
}

/// Tells a failure of the input, which costs one value, from one of the store, which ends all.
pub(super) struct Watched<'a, R> {
    pub input: R,
    pub progress: &'a Progress,
    pub failure: Option<String>,
}

impl<R: Read> Read for Watched<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let outcome = self.input.read(buffer);
        self.failure = outcome.as_ref().err().map(ToString::to_string);
        let count = outcome?;
        self.progress.advance(count as u64)?;
        Ok(count)
    }
}
