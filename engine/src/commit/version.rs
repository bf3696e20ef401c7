//! Writing a stream as a new version of a stored value, whose pages it shares where it can.

use std::io::{Read, Write};
use std::sync::Arc;

use super::BlobWriter;
use crate::blob::Locator;
use crate::catalog::Blob;
use crate::error::{Error, Result};
use crate::exec::delta::{Part, SHORTEST_RUN_BYTES, divide};
use crate::pages::{PageReader, Space};

/// New bytes wait in memory up to this many in a row, so that they are written with their seams.
const LONGEST_LITERAL_BYTES: usize = 256 << 10;
/// The parts so far become one tree once they take about this much memory.
const MOST_HELD_BYTES: usize = 8 << 20;
const PART_BYTES: usize = 1 << 10;

/// A value that is written but for its seams, which storing it adds.
pub(crate) struct Version {
    pub blob: Blob,
    pub shared_bytes: u64,
}

/// Makes all that `input` yields the bytes of a blob that is otherwise `like`. The settings of `like`
/// are complete, and `base` is stored in `space` with the same compression.
pub(crate) fn write_version(
    space: &Arc<Space>,
    base: &Locator,
    like: &Blob,
    mut input: impl Read,
) -> Result<Version> {
    let (value, literal) = Default::default();
    let mut parts = Parts { space, like, value, literal, writer: None, held_bytes: 0 };
    if base.len() < SHORTEST_RUN_BYTES as u64 {
        let value = parts.new_writer().finish_with(input)?.data().clone();
        return Ok(Version { blob: parts.blob_of(value), shared_bytes: 0 });
    }
    let mut shared_bytes = 0;
    divide(base, like.blob_type().charset(), &mut input, &mut |part| match part {
        Part::New(bytes) => parts.push_new(bytes),
        Part::Shared(range) => {
            shared_bytes += range.end - range.start;
            parts.push_shared(base.slice(range))
        }
    })?;
    parts.end_new()?;
    Ok(Version { blob: parts.blob_of(parts.value.clone()), shared_bytes })
}

struct Parts<'a> {
    space: &'a Arc<Space>,
    like: &'a Blob,
    value: Locator,
    /// The new bytes after `value` are in one of these two.
    literal: Vec<u8>,
    writer: Option<BlobWriter>,
    held_bytes: usize,
}

impl Parts<'_> {
    fn new_writer(&self) -> BlobWriter {
        BlobWriter::new(self.space, self.like.blob_type(), self.like.settings())
    }

    fn blob_of(&self, value: Locator) -> Blob {
        let mut blob = self.like.edited(value);
        blob.boundaries.clone_from(&self.like.boundaries);
        blob
    }

    fn push_new(&mut self, bytes: &[u8]) -> Result<()> {
        if self.writer.is_none() && self.literal.len() + bytes.len() > LONGEST_LITERAL_BYTES {
            let mut writer = self.new_writer();
            writer.write_all(&std::mem::take(&mut self.literal))?;
            self.writer = Some(writer);
        }
        match &mut self.writer {
            Some(writer) => writer.write_all(bytes)?,
            None => self.literal.extend_from_slice(bytes),
        }
        Ok(())
    }

    fn end_new(&mut self) -> Result<()> {
        self.held_bytes += self.literal.capacity() + PART_BYTES;
        self.value = match self.writer.take() {
            Some(writer) => self.value.concat(writer.finish()?.data())?,
            None => self.value.concat(std::mem::take(&mut self.literal))?,
        };
        Ok(())
    }

    fn push_shared(&mut self, run: Locator) -> Result<()> {
        self.end_new()?;
        self.value = self.value.concat(run)?;
        if self.held_bytes > MOST_HELD_BYTES {
            let so_far = self.like.edited(std::mem::take(&mut self.value));
            let (record, holds) = so_far.draft(self.space)?;
            let pages = PageReader::of_drafts(&self.space.pager, holds);
            let written = Blob::of_record(None, record, &pages)
                .ok_or_else(|| Error::invalid("the bytes do not fit the blob's type"))?;
            (self.value, self.held_bytes) = (written.data().clone(), 0);
        }
        Ok(())
    }
}
