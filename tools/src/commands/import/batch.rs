//! Gathering imported values into commits, and keeping the tally.

use std::fmt::Display;
use std::io::{self, Read, Seek};
use std::time::{Duration, Instant};

use lobstore::{Blob, BlobType, Charset, MAX_KEY_BYTES, Store, Transaction};

use crate::failure::{Context, warn};
use crate::output::Output;
use crate::printable::{count, size};
use crate::text::is_malformed_text;
use crate::{Failure, Result};

/// A batch ends at whichever of these comes first. They bound its memory, and what an
/// interruption costs.
const BATCH_BLOBS: u64 = 2000;
const BATCH_BYTES: u64 = 128 << 20;
const BATCH_TIME: Duration = Duration::from_secs(2);

/// One value to import.
pub struct Incoming<'a, R> {
    /// What messages call it.
    pub source: &'a dyn Display,
    pub key: &'a [u8],
    pub input: R,
    pub length_bytes: u64,
    /// Whether to store it as text, if it is valid UTF-8.
    pub is_text: bool,
}

struct Batch {
    transaction: Transaction,
    started: Instant,
    blob_count: u64,
    bytes: u64,
}

pub struct Batches<'a> {
    pub store: &'a Store,
    prefix: &'a [u8],
    open: Option<Batch>,
    imported_count: u64,
    imported_bytes: u64,
    unchanged_count: u64,
    skipped_count: u64,
    unreadable_count: u64,
}

impl<'a> Batches<'a> {
    pub fn new(store: &'a Store, prefix: &'a [u8]) -> Self {
        Self {
            store,
            prefix,
            open: None,
            imported_count: 0,
            imported_bytes: 0,
            unchanged_count: 0,
            skipped_count: 0,
            unreadable_count: 0,
        }
    }

    /// Reports something that is left out by rule.
    pub fn skip(&mut self, source: impl Display, reason: impl Display) {
        self.skipped_count += 1;
        warn(format_args!("skipped {source}: {reason}"));
    }

    /// Reports something that should have been imported. The command will fail at its end.
    pub fn skip_unreadable(&mut self, source: impl Display, cause: impl Display) {
        self.unreadable_count += 1;
        self.skip(source, format_args!("it is unreadable: {cause}"));
    }

    pub fn add(&mut self, value: Incoming<'_, impl Read + Seek>) -> Result {
        let key = [self.prefix, value.key].concat();
        if key.len() > MAX_KEY_BYTES {
            self.skip(value.source, format_args!("its key is over {MAX_KEY_BYTES} bytes long"));
            return Ok(());
        }
        let mut input = Watched { input: value.input, failure: None };
        // Whatever keeps the old blob from being read, replacing it is right.
        if let Ok(Some(old)) = self.store.blob(&key)
            && old.len() == value.length_bytes
            && has_bytes(&old, &mut input)
        {
            self.unchanged_count += 1;
            return Ok(());
        }
        match (self.write(&mut input, value.is_text), input.failure) {
            (Err(_), Some(cause)) => self.skip_unreadable(value.source, cause),
            (written, _) => written
                .and_then(|blob| self.set(&key, &blob))
                .context(format_args!("cannot import {}", value.source))?,
        }
        Ok(())
    }

    fn write(
        &self,
        input: &mut Watched<impl Read + Seek>,
        is_text: bool,
    ) -> lobstore::Result<Blob> {
        let mut write_as =
            |blob_type| self.store.writer_of(blob_type)?.finish_with(input.rewound()?);
        match is_text.then(|| write_as(BlobType::text(Charset::UTF8))) {
            Some(Err(error)) if is_malformed_text(&error) => write_as(BlobType::BINARY),
            Some(written) => written,
            None => write_as(BlobType::BINARY),
        }
    }

    fn set(&mut self, key: &[u8], blob: &Blob) -> lobstore::Result<()> {
        let mut batch = match self.open.take() {
            Some(batch) => batch,
            None => {
                let transaction = self.store.begin()?;
                Batch { transaction, started: Instant::now(), blob_count: 0, bytes: 0 }
            }
        };
        batch.transaction.set(key, blob)?;
        batch.blob_count += 1;
        batch.bytes += blob.len();
        let is_full = batch.blob_count >= BATCH_BLOBS
            || batch.bytes >= BATCH_BYTES
            || batch.started.elapsed() >= BATCH_TIME;
        self.open = Some(batch);
        if is_full { self.commit() } else { Ok(()) }
    }

    fn commit(&mut self) -> lobstore::Result<()> {
        if let Some(batch) = self.open.take() {
            batch.transaction.commit()?;
            self.imported_count += batch.blob_count;
            self.imported_bytes += batch.bytes;
        }
        Ok(())
    }

    /// Commits the last batch, and prints the tally.
    pub fn finish(mut self) -> Result {
        self.commit()?;
        let summary = format!(
            "imported {} of {}; {} unchanged, {} skipped",
            count(self.imported_count, "blob"),
            size(self.imported_bytes),
            self.unchanged_count,
            self.skipped_count
        );
        match self.unreadable_count {
            0 => Output::print(summary),
            unreadable => Err(Failure::new(format_args!("{summary}, {unreadable} as unreadable"))),
        }
    }
}

fn has_bytes(blob: &Blob, input: &mut impl Read) -> bool {
    let mut buffer = Vec::new();
    let is_prefix = blob.data().chunks().all(|chunk| {
        chunk.is_ok_and(|chunk| {
            buffer.resize(chunk.len(), 0);
            input.read_exact(&mut buffer).is_ok() && buffer == *chunk
        })
    });
    // Some files, such as those in /proc, hold more than their length says.
    is_prefix && input.read(&mut [0]).is_ok_and(|count| count == 0)
}

/// Tells a failure of the input, which costs one value, from one of the store, which ends all.
struct Watched<R> {
    input: R,
    failure: Option<String>,
}

impl<R: Read + Seek> Watched<R> {
    fn rewound(&mut self) -> io::Result<&mut Self> {
        let outcome = self.input.rewind();
        self.failure = outcome.as_ref().err().map(ToString::to_string);
        outcome.map(|()| self)
    }
}

impl<R: Read> Read for Watched<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let outcome = self.input.read(buffer);
        self.failure = outcome.as_ref().err().map(ToString::to_string);
        outcome
    }
}
