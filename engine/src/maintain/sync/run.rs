//! One run: the tables in one commit, then all other records in batches, and then the deletions.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use super::batch::Batch;
use super::kin::Kin;
use super::marks::{Mark, Marks, marks_name};
use super::options::{SyncChange, SyncOptions, SyncReport};
use super::pairs::{Pair, Stamp, for_each_pair};
use super::sketch::Sketch;
use super::tables::Leftovers;
use crate::blob::{Locator, unrepeated_bytes};
use crate::catalog::table::{TableId, TablePart, placed};
use crate::catalog::{Blob, CatalogEdit, Name, Namespace};
use crate::commit::{Committer, Snapshot, Version, write_version};
use crate::error::{ErrorKind, Result};
use crate::maintain::new_store::write_new_store;
use crate::pages::tree::KeyRange;
use crate::pages::{Commit, Pager, Placement, View};
use crate::progress::Progress;

const TABLE_NAMESPACES: [Namespace; 3] = [Namespace::Schema, Namespace::Row, Namespace::Cell];

/// Makes an empty store with the page size and permissions of `original`.
pub(crate) fn create_alike(original: &Pager, path: &Path) -> Result<()> {
    write_new_store(path, original, &Progress::new(), |space| {
        CatalogEdit::new(Commit::begin(space, &mut space.turn()?, Placement::Contiguous)?).finish()
    })
}

/// `committer` is that of the destination, unless this is a dry run.
pub(crate) fn sync(
    from: &View,
    to: Snapshot,
    committer: Option<&Arc<Committer>>,
    options: &SyncOptions,
    notify: &mut dyn FnMut(&Name, SyncChange),
) -> Result<SyncReport> {
    options.progress.begin(None)?;
    let batch = committer.map(Batch::begin).transpose()?;
    // The tables must be compared with just what their transaction sees.
    let to = batch.as_ref().map_or(to, |batch| batch.transaction.snapshot());
    let from = Snapshot::new(from.watched(&options.progress));
    let (marks, (kin, told_tables, report)) = (Marks::load(&to)?, Default::default());
    let (from, to) = (&from, &to);
    let mut run =
        Run { from, to, options, notify, batch, marks, kin, told_tables, met_count: 0, report };
    let range = |lower: u8, upper: Option<u8>| KeyRange {
        lower: vec![lower],
        upper: upper.map(|upper| vec![upper]),
    };
    let (first, after) = (Namespace::Schema as u8, Namespace::Cell as u8 + 1);
    match &options.prefix {
        Some(prefix) => run.sync_blobs(&[KeyRange::under(Name::from(prefix).catalog_key())])?,
        None => {
            run.sync_tables(&range(first, Some(after)))?;
            run.sync_blobs(&[range(0, Some(first)), range(after, None)])?;
        }
    }
    if let Some(committer) = committer {
        let next_id = from.view.root.next_id;
        if options.prefix.is_none() && committer.space.newest()?.root.next_id < next_id {
            // Only a commit carries the counter, and the marks are what may always be written.
            run.marks.add(committer, &[])?;
        }
        run.marks.weed(committer, run.met_count)?;
    }
    Ok(run.report)
}

struct Run<'a> {
    from: &'a Snapshot,
    /// The destination as the run found it.
    to: &'a Snapshot,
    options: &'a SyncOptions,
    notify: &'a mut dyn FnMut(&Name, SyncChange),
    batch: Option<Batch<'a>>,
    marks: Marks,
    kin: Kin,
    told_tables: BTreeSet<TableId>,
    met_count: usize,
    report: SyncReport,
}

