//! Gathering imported values into commits, and keeping the tally.

use std::collections::HashSet;
use std::fmt::{self, Display};
use std::io::{Cursor, Read};
use std::time::{Duration, Instant};

use super::incoming::{Incoming, Watched, as_text, difference};
use super::metadata::FileMetadata;
use super::notice::{Notice, NoticeKind};
use super::version::write_against;
use crate::catalog::{Blob, BlobType, MAX_KEY_BYTES};
use crate::charset::Charset;
use crate::commit::{Transaction, Version};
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
    /// How many of those bytes were found in the blobs that they replace.
    pub shared_bytes: u64,
    /// The values that the store had already.
    pub unchanged: u64,
    /// What was left out by rule.
    pub skipped: u64,
    /// What could not be read, or changed while it was.
    pub failed: u64,
    /// The keys that were deleted because the source lacks them.
    pub deleted: u64,
}

/// What [`ImportOptions`](super::ImportOptions) asks of an importer.
#[derive(Clone, Debug, Default)]
pub(super) struct Rules {
    pub prefix: Vec<u8>,
    pub finds_text: bool,
    pub preserves: bool,
    pub trusts_times: bool,
    pub deletes: bool,
    pub settings: lobstore_format::ValueSettings,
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
    pub(super) rules: Rules,
    progress: Progress,
    pub(super) notify: Box<dyn FnMut(Notice) + 'a>,
    open: Option<Batch>,
    report: ImportReport,
    /// The keys, less the prefix, that the store has from this source. None if nothing needs them.
    pub(super) met: Option<HashSet<Vec<u8>>>,
    pub(super) has_met_root: bool,
}

impl<'a> Importer<'a> {
    pub(super) fn new(
        store: &'a Store,
        rules: Rules,
        progress: Progress,
        notify: Box<dyn FnMut(Notice) + 'a>,
    ) -> Self {
        // The key that is just the prefix stands for the top folder.
        let met = rules.deletes.then(|| HashSet::from([Vec::new()]));
        let report = ImportReport::default();
        Self { store, rules, progress, notify, open: None, report, met, has_met_root: false }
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
        let Some(key) = self.whole_key(&what, value.key) else { return Ok(()) };
        let mut input = Watched { input: value.input, progress: &self.progress, failure: None };
        // Whatever keeps the old blob from being read, replacing it is right.
        let old = self.present(&key).ok().flatten().filter(|old| old.attributes().is_ok());
        let as_long = old.clone().filter(|old| old.len() == value.length_bytes);
        let has_its_time = |old: &Blob| {
            let kept = FileMetadata::of(old).unwrap_or_default().modified;
            kept.is_some() && kept == value.metadata.modified
        };
        let written = match self.rules.trusts_times && as_long.as_ref().is_some_and(has_its_time) {
            true => Ok(None),
            false => self.write(old, as_long.is_some(), &mut input, value.is_text),
        };
        if let (Err(_), Some(cause)) = (&written, input.failure) {
            self.fail(what, cause);
            return Ok(());
        }
        let changed = written.and_then(|written| {
            let is_new = written.is_some();
            self.report.shared_bytes += written.as_ref().map_or(0, |new| new.shared_bytes);
            let blob = written.map(|new| new.blob).or(as_long).unwrap_or_default();
            let described = self.described(&what, &blob, value.metadata)?;
            let settings = self.rules.settings;
            if settings.or(blob.settings()) != blob.settings() {
                return Ok(Some(described.unwrap_or(blob).with_settings(settings)));
            }
            Ok(described.or(is_new.then_some(blob)))
        });
        self.settle(what, value.key, changed)
    }

    /// The key with the prefix. One that is too long is reported.
    pub(super) fn whole_key(&mut self, what: impl Display, key: &[u8]) -> Option<Vec<u8>> {
        let key = [&self.rules.prefix, key].concat();
        if key.len() > MAX_KEY_BYTES {
            self.skip(what, format_args!("its key is over {MAX_KEY_BYTES} bytes long"));
            return None;
        }
        Some(key)
    }

    /// The blob that has a key, counting the batch that is not yet committed.
    pub(super) fn present(&self, whole_key: &[u8]) -> Result<Option<Blob>> {
        match &self.open {
            Some(batch) => batch.transaction.blob(whole_key),
            None => self.store.blob(whole_key),
        }
    }

    pub(super) fn meet(&mut self, key: &[u8]) {
        if let Some(met) = &mut self.met {
            met.insert(key.to_vec());
        }
    }

