//! Deciding the fate of each record, and committing those that are kept.

use std::sync::Arc;

use lobstore_format::v2::Record;
use lobstore_format::{Cells, PageKind, Root};

use super::damaged_file::DamagedFile;
use super::partial::{Joiner, partial_name};
use super::report::{CatalogGap, DamagedBlob, DoubtfulBlob, Salvage};
use super::scan::{Findings, Place};
use super::soundness::{Part, Soundness, lost_ranges};
use crate::blob::summary;
use crate::blob::tree::Relocator;
use crate::catalog::table::{features_of, with_places};
use crate::catalog::{self, Blob, BlobType, CatalogEdit, Name};
use crate::check::damage_of;
use crate::error::{ErrorKind, Result};
use crate::pages::{Commit, Holds, PageReader, Placement, Space};

/// No store counts this far, and a root cannot count much further.
const IMPLAUSIBLE_COUNT: u64 = 1 << 59;
/// With no root to say which ids and versions were used, the new store skips this many.
const COUNTER_MARGIN: u64 = 1 << 32;
/// A failing disk may give a page once and refuse it the next time.
const READ_ATTEMPTS: usize = 3;

/// Fills the empty store of `space`.
pub(super) fn rescue(file: &DamagedFile, space: &Arc<Space>) -> Result<Salvage> {
    let mut rescue = Rescue {
        file,
        relocator: Relocator::new(file.pages.clone(), space, 0, Placement::Contiguous),
        soundness: Soundness::new(file),
        broken: Vec::new(),
        rebuilt: Holds::default(),
        report: Salvage { root_damage: file.root_damage.clone(), ..Salvage::default() },
    };
    let mut turn = space.turn()?;
    let mut edit = CatalogEdit::new(Commit::begin(space, &mut turn, Placement::Contiguous)?);
    rescue.follow_catalog(&mut edit)?;
    rescue.search_gaps(&mut edit)?;
    rescue.carry_counters(&mut edit.commit.root);
    edit.finish()?;

    // The new store has every definition and row that could be kept, wherever it was found.
    with_places(&*space.newest()?, rescue.reported_names());
    if !rescue.broken.is_empty() {
        let mut edit = CatalogEdit::new(Commit::begin(space, &mut turn, Placement::Contiguous)?);
        let _holds = rescue.keep_remains(&mut edit)?;
        edit.finish()?;
    }
    Ok(rescue.report)
}

struct Rescue<'a> {
    file: &'a DamagedFile,
    relocator: Relocator,
    soundness: Soundness<'a>,
    /// These wait until all whole blobs are in, so that their new keys can avoid every other.
    broken: Vec<(Name, Option<Record>)>,
    /// Keeps the pages of indexes that were made again.
    rebuilt: Holds,
    report: Salvage,
}