impl Run<'_> {
    fn sync_tables(&mut self, range: &KeyRange) -> Result<()> {
        let (from, to, mut leftovers) = (self.from, self.to, Leftovers::default());
        if let Some(batch) = &self.batch {
            batch.transaction.skip_ids_below(from.view.root.next_id);
        }
        for_each_pair(&from.view, &to.view, range, |pair| {
            if let Some(stamp) = pair.from {
                return self.bring(pair, stamp);
            }
            let name = pair.name();
            if self.options.deletes || !leftovers.keeps(&name, from, to)? {
                return self.delete(&name);
            }
            self.report.kept += u64::from(name.bytes_in(Namespace::Row).is_some());
            Ok(())
        })?;
        if let Some(Batch { transaction, .. }) = &mut self.batch {
            // A row that was written meanwhile might not fit what is written here.
            for namespace in TABLE_NAMESPACES.iter().filter(|_| !self.told_tables.is_empty()) {
                transaction.depend_on(Name::new(*namespace, &[]));
            }
        }
        self.commit()
    }

    fn sync_blobs(&mut self, ranges: &[KeyRange]) -> Result<()> {
        let (from, to, marks_name) = (self.from, self.to, marks_name());
        // They go last, so that a renamed blob is never missing under both names.
        let mut surplus = Vec::new();
        for range in ranges {
            for_each_pair(&from.view, &to.view, range, |pair| {
                match pair.from {
                    _ if pair.catalog_key == marks_name.catalog_key() => {}
                    Some(stamp) => self.bring(pair, stamp)?,
                    // A missing record of defaults is a setting too.
                    None if self.options.deletes || !is_blob(pair.catalog_key) => {
                        surplus.push(pair.name());
                    }
                    None => self.report.kept += 1,
                }
                self.commit_if_full()
            })?;
        }
        for name in surplus {
            self.delete(&name)?;
            self.commit_if_full()?;
        }
        self.commit()
    }

    fn commit_if_full(&mut self) -> Result<()> {
        if self.batch.as_ref().is_some_and(Batch::is_full) { self.commit() } else { Ok(()) }
    }

    fn commit(&mut self) -> Result<()> {
        let Some(batch) = self.batch.take() else { return Ok(()) };
        let committer = batch.committer;
        self.options.progress.check()?;
        batch.commit(&mut self.marks)?;
        self.batch = Some(Batch::begin(committer)?);
        Ok(())
    }

    fn delete(&mut self, name: &Name) -> Result<()> {
        self.report.deleted += u64::from(is_blob(name.catalog_key()));
        self.tell(name, SyncChange::Delete);
        self.batch.as_mut().map_or(Ok(()), |batch| batch.delete(name))
    }

    /// A table is told of once. Its definition comes first, and so says if it is added or deleted.
    fn tell(&mut self, name: &Name, change: SyncChange) {
        let Some(id) = TablePart::of(name).and_then(TablePart::table) else {
            return (self.notify)(name, change);
        };
        if self.told_tables.insert(id) {
            let change = if *name == id.schema_name() { change } else { SyncChange::Update };
            let holder = if change == SyncChange::Delete { self.to } else { self.from };
            self.report.tables += 1;
            (self.notify)(&placed(&holder.view, id.schema_name()), change);
        }
    }

    /// Makes the destination's record equal to the source's.
    fn bring(&mut self, pair: &Pair<'_>, from: Stamp) -> Result<()> {
        let (mark, counts) =
            (pair.to_version.and_then(|it| self.marks.of(it)).copied(), is_blob(pair.catalog_key));
        self.met_count += 1;
        if mark.is_some_and(|mark| mark.from == from) {
            self.report.unchanged += u64::from(counts);
            return Ok(());
        }
        let name = pair.name();
        let blob = self.from.existing(&name)?;
        let old = unless_damaged(self.to.blob(&name))?.flatten();
        // Copying what is stored of a long repetition costs far less than comparing it.
        let is_alike = self.from.view.root.page_size == self.to.view.root.page_size;
        let carried_bytes = unrepeated_bytes(blob.data()).filter(|_| is_alike);
        // If the damage is the source's, the copy meets it again.
        if let Some((old, to_version)) = old.as_ref().zip(pair.to_version)
            && carried_bytes.is_none()
            && unless_damaged(are_same(old, &blob))? == Some(true)
        {
            self.report.unchanged += u64::from(counts);
            if let Some(batch) = &mut self.batch {
                let sketch = Sketch::of(&blob)?;
                batch.confirm(Mark { to_version, from, sketch }, blob.len());
                self.kin.note(&name, sketch);
            }
            return Ok(());
        }
        self.tell(&name, pair.to_version.map_or(SyncChange::Add, |_| SyncChange::Update));
        let shared_bytes = if let (Some(batch), Some(bytes)) = (&mut self.batch, carried_bytes)
            && let Some(carried) = batch.carry(&self.from.view, &name)?
        {
            batch.set(&name, &carried, (from, Sketch::default()), bytes)?;
            blob.len() - bytes
        } else {
            let old = old.filter(|old| unrepeated_bytes(old.data()).is_none());
            self.write(&name, &blob, from, old, mark.map(|mark| mark.sketch))?
        };
        if counts {
            self.report.blobs += 1;
            self.report.bytes = self.report.bytes.saturating_add(blob.len());
            self.report.shared_bytes = self.report.shared_bytes.saturating_add(shared_bytes);
        }
        Ok(())
    }

    /// Returns the count of bytes shared.
    fn write(
        &mut self,
        name: &Name,
        blob: &Blob,
        from: Stamp,
        old: Option<Blob>,
        old_sketch: Option<Sketch>,
    ) -> Result<u64> {
        let Some(batch) = &mut self.batch else { return Ok(0) };
        let (sketch, mut bases) = (Sketch::of(blob)?, Vec::new());
        if !old_sketch.is_some_and(|old| old.resembles(sketch)) {
            bases = self.kin.of(sketch, &self.marks, (self.to, &batch.transaction));
            // A common header must not have a small blob read a huge one.
            bases.retain(|kin| kin.len() / 64 <= blob.len());
        }
        let twin = bases.first().filter(|kin| kin.data().equals(blob.data()).unwrap_or(false));
        let compression = blob.settings().compression();
        let suits = |base: &&Blob| base.settings().compression() == compression;
        let version = match twin.filter(suits) {
            Some(twin) => {
                let mut copy = blob.clone();
                copy.replace_with_equal(twin.data().clone());
                Version { blob: copy, shared_bytes: blob.len() }
            }
            None => {
                let mut bases = bases.iter().chain(&old).filter(suits);
                let base = bases.try_fold(Locator::default(), |all, it| all.concat(it.data()))?;
                match base.is_empty() || blob.level() == 0 {
                    true => Version { blob: blob.clone(), shared_bytes: 0 },
                    false => {
                        write_version(&batch.committer.space, &base, blob, blob.data().reader())?
                    }
                }
            }
        };
        batch.set(name, &version.blob, (from, sketch), blob.len())?;
        self.kin.note(name, sketch);
        Ok(version.shared_bytes)
    }
}

fn is_blob(catalog_key: &[u8]) -> bool {
    catalog_key.first().is_some_and(|namespace| *namespace <= Namespace::Id as u8)
}

fn unless_damaged<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::Damaged => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// Whether all but their versions and times are equal.
fn are_same(old: &Blob, new: &Blob) -> Result<bool> {
    let outline =
        |blob: &Blob| (blob.len(), blob.blob_type(), blob.settings(), blob.segment_info());
    let ends = |blob: &Blob| blob.boundaries.clone().map(|it| it.ends).unwrap_or_default();
    Ok(outline(old) == outline(new)
        && old.attributes()? == new.attributes()?
        && ends(old).equals(ends(new))?
        && old.data().equals(new.data())?)
}
