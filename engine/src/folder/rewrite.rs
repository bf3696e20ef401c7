//! Converting stored values to other settings.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};

use lobstore_format::ValueSettings;
use lobstore_format::v2::Content;

use super::contents::is_compressed;
use super::notice::{Notice, NoticeKind};
use crate::blob::{Origin, Stored, summary};
use crate::catalog::{Blob, BlobType, Name, Namespace};
use crate::commit::Transaction;
use crate::error::{Error, ErrorKind, Result};
use crate::progress::Progress;
use crate::store::Store;

/// A commit ends after whichever of these comes first. They bound what an interruption costs.
const BATCH_BLOBS: usize = 2000;
const BATCH_BYTES: u64 = 128 << 20;

/// How to convert the values that a store holds.
///
/// ```
/// use lobstore::folder::RewriteOptions;
/// use lobstore::{Compression, ValueSettings};
///
/// let store = lobstore::Store::in_memory()?;
/// store.set("log", "all is well\n".repeat(100_000))?;
/// let lz4 = ValueSettings::new().with_compression(Compression::Lz4);
/// let report = RewriteOptions::new().settings(lz4).rewrite(&store, drop)?;
/// assert!(report.blobs == 1 && report.stored_bytes_after < report.stored_bytes_before / 100);
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct RewriteOptions {
    settings: ValueSettings,
    prefix: Option<Vec<u8>>,
    progress: Progress,
}

/// What a rewrite did. It is complete if `failed` is 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RewriteReport {
    /// The blobs that were converted.
    pub blobs: u64,
    /// The sum of their [stored lengths](Blob::stored_bytes) before.
    pub stored_bytes_before: u64,
    /// The same sum afterwards.
    pub stored_bytes_after: u64,
    /// The blobs that were as wanted already.
    pub unchanged: u64,
    /// The blobs that could not be read, and stay as they were.
    pub failed: u64,
}

/// The names of one stored value. They commit together, so that they go on sharing it.
struct Copies {
    names: Vec<Name>,
    length_bytes: u64,
}

impl RewriteOptions {
    /// Every value of the store, each to its own settings. That changes only those which were
    /// joined from values of several compressions.
    pub fn new() -> Self {
        Self::default()
    }

    /// The settings to convert to. Each value keeps its own for what these leave unsaid. If they
    /// name a compression, a blob of the subtype `ZSTD` becomes the binary blob that it stands for.
    pub fn settings(&mut self, settings: ValueSettings) -> &mut Self {
        self.settings = settings;
        self
    }

    /// Converts only the keys that start with `prefix`, and so no blob of an id or a table.
    pub fn prefix(&mut self, prefix: impl AsRef<[u8]>) -> &mut Self {
        self.prefix = Some(prefix.as_ref().to_vec());
        self
    }

    /// Counts the bytes of each converted value in `progress`, which can also cancel the work.
    pub fn progress(&mut self, progress: &Progress) -> &mut Self {
        self.progress = progress.clone();
        self
    }

    /// Converts the values, in many commits. Each keeps its time and gets a new version. Copies
    /// that shared all of their pages still do; values that shared some no longer share any.
    ///
    /// `notify` hears of each blob that cannot be read.
    ///
    /// # Errors
    ///
    /// The store fails, or the work is cancelled. What was committed stays, and a second rewrite
    /// goes on from there.
    pub fn rewrite(&self, store: &Store, mut notify: impl FnMut(Notice)) -> Result<RewriteReport> {
        let mut report = RewriteReport::default();
        let plan = self.plan(store, &mut report, &mut notify)?;
        let total_bytes = plan.iter().map(|it| it.length_bytes).fold(0, u64::saturating_add);
        self.progress.begin(Some(total_bytes))?;
        let mut rest = &plan[..];
        while !rest.is_empty() {
            let (mut blob_count, mut bytes) = (0, 0u64);
            let is_full = |copies: &Copies| {
                (blob_count, bytes) =
                    (blob_count + copies.names.len(), bytes + copies.length_bytes);
                blob_count >= BATCH_BLOBS || bytes >= BATCH_BYTES
            };
            let batch;
            (batch, rest) =
                rest.split_at(rest.iter().position(is_full).map_or(rest.len(), |at| at + 1));
            let notices;
            (report, notices) = store.update(|transaction| {
                let (mut report, mut notices) = (report, Vec::new());
                for copies in batch {
                    self.convert_all(store, transaction, copies, &mut report, &mut notices)?;
                }
                Ok((report, notices))
            })?;
            notices.into_iter().for_each(&mut notify);
            self.progress.advance(bytes)?;
        }
        Ok(report)
    }