    /// Stores the blob that has changed, or counts the one that has not.
    pub(super) fn settle(
        &mut self,
        what: impl Display,
        key: &[u8],
        changed: Result<Option<Blob>>,
    ) -> Result<()> {
        self.meet(key);
        self.report.unchanged += u64::from(matches!(changed, Ok(None)));
        let key = [&self.rules.prefix, key].concat();
        changed
            .and_then(|blob| blob.map_or(Ok(()), |blob| self.set(&key, &blob)))
            .map_err(|error| error.context(format_args!("cannot import {what}")))
    }

    /// `blob` with the type and attributes that the rules call for. None if it has them.
    fn described(
        &mut self,
        what: impl Display,
        blob: &Blob,
        metadata: FileMetadata,
    ) -> Result<Option<Blob>> {
        let Rules { finds_text, preserves, trusts_times, .. } = self.rules;
        let mut described = None;
        if finds_text && let Some((text, doubt)) = as_text(blob)? {
            described = Some(text);
            if let Some(doubt) = doubt {
                (self.notify)(Notice::warning(format!("{what}: {doubt}")));
            }
        }
        let kept = FileMetadata::new(
            metadata.mode.filter(|_| preserves),
            metadata.modified.filter(|_| preserves || trusts_times),
        );
        if kept.has_set_id() {
            (self.notify)(Notice::warning(format!("the set-id bits of {what} are not kept")));
        }
        let mut attributes = blob.attributes()?;
        if kept.note_in(&mut attributes) {
            let blob = described.unwrap_or_else(|| blob.clone());
            described = Some(blob.with_attributes(&attributes)?);
        }
        Ok(described)
    }

    /// None if `input` has just the bytes of `old`. Otherwise it shares with that what it can.
    fn write(
        &self,
        old: Option<Blob>,
        is_as_long: bool,
        input: &mut impl Read,
        is_text: bool,
    ) -> Result<Option<Version>> {
        let mut new = match old {
            None => {
                let writer = self.store.writer_with(BlobType::BINARY, self.rules.settings)?;
                Version { blob: writer.finish_with(input)?, shared_bytes: 0 }
            }
            Some(old) => {
                let start = match is_as_long {
                    true => difference(old.data(), input)?,
                    false => Some(Default::default()),
                };
                let Some((same, next)) = start else { return Ok(None) };
                let input = same.reader().chain(Cursor::new(next)).chain(input);
                let like = Blob::default().or_settings(self.rules.settings);
                write_against(self.store, &old, like, input)?
            }
        };
        match is_text.then(|| Text::decode(new.blob.data(), Charset::UTF8)) {
            Some(Ok(_)) => new.blob = new.blob.with_type(BlobType::text(Charset::UTF8)),
            Some(Err(error)) if error.sqlstate() != "22021" => return Err(error),
            _ => {}
        }
        Ok(Some(new))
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

    pub(super) fn commit(&mut self) -> Result<()> {
        if let Some(batch) = self.open.take() {
            batch.transaction.commit()?;
            self.report.blobs += batch.blob_count;
            self.report.bytes += batch.bytes;
        }
        Ok(())
    }

    /// Commits the last batch, and then any deletions.
    ///
    /// # Errors
    ///
    /// As [`Transaction::commit`]: here and in [`Importer::add`], a key that another thread wrote
    /// during its batch is a [`Conflict`](crate::ErrorKind::Conflict).
    pub fn finish(mut self) -> Result<ImportReport> {
        self.commit()?;
        if self.rules.deletes && self.report.failed > 0 {
            (self.notify)(Notice::warning("nothing is deleted, since not all could be read"));
        } else if self.rules.deletes {
            self.report.deleted = self.delete_unmet()?;
        }
        Ok(self.report)
    }

    fn delete_unmet(&self) -> Result<u64> {
        let prefix = &self.rules.prefix;
        self.store.update(|transaction| {
            let mut count = 0;
            for entry in transaction.snapshot().list(prefix) {
                self.progress.check()?;
                let name = entry?.0;
                let key = &name.key().unwrap_or_default()[prefix.len()..];
                if self.met.as_ref().is_some_and(|met| !met.contains(key)) {
                    count += u64::from(transaction.delete(name)?);
                }
            }
            Ok(count)
        })
    }
}

impl fmt::Debug for Importer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Importer").field("report", &self.report).finish_non_exhaustive()
    }
}
