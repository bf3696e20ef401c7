//! Searching the whole file for the records that the catalog no longer leads to.

use std::collections::{BTreeMap, BTreeSet};

use lobstore_format::v2::Record;
use lobstore_format::{Cells, Header, PageKind, PageRef};

use super::damaged_file::DamagedFile;
use super::raw_pages::for_each_page;
use super::report::{CatalogGap, Salvage};
use crate::error::Result;

/// Copies of one version that are remembered. They differ only where a compaction has moved it.
const KEPT_COPIES: usize = 4;

/// Where a record lies.
#[derive(Clone, Copy)]
pub(super) struct Place {
    born: u64,
    pub leaf: PageRef,
    pub index: usize,
}

/// The newest version of one name.
pub(super) struct Found {
    version: u64,
    /// The most recently written first. There is at least one.
    pub copies: Vec<Place>,
}

pub(super) struct Findings {
    pub records: BTreeMap<Vec<u8>, Found>,
    /// The leaves that a later commit is seen to have replaced.
    replaced: BTreeSet<u64>,
}

impl Findings {
    /// Finds the names that fall in the report's gaps.
    pub fn gather(file: &DamagedFile, report: &Salvage) -> Result<Self> {
        let mut findings = Self { records: BTreeMap::new(), replaced: BTreeSet::new() };
        if report.catalog_gaps.is_empty() {
            return Ok(findings);
        }
        let pager = &file.pages.pager;
        // Two sound roots prove that later pages belong to a commit that never happened.
        let sure_view = file.view.as_ref().filter(|_| file.root_damage.is_none());
        let last_commit = sure_view.map_or(u64::MAX, |view| view.root.commit);
        for_each_page(
            &*pager.storage,
            file.file_bytes,
            &file.progress,
            &mut |header, page_size, bytes| {
                let is_ours = (header.store_id, page_size) == (pager.store_id, pager.page_size);
                let is_leaf = (header.kind, header.height) == (PageKind::Catalog, 0);
                if is_ours && is_leaf && header.born <= last_commit {
                    findings.add_leaf(bytes, &report.catalog_gaps);
                }
            },
        )?;
        Ok(findings)
    }

    pub fn is_probably_stale(&self, place: Place) -> bool {
        self.replaced.contains(&place.leaf.page)
    }

    fn add_leaf(&mut self, bytes: &[u8], gaps: &[CatalogGap]) {
        let Ok((header, leaf)) = Header::decode(bytes) else { return };
        let Ok(cells) = Cells::new(&header, bytes).and_then(|cells| cells.all()) else { return };
        for (index, (key, record)) in cells.iter().enumerate() {
            match Record::version_of(record).filter(|_| is_in_gap(key, gaps)) {
                Some(version) => self.add(key, version, Place { born: header.born, leaf, index }),
                // A live leaf lies wholly inside a gap or wholly outside.
                None => _ = self.replaced.insert(leaf.page),
            }
        }
    }

    fn add(&mut self, key: &[u8], version: u64, place: Place) {
        let found =
            self.records.entry(key.to_vec()).or_insert(Found { version, copies: Vec::new() });
        // A name is in one live leaf only, so of two leaves that have it the older was replaced.
        if let Some(&best) = found.copies.first() {
            let is_newer = (version, place.born) > (found.version, best.born);
            self.replaced.insert(if is_newer { best.leaf.page } else { place.leaf.page });
        }
        if version > found.version {
            *found = Found { version, copies: Vec::new() };
        }
        if version == found.version {
            let rank = found.copies.partition_point(|copy| copy.born >= place.born);
            found.copies.insert(rank, place);
            found.copies.truncate(KEPT_COPIES);
        }
    }
}

/// `gaps` are in order, and do not overlap.
fn is_in_gap(key: &[u8], gaps: &[CatalogGap]) -> bool {
    let starts_by = |gap: &CatalogGap| gap.from.iter().all(|from| from.catalog_key() <= key);
    let last = gaps[..gaps.partition_point(starts_by)].last();
    last.is_some_and(|gap| gap.until.iter().all(|until| key < until.catalog_key()))
}
