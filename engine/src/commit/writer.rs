//! Streaming a new blob into a store.

use std::io::{self, Read, Write};
use std::sync::Arc;

use lobstore_format::v2::Record;
use lobstore_format::{SIDE_CONTENT_BYTES, ValueSettings};

use crate::blob::summary::{Shape, Summariser};
use crate::blob::tree::Builder;
use crate::catalog::{self, Blob, BlobType};
use crate::error::{Error, Result};
use crate::pages::{Gatherer, Holds, PageReader, Space};

/// A stream into a new blob, made by [`Store::writer`](crate::Store::writer). It needs no length
/// and holds no lock.
///
/// The finished blob is a temporary: it can be read, searched and sliced, and its pages are free
/// again once it is dropped, unless it was stored under a name. Dropping the writer unfinished
/// leaves nothing behind. After an error, every later call fails the same way.
///
/// ```
/// use std::io::Write;
///
/// let store = lobstore::Store::in_memory()?;
/// let mut writer = store.writer()?;
/// writeln!(writer, "first line")?;
/// store.set("log", writer.finish()?)?;
/// assert_eq!(store.get("log")?.len(), 11);
/// # Ok::<(), lobstore::Error>(())
/// ```
pub struct BlobWriter {
    space: Arc<Space>,
    blob_type: BlobType,
    settings: ValueSettings,
    data: Builder,
    summariser: Option<Box<Summariser>>,
    segments: Option<SegmentEnds>,
    failure: Option<Error>,
}

struct SegmentEnds {
    ends: Builder,
    last_end: u64,
    longest_bytes: u64,
}

impl BlobWriter {
    pub(crate) fn new(space: &Arc<Space>, blob_type: BlobType, settings: ValueSettings) -> Self {
        let data = Builder::new(space, blob_type.charset(), space.pager.page_size.content_bytes());
        let data = data.compressing(settings.compression());
        let summariser =
            settings.is_indexed().then(|| Summariser::new(space, Shape::STANDARD).into());
        Self {
            space: space.clone(),
            blob_type,
            settings,
            data,
            summariser,
            segments: None,
            failure: None,
        }
    }

    /// The same writer, which has no bytes yet, with its short writes left waiting in `gatherer`.
    pub(super) fn gathering(self, gatherer: Option<&Arc<Gatherer>>) -> Self {
        Self { data: self.data.gathering(gatherer), ..self }
    }

    fn attempt(&mut self, step: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)?;
        step(self).inspect_err(|error| {
            // The pages written so far may be the ones that a delete needs on a full disk.
            *self = Self {
                failure: Some(error.clone()),
                ..Self::new(&self.space, self.blob_type, self.settings)
            };
        })
    }

    pub(super) fn push_stream(&mut self, input: &mut dyn Read) -> Result<()> {
        self.attempt(|Self { data, summariser, .. }| match summariser {
            Some(summariser) => summariser.overhear(input, |input| data.push_stream(input)),
            None => data.push_stream(input),
        })
    }

    fn push_bytes(&mut self, bytes: &[u8]) -> Result<()> {
        self.data.push_bytes(bytes)?;
        self.summariser.as_mut().map_or(Ok(()), |summariser| summariser.push(bytes))
    }

    /// Writes `bytes` and ends a segment there, which makes this a segmented blob. Bytes from
    /// `write` since the last boundary belong to the segment too, so it may have any length.
    pub fn put_segment(&mut self, bytes: &[u8]) -> Result<()> {
        self.attempt(|writer| {
            writer.push_bytes(bytes)?;
            let segments = writer.segments.get_or_insert_with(|| SegmentEnds {
                ends: Builder::new(&writer.space, None, SIDE_CONTENT_BYTES),
                last_end: 0,
                longest_bytes: 0,
            });
            let end = writer.data.length_bytes();
            segments.longest_bytes = segments.longest_bytes.max(end - segments.last_end);
            segments.last_end = end;
            segments.ends.push_bytes(&end.to_le_bytes())
        })
    }

    /// Writes all that `input` yields, then finishes. It saves the copy that `io::copy` makes.
    pub fn finish_with(mut self, mut input: impl Read) -> Result<Blob> {
        self.push_stream(&mut input)?;
        self.finish()
    }

    /// Ends the stream.
    ///
    /// # Errors
    ///
    /// `InvalidInput` for text that is malformed or stops inside a character, `Full`, and the error
    /// of any earlier write.
    pub fn finish(self) -> Result<Blob> {
        let (pager, blob_type) = (self.space.pager.clone(), self.blob_type);
        let (record, holds) = self.into_record()?;
        let blob = Blob::of_record(None, record, &PageReader::of_drafts(&pager, holds));
        let blob = blob.ok_or_else(|| Error::invalid("the bytes do not fit the blob's type"))?;
        let blob = blob.with_type(blob_type);
        Ok(blob.clone().with_type(blob.true_type()?))
    }

    /// The record makes no claim of a byte-order mark, since nothing has looked for one.
    pub(super) fn into_record(mut self) -> Result<(Record, Holds)> {
        self.attempt(|_| Ok(()))?;
        if self.segments.as_ref().is_some_and(|open| open.last_end < self.data.length_bytes()) {
            self.put_segment(&[])?;
        }
        let mut record = catalog::new_record();
        record.type_tag = self.blob_type.with_bom(false).to_tag();
        record.settings = self.settings;
        let mut data = self.data.finish()?;
        record.data = data.content;
        if let Some(summariser) = self.summariser
            && let Some((summaries, holds)) = summariser.finish()?
        {
            record.summaries = Some(summaries);
            data.holds.add(holds);
        }
        if let Some(SegmentEnds { ends, longest_bytes, .. }) = self.segments {
            let ends = ends.finish()?;
            data.holds.add(ends.holds);
            record.segments =
                Some(lobstore_format::v2::Segments { longest_bytes, ends: ends.content });
        }
        Ok((record, data.holds))
    }
}

impl Write for BlobWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|writer| writer.push_bytes(bytes))?;
        Ok(bytes.len())
    }

    /// Nothing is durable before a commit, so there is nothing to flush.
    fn flush(&mut self) -> io::Result<()> {
        Ok(self.attempt(|_| Ok(()))?)
    }
}

impl std::fmt::Debug for BlobWriter {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "BlobWriter({} bytes)", self.data.length_bytes())
    }
}