impl Rescue<'_> {
    fn carry_counters(&self, root: &mut Root) {
        let (next_id, next_version) = match &self.file.view {
            Some(view) => (view.root.next_id, view.root.next_version),
            None => (root.next_id + COUNTER_MARGIN, root.next_version + COUNTER_MARGIN),
        };
        root.next_id = root.next_id.max(next_id.min(IMPLAUSIBLE_COUNT));
        root.next_version = root.next_version.max(next_version.min(IMPLAUSIBLE_COUNT));
    }

    fn reported_names(&mut self) -> impl Iterator<Item = &mut Name> {
        let Salvage { catalog_gaps, doubtful, .. } = &mut self.report;
        let bounds = catalog_gaps.iter_mut().flat_map(|gap| [&mut gap.from, &mut gap.until]);
        let doubtful = doubtful.iter_mut().map(|blob| &mut blob.name);
        bounds.flatten().chain(doubtful).chain(self.broken.iter_mut().map(|(name, _)| name))
    }

    fn follow_catalog(&mut self, edit: &mut CatalogEdit<'_>) -> Result<()> {
        let Some(view) = &self.file.view else {
            let everything = |damage| CatalogGap { from: None, until: None, damage };
            self.report.catalog_gaps.extend(self.file.root_damage.clone().map(everything));
            return Ok(());
        };
        catalog::tree_of(view).walk(&mut |visit| match visit.cells {
            Ok(cells) => cells.iter().try_for_each(|(key, record)| {
                self.keep(edit, Name::from_catalog_key(key), &[record.to_vec()])
            }),
            Err(error) => {
                self.report.catalog_gaps.push(CatalogGap {
                    from: (!visit.lower.is_empty()).then(|| Name::from_catalog_key(visit.lower)),
                    until: visit.upper.map(Name::from_catalog_key),
                    damage: damage_of(&error),
                });
                Ok(())
            }
        })
    }

    fn search_gaps(&mut self, edit: &mut CatalogEdit<'_>) -> Result<()> {
        let findings = Findings::gather(self.file, &self.report)?;
        for (key, found) in &findings.records {
            let name = Name::from_catalog_key(key);
            let is_probably_stale = findings.is_probably_stale(found.copies[0]);
            self.report.doubtful.push(DoubtfulBlob { name: name.clone(), is_probably_stale });
            let copies: Vec<_> = found.copies.iter().filter_map(|at| self.read(*at)).collect();
            self.keep(edit, name, &copies)?;
        }
        Ok(())
    }

    fn read(&self, place: Place) -> Option<Vec<u8>> {
        let (header, bytes) = self.file.pages.structure(place.leaf, PageKind::Catalog).ok()?;
        let cell = Cells::new(&header, &bytes).and_then(|cells| cells.get(place.index));
        cell.ok().map(|(_, record)| record.to_vec())
    }

    /// Stores the first of `copies` that is whole, or else sets the name aside.
    fn keep(&mut self, edit: &mut CatalogEdit<'_>, name: Name, copies: &[Vec<u8>]) -> Result<()> {
        let page_size = self.file.pages.pager.page_size;
        let id = name.issued_id().map_or(0, u64::from);
        let is_usable = |record: &Record| {
            name.check_length().is_ok()
                && record.version.max(id) < IMPLAUSIBLE_COUNT
                && BlobType::from_tag(record.type_tag, record.data.length_bytes()).is_some()
        };
        let records = copies.iter().filter_map(|copy| Record::decode(copy, page_size).ok());
        let mut first = None;
        for record in records.filter(is_usable) {
            let root = &mut edit.commit.root;
            root.next_id = root.next_id.max(id + 1);
            root.next_version = root.next_version.max(record.version + 1);
            if let Some(moved) = self.moved_with_index(edit.commit.space, record.clone())? {
                let blob = || Blob::of_record(None, record, &self.file.pages);
                edit.commit.root.required_features |= features_of(&name, blob);
                self.report.whole_blobs += 1;
                self.report.whole_bytes =
                    self.report.whole_bytes.saturating_add(moved.data.length_bytes());
                return edit.set(name.catalog_key(), Some(moved.encode()));
            }
            first.get_or_insert(record);
        }
        self.broken.push((name, first));
        // After a cancellation every page fails to be read.
        self.file.progress.check()
    }

    /// As [`Self::moved_whole`], but an index that is damaged or wrong is made again.
    fn moved_with_index(
        &mut self,
        space: &Arc<Space>,
        mut record: Record,
    ) -> Result<Option<Record>> {
        if record.summaries.is_none() {
            return self.moved_whole(record);
        }
        let pages = PageReader::of_drafts(&space.pager, Holds::default());
        let blob_of =
            |record: &Record| Blob::of_record(None, record.clone(), &pages).unwrap_or_default();
        if let Some(moved) = self.moved_whole(record.clone())?
            && unless_unreadable(summary::verify(blob_of(&moved).data()))?.is_some()
        {
            return Ok(Some(moved));
        }
        record.summaries = None;
        let Some(moved) = self.moved_whole(record)? else { return Ok(None) };
        let (mut rebuilt, holds) = blob_of(&moved).draft(space)?;
        (rebuilt.version, rebuilt.modified_micros) = (moved.version, moved.modified_micros);
        self.rebuilt.add(holds);
        Ok(Some(rebuilt))
    }

    /// The record with its pages in the new store, or `None` if any part of it is damaged.
    fn moved_whole(&mut self, mut record: Record) -> Result<Option<Record>> {
        let page_size = self.file.pages.pager.page_size;
        // The relocator takes a page that it has moved on trust, and an old record may mean a former
        // use of that page. So every reference is verified first.
        if !catalog::contents_mut(&mut record, page_size)
            .all(|(content, charset, _)| self.soundness.is_whole(content, charset))
        {
            return Ok(None);
        }
        let moved = catalog::contents_mut(&mut record, page_size).try_for_each(
            |(content, charset, limit_bytes)| {
                self.relocator.move_content(content, charset, limit_bytes).map(drop)
            },
        );
        Ok(unless_unreadable(moved)?.map(|()| record))
    }

    /// Returns what must hold their pages until the commit.
    fn keep_remains(&mut self, edit: &mut CatalogEdit<'_>) -> Result<Holds> {
        let space = edit.commit.space;
        let (mut joiner, mut number, mut all_holds) = (Joiner::new(space), 0, Holds::default());
        let mut broken = std::mem::take(&mut self.broken);
        broken.sort_by(|first, second| first.0.cmp(&second.0));
        for (name, record) in broken {
            let length_bytes = record.as_ref().map(|record| record.data.length_bytes());
            let lost = length_bytes.filter(|length| *length > 0).map(|length| 0..length);
            let lost = lost.into_iter().collect();
            let mut damaged = DamagedBlob { name, length_bytes, lost, saved_as: None };
            if let Some(record) = record
                && let Some(remains) = self.remains_of(&record, &mut joiner, &mut damaged)?
            {
                let (mut draft, holds) = remains.draft(space)?;
                draft.version = edit.commit.root.next_version;
                edit.commit.root.next_version += 1;
                let saved_as = loop {
                    number += 1;
                    let candidate = partial_name(&damaged.name, number);
                    if edit.version_of(candidate.catalog_key())?.is_none() {
                        break candidate;
                    }
                };
                edit.set(saved_as.catalog_key(), Some(draft.encode()))?;
                all_holds.add(holds);
                damaged.saved_as = Some(saved_as);
            }
            self.report.damaged.push(damaged);
            self.file.progress.check()?;
        }
        Ok(all_holds)
    }

    /// What is left of a value, if anything is. It narrows the lost ranges of `damaged` to match.
    fn remains_of(
        &mut self,
        record: &Record,
        joiner: &mut Joiner<'_>,
        damaged: &mut DamagedBlob,
    ) -> Result<Option<Blob>> {
        let tail = &record.data.tail;
        for _ in 0..READ_ATTEMPTS {
            let parts = self.soundness.divide(&record.data.node);
            if tail.is_empty() && parts.iter().all(|part| matches!(part, Part::Lost(_))) {
                break;
            }
            let lost = lost_ranges(&parts);
            if let Some(value) = unless_unreadable(joiner.join(&mut self.relocator, parts, record))?
            {
                damaged.lost = lost;
                return Ok(Some(Blob::new(value).or_settings(record.settings)));
            }
            self.soundness.forget();
        }
        Ok(None)
    }
}

/// A page that cannot be read costs a blob. A failure to write ends the salvage.
fn unless_unreadable<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::Damaged || error.page().is_some() => Ok(None),
        outcome => outcome.map(Some),
    }
}