    /// It keeps only names, so that the pages of each batch can be used again by the next.
    fn plan(
        &self,
        store: &Store,
        report: &mut RewriteReport,
        notify: &mut impl FnMut(Notice),
    ) -> Result<Vec<Copies>> {
        let prefixes = match &self.prefix {
            Some(prefix) => vec![Name::from(prefix)],
            None => {
                [Namespace::Key, Namespace::Id, Namespace::Cell].map(|it| Name::new(it, &[])).into()
            }
        };
        let (snapshot, hasher) = (store.snapshot()?, RandomState::new());
        let (mut plan, mut places) = (Vec::<Copies>::new(), HashMap::new());
        for listed in prefixes.into_iter().flat_map(|prefix| snapshot.scan(prefix)) {
            self.progress.check()?;
            match listed {
                Ok((name, blob)) if self.is_due(&name, &blob) => {
                    let place = match paged_tree(&blob) {
                        Some(tree) => *places.entry(hasher.hash_one(tree)).or_insert(plan.len()),
                        None => plan.len(),
                    };
                    match plan.get_mut(place) {
                        Some(copies) => copies.names.push(name),
                        None => plan.push(Copies { names: vec![name], length_bytes: blob.len() }),
                    }
                }
                Ok(_) => report.unchanged += 1,
                Err(error) => notify(failure("a part of the catalog", error, report)?),
            }
        }
        Ok(plan)
    }

    /// In a table, the subtype is the column's to say.
    fn unfilters(&self, name: &Name, blob: &Blob) -> bool {
        is_compressed(blob)
            && self.settings.said_compression().is_some()
            && name.bytes_in(Namespace::Cell).is_none()
    }

    fn is_due(&self, name: &Name, blob: &Blob) -> bool {
        self.settings.or(blob.settings()) != blob.settings()
            || stored_of(blob).is_some_and(|stored| stored.is_mixed)
            || self.unfilters(name, blob)
            || self.reindexes(blob)
    }

    /// Asking for an index has one that exists checked, and made again if it is damaged or wrong.
    fn reindexes(&self, blob: &Blob) -> bool {
        self.settings.is_indexed()
            && summary::verify(blob.data()).is_err_and(|error| error.kind() == ErrorKind::Damaged)
    }

    fn convert_all(
        &self,
        store: &Store,
        transaction: &mut Transaction,
        copies: &Copies,
        report: &mut RewriteReport,
        notices: &mut Vec<Notice>,
    ) -> Result<()> {
        // The last blob that was converted: before, whether it was unfiltered, and afterwards.
        let mut last: Option<(Blob, bool, Blob)> = None;
        for name in &copies.names {
            self.progress.check()?;
            // Another writer may have been here since the plan was made.
            let Some(old) = transaction.blob(name)?.filter(|old| self.is_due(name, old)) else {
                continue;
            };
            let (settings, unfilters) =
                (self.settings.or(old.settings()), self.unfilters(name, &old));
            let equal = last.as_ref().filter(|(before, was_unfiltered, _)| {
                paged_tree(before).is_some_and(|tree| paged_tree(&old) == Some(tree))
                    && *was_unfiltered == unfilters
            });
            let mut convert = || {
                let data = match equal {
                    Some((.., after)) => after.data().clone(),
                    None if unfilters => {
                        let contents = store.read_filtered(&old, BlobType::BINARY)?;
                        let writer = store.writer_with(BlobType::BINARY, settings)?;
                        writer.finish_with(contents)?.data().clone()
                    }
                    None if self.reindexes(&old) => summary::without_summaries(old.data())?,
                    None => old.data().clone(),
                };
                let stored_bytes_before = old.stored_bytes()?;
                let mut new = old.clone();
                match unfilters {
                    true => new = old.edited(data).with_type(BlobType::BINARY),
                    false => new.replace_with_equal(data),
                }
                transaction.set_dated(
                    name.clone(),
                    new.with_settings(settings),
                    Some(old.modified()),
                )?;
                Ok(stored_bytes_before)
            };
            match convert() {
                Ok(before) => {
                    let new = transaction.existing(name)?;
                    report.blobs += 1;
                    report.stored_bytes_before = report.stored_bytes_before.saturating_add(before);
                    report.stored_bytes_after =
                        report.stored_bytes_after.saturating_add(new.stored_bytes()?);
                    last = Some((old, unfilters, new));
                }
                Err(error) if unfilters && is_undecodable(&error) => {
                    report.failed += 1;
                    let reason = format_args!("it is not valid Zstandard ({error})");
                    notices.push(Notice::left_out(NoticeKind::Failed, name, reason));
                }
                Err(error) => notices.push(failure(name, error, report)?),
            }
        }
        Ok(())
    }
}

/// The decoder's own errors have no code of the operating system, and name no page.
fn is_undecodable(error: &Error) -> bool {
    let cause = std::error::Error::source(error).and_then(|it| it.downcast_ref::<std::io::Error>());
    error.page().is_none() && cause.is_some_and(|cause| cause.raw_os_error().is_none())
}

/// Damage costs one blob. Any other error ends the work.
fn failure(
    what: impl std::fmt::Display,
    error: Error,
    report: &mut RewriteReport,
) -> Result<Notice> {
    if error.kind() != ErrorKind::Damaged {
        return Err(error.context(format_args!("cannot rewrite {what}")));
    }
    report.failed += 1;
    Ok(Notice::left_out(NoticeKind::Failed, what, error))
}

fn stored_of(blob: &Blob) -> Option<&Stored> {
    match &blob.data().pieces().next()?.origin {
        Origin::Stored(stored) => Some(stored),
        _ => None,
    }
}

fn paged_tree(blob: &Blob) -> Option<&Content> {
    stored_of(blob).map(|stored| &stored.content).filter(|content| content.has_pages())
}
