//! Gathering imported values into commits, and keeping the tally.

use std::fmt::{self, Display};
use std::io::{self, Cursor, Read};
use std::time::{Duration, Instant};

use super::notice::{Notice, NoticeKind};
use crate::blob::Locator;
use crate::catalog::{Blob, BlobType, MAX_KEY_BYTES};
use crate::charset::Charset;
use crate::commit::Transaction;
use crate::error::Result;
use crate::exec::Text;
use crate::progress::Progress;
use crate::store::Store;

/// A batch ends at whichever of these comes first. They bound its memory, and what an
/// interruption costs.
const BATCH_BLOBS: u64 = 2000;
const BATCH_BYTES: u64 = 128 << 20;
const BATCH_TIME: Duration = Duration::from_secs(2);

/// What an import did. It is complete if `failed` is 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ImportReport {
    /// The blobs that were written.
    pub blobs: u64,
    /// Their total length.
    pub bytes: u64,
    /// The values that the store had already.
    pub unchanged: u64,
    /// What was left out by rule.
    pub skipped: u64,
    /// What could not be read, or changed while it was.
    pub failed: u64,
}

/// One value for an [`Importer`].
#[derive(Debug)]
pub struct Incoming<'a, R> {
    key: &'a [u8],
    input: R,
    length_bytes: u64,
    is_text: bool,
}

impl<'a, R: Read> Incoming<'a, R> {
    /// A binary value. All of `input` is stored, and is read once; the length only tells whether
    /// the blob that has the key could be equal.
    pub fn new(key: &'a [u8], input: R, length_bytes: u64) -> Self {
        Self { key, input, length_bytes, is_text: false }
    }

    /// Whether to store it as text, if it is valid UTF-8.
    pub fn text(self, is_text: bool) -> Self {
        Self { is_text, ..self }
    }
}

struct Batch {
    transaction: Transaction,
    started: Instant,
    blob_count: u64,
    bytes: u64,
}

/// An import that is handed its values one by one, made by
/// [`ImportOptions::importer`](super::ImportOptions::importer).
///
/// It commits after 2,000 blobs, 128 MiB or two seconds, and leaves a blob with equal bytes alone.
/// Dropping it unfinished loses the last batch.
///
/// ```
/// use lobstore::folder::{ImportOptions, Incoming};
///
/// let store = lobstore::Store::in_memory()?;
/// let mut importer = ImportOptions::new().importer(&store, |notice| eprintln!("{notice}"))?;
/// importer.add("row 1", Incoming::new(b"greeting", &b"hello"[..], 5).text(true))?;
/// importer.skip("row 2", "its data is NULL");
/// let report = importer.finish()?;
/// assert_eq!((report.blobs, report.skipped), (1, 1));
/// # Ok::<(), lobstore::Error>(())
/// ```
pub struct Importer<'a> {
    store: &'a Store,
    prefix: Vec<u8>,
    progress: Progress,
    pub(super) notify: Box<dyn FnMut(Notice) + 'a>,
    open: Option<Batch>,
    report: ImportReport,
}

impl<'a> Importer<'a> {
    pub(super) fn new(
        store: &'a Store,
        prefix: Vec<u8>,
        progress: Progress,
        notify: Box<dyn FnMut(Notice) + 'a>,
    ) -> Self {
        Self { store, prefix, progress, notify, open: None, report: ImportReport::default() }
    }

    /// Reports something that is left out by rule.
    pub fn skip(&mut self, what: impl Display, reason: impl Display) {
        self.report.skipped += 1;
        (self.notify)(Notice::left_out(NoticeKind::Skipped, what, reason));
    }

    pub(super) fn fail(&mut self, what: impl Display, cause: impl Display) {
        self.report.failed += 1;
        let reason = format_args!("it is unreadable: {cause}");
        (self.notify)(Notice::left_out(NoticeKind::Failed, what, reason));
    }

    /// Stores a value, which messages call `what`. If its input fails, or its key is too long, it
    /// is reported and left out.
    ///
    /// # Errors
    ///
    /// The store fails, or the work is cancelled. The batches committed by then stay.
    pub fn add(&mut self, what: impl Display, value: Incoming<'_, impl Read>) -> Result<()> {
        let key = [&self.prefix, value.key].concat();
        if key.len() > MAX_KEY_BYTES {
            self.skip(what, format_args!("its key is over {MAX_KEY_BYTES} bytes long"));
            return Ok(());
        }
        let mut input = Watched { input: value.input, progress: &self.progress, failure: None };
        let old = match self.store.blob(&key) {
            Ok(Some(old)) if old.len() == value.length_bytes => Some(old),
            // Whatever keeps the old blob from being read, replacing it is right.
            _ => None,
        };
        match (self.write(old, &mut input, value.is_text), input.failure) {
            (Err(_), Some(cause)) => self.fail(what, cause),
            (Ok(None), _) => self.report.unchanged += 1,
            (written, _) => written
                .and_then(|blob| blob.map_or(Ok(()), |blob| self.set(&key, &blob)))
                .map_err(|error| error.context(format_args!("cannot import {what}")))?,
        }
        Ok(())
    }

    /// None if `input` has just the bytes of `old`.
    fn write(
        &self,
        old: Option<Blob>,
        input: &mut impl Read,
        is_text: bool,
    ) -> Result<Option<Blob>> {
        let blob = match old {
            None => self.store.writer()?.finish_with(input)?,
            Some(old) => {
                let Some((same, next)) = difference(old.data(), input)? else { return Ok(None) };
                self.store
                    .writer()?
                    .finish_with(same.reader().chain(Cursor::new(next)).chain(input))?
            }
        };
        match is_text.then(|| Text::decode(blob.data(), Charset::UTF8)) {
            Some(Ok(_)) => Ok(Some(blob.with_type(BlobType::text(Charset::UTF8)))),
            Some(Err(error)) if error.sqlstate() != "22021" => Err(error),
            _ => Ok(Some(blob)),
        }
    }

    fn set(&mut self, key: &[u8], blob: &Blob) -> Result<()> {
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

    fn commit(&mut self) -> Result<()> {
        if let Some(batch) = self.open.take() {
            batch.transaction.commit()?;
            self.report.blobs += batch.blob_count;
            self.report.bytes += batch.bytes;
        }
        Ok(())
    }

    /// Commits the last batch.
    ///
    /// # Errors
    ///
    /// As [`Transaction::commit`]: here and in [`Importer::add`], a key that another thread wrote
    /// during its batch is a [`Conflict`](crate::ErrorKind::Conflict).
    pub fn finish(mut self) -> Result<ImportReport> {
        self.commit().map(|()| self.report)
    }
}

impl fmt::Debug for Importer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Importer").field("report", &self.report).finish_non_exhaustive()
    }
}

/// Reads `input` until it differs from `old`, and gives all that it took: a start of `old`, and
/// the bytes after that. None if the two are equal.
fn difference(old: &Locator, input: &mut impl Read) -> io::Result<Option<(Locator, Vec<u8>)>> {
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
struct Watched<'a, R> {
    input: R,
    progress: &'a Progress,
    failure: Option<String>,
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
