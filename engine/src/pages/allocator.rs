//! Deciding which free pages may be written: those that no reader sees and no draft holds.
//!
//! The space map on disk is the truth. This is the part of it that the writer has read so far,
//! kept in step with each commit, so a small commit never loads a large map.

use std::collections::BTreeMap;
use std::ops::Range;

use lobstore_format::{Lifetime, PageUse};
use rangemap::{RangeMap, RangeSet};

use super::free_runs::FreeRuns;
use super::{PinnedCommits, SpaceMap, View};
use crate::error::Result;

/// Entries of the space map read at a time.
const LOAD_BATCH: usize = 64;
/// Stands for a reader that has gone, so that pages parked under it are looked at next time.
const NO_READER: u64 = u64::MAX;

/// A write of at least this much would rather grow the file than go into shorter holes, while those
/// are at most one page in so many. Finding out reads the space map, so there is a limit in bytes too.
const LONG_WRITE_BYTES: u64 = 1 << 20;
const PAGES_PER_SPARED_PAGE: u64 = 16;
const MOST_SPARED_BYTES: u64 = 256 << 20;

/// Where new pages go.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Placement {
    /// Where they stay together best. The file grows only when it has no free page, or for a long
    /// write when it has few.
    Contiguous,
    /// The same, among the pages that a full disk has blocks for.
    Reserved,
    /// Among those too, as low as possible, and never at or past this page.
    Below(u64),
    /// In a hole that has all the pages wanted, or else at the end.
    Whole,
}

/// `L` is what it keeps of each lease.
pub(super) struct Allocator<L> {
    pub free: FreeRuns,
    /// While any compaction runs, all new pages go as low as they can, out of its way.
    pub compaction_count: usize,
    /// The space map has been read up to this page. Nothing above it is tracked here.
    loaded_to: u64,
    /// Free pages that a reader or a lease may still need.
    waiting: RangeMap<u64, Lifetime>,
    /// Where to look in `waiting` once a commit has lost its readers.
    parked: BTreeMap<u64, Vec<Range<u64>>>,
    /// The readers that `parked` was last held against.
    last_pinned: Option<PinnedCommits>,
    /// Free pages that other handles were found to have leased.
    foreign: Vec<Range<u64>>,
    /// Where the tail began when the space map was first read. Leases may reach past the last page.
    first_tail_start: u64,
    /// Leased pages that no commit has adopted.
    drafts: RangeSet<u64>,
    /// The end of each lease and the lease itself, by its start.
    pub leases: BTreeMap<u64, (u64, L)>,
}

impl<L> Allocator<L> {
    pub fn new(page_count: u64) -> Self {
        Self {
            free: FreeRuns::new(page_count),
            compaction_count: 0,
            loaded_to: 0,
            waiting: RangeMap::new(),
            parked: BTreeMap::new(),
            last_pinned: None,
            foreign: Vec::new(),
            first_tail_start: page_count,
            drafts: RangeSet::new(),
            leases: BTreeMap::new(),
        }
    }

    /// Forgets all but the leases, after another handle has committed. Their pages then wait like
    /// any other that is free and leased.
    pub fn start_over(&mut self, page_count: u64) {
        let leases = std::mem::take(&mut self.leases);
        let end = leases.last_key_value().map_or(0, |(_, (end, _))| *end).max(page_count);
        *self = Self { leases, compaction_count: self.compaction_count, ..Self::new(end) };
    }

    /// Keeps the free ones of `pages` from being allocated, until [`Allocator::forget_foreign`].
    pub fn note_foreign(&mut self, pages: &Range<u64>) {
        // The tail is no part of the picture until the map has been read to its end.
        self.foreign.extend(self.free.take_all(pages, self.loaded_to != u64::MAX));
    }

    pub fn forget_foreign(&mut self) {
        std::mem::take(&mut self.foreign).into_iter().for_each(|pages| self.free.insert(pages));
    }

    /// The pages around `page` that no lease covers.
    pub fn unleased_around(&self, page: u64) -> Range<u64> {
        let before = self.leases.range(..page).next_back().map_or(0, |(_, (end, _))| *end);
        before..self.leases.range(page..).next().map_or(u64::MAX, |(start, _)| *start)
    }

    /// Reclaims what readers have let go, then reads on in the space map until `is_enough`.
    pub fn gather(&mut self, newest: &View, is_enough: impl Fn(&FreeRuns) -> bool) -> Result<()> {
        self.reclaim(newest)?;
        while self.loaded_to != u64::MAX && !is_enough(&self.free) {
            let map = SpaceMap::of(newest);
            let entries = map.entries_from(self.loaded_to).take(LOAD_BATCH);
            let entries = entries.collect::<Result<Vec<_>>>()?;
            for entry in &entries {
                if let PageUse::Free(lifetime) = entry.usage {
                    self.wait(entry.pages.start.max(self.loaded_to)..entry.pages.end, lifetime);
                }
            }
            self.loaded_to = entries.get(LOAD_BATCH - 1).map_or(u64::MAX, |last| last.pages.end);
            if self.loaded_to == u64::MAX && newest.root.page_count < self.first_tail_start {
                self.wait(newest.root.page_count..self.first_tail_start, Lifetime::default());
            }
            self.reclaim(newest)?;
        }
        Ok(())
    }

    /// Up to `want_pages` consecutive pages, or `None` if the placement leaves none.
    pub fn allocate(
        &mut self,
        newest: &View,
        want_pages: u64,
        placement: Placement,
    ) -> Result<Option<Range<u64>>> {
        let pages = match placement {
            Placement::Contiguous | Placement::Reserved => {
                // Looking further for one long run would make a small commit read a large map.
                self.gather(newest, |free| {
                    free.longest_hole_pages() >= want_pages
                        || free.hole_page_count() >= 4 * want_pages
                })?;
                let start = if self.compaction_count > 0 {
                    self.free.lowest()
                } else if placement == Placement::Contiguous
                    && self.spares_holes(newest, want_pages)?
                {
                    self.free.tail_start()
                } else {
                    self.free.best_fit(want_pages)
                };
                self.free.take(start, want_pages)
            }
            Placement::Whole => {
                self.gather(newest, |free| free.longest_hole_pages() >= want_pages)?;
                let fits = self.free.longest_hole_pages() >= want_pages;
                let start =
                    if fits { self.free.best_fit(want_pages) } else { self.free.tail_start() };
                self.free.take(start, want_pages)
            }
            Placement::Below(limit) => {
                self.gather(newest, |_| false)?;
                let start = self.free.lowest();
                if start >= limit {
                    return Ok(None);
                }
                self.free.take(start, want_pages.min(limit - start))
            }
        };
        self.drafts.insert(pages.clone());
        Ok(Some(pages))
    }

    /// Whether a write is long, and all holes are short and together only a little of the file.
    fn spares_holes(&mut self, newest: &View, want_pages: u64) -> Result<bool> {
        let page_size = newest.root.page_size;
        let long_pages = page_size.pages_in(LONG_WRITE_BYTES);
        let most_pages = (self.free.tail_start() / PAGES_PER_SPARED_PAGE)
            .min(page_size.pages_in(MOST_SPARED_BYTES));
        let must_fill = |free: &FreeRuns| {
            want_pages < long_pages
                || free.longest_hole_pages() >= long_pages
                || free.hole_page_count() > most_pages
        };
        self.gather(newest, must_fill)?;
        Ok(!must_fill(&self.free))
    }

    /// Undoes [`Allocator::allocate`] for pages that were not leased after all.
    pub fn give_back(&mut self, pages: Range<u64>) {
        if !pages.is_empty() {
            self.drafts.remove(pages.clone());
            self.free.insert(pages);
        }
    }

    /// The leases that overlap `pages`, highest first.
    pub fn leases_in(&self, pages: &Range<u64>) -> impl Iterator<Item = (Range<u64>, &L)> {
        let below = self.leases.range(..pages.end).rev();
        let leases = below.map(|(start, (end, lease))| (*start..*end, lease));
        leases.take_while(|(leased, _)| leased.end > pages.start)
    }

    pub fn end_lease(&mut self, pages: &Range<u64>) {
        self.leases.remove(&pages.start);
        for run in self.drafts.overlapping(pages) {
            self.free.insert(overlap(run, pages));
        }
        self.drafts.remove(pages.clone());
        if self.waiting.overlaps(pages) {
            self.parked.entry(NO_READER).or_default().push(pages.clone());
        }
    }

    /// Takes note of what a durable commit did with `pages`.
    pub fn committed(&mut self, pages: &Range<u64>, usage: PageUse) {
        let pages = pages.start..pages.end.min(self.loaded_to);
        if pages.is_empty() {
            return;
        }
        self.drafts.remove(pages.clone());
        match usage {
            PageUse::Free(lifetime) => self.wait(pages, lifetime),
            PageUse::Owned(_) => self.waiting.remove(pages),
        }
    }

    fn wait(&mut self, pages: Range<u64>, lifetime: Lifetime) {
        self.waiting.insert(pages.clone(), lifetime);
        self.parked.entry(NO_READER).or_default().push(pages);
    }

    fn reclaim(&mut self, newest: &View) -> Result<()> {
        if self.parked.is_empty() {
            return Ok(());
        }
        let pinned = PinnedCommits::estimate(newest.pager(), newest.root.commit)?;
        let is_unchanged =
            self.last_pinned.replace(pinned.clone()).is_some_and(|last| last.is_same(&pinned));
        let first = if is_unchanged { NO_READER } else { 0 };
        let released = self.parked.extract_if(first.., |commit, _| !pinned.contains(*commit));
        for hint in released.flat_map(|(_, hints)| hints).collect::<Vec<_>>() {
            let runs = self.waiting.overlapping(&hint);
            let runs: Vec<_> =
                runs.map(|(run, lifetime)| (overlap(run, &hint), *lifetime)).collect();
            for (pages, lifetime) in runs {
                match pinned.reader_of(lifetime) {
                    Some(commit) => self.parked.entry(commit).or_default().push(pages),
                    None => self.free_unleased(pages),
                }
            }
        }
        Ok(())
    }

    /// Leased pages go on waiting, and come up again when their lease ends.
    fn free_unleased(&mut self, pages: Range<u64>) {
        let leased: RangeSet<u64> = self.leases_in(&pages).map(|(leased, _)| leased).collect();
        for run in leased.gaps(&pages) {
            self.waiting.remove(run.clone());
            self.free.insert(run);
        }
    }
}

fn overlap(first: &Range<u64>, second: &Range<u64>) -> Range<u64> {
    first.start.max(second.start)..first.end.min(second.end)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::pages::{Commit, Space};

    fn commit(space: &Arc<Space>, change: impl FnOnce(&mut Commit<'_>)) {
        let mut turn = space.turn().unwrap();
        let mut commit = Commit::begin(space, &mut turn, Placement::Contiguous).unwrap();
        change(&mut commit);
        commit.finish().unwrap();
    }

    /// Whether leasing the lowest free pages comes to `page`.
    fn is_offered(space: &Arc<Space>, page: u64) -> bool {
        let leases: Vec<_> =
            (0..200).map(|_| space.lease(1, Placement::Below(1000)).unwrap()).collect();
        leases.iter().any(|lease| lease.pages.contains(&page))
    }

    #[test]
    fn a_page_comes_back_only_once_its_lease_its_owner_and_its_readers_are_all_gone() {
        let space = Space::in_memory();
        let unaware_reader = space.newest().unwrap();
        let lease = space.lease(50, Placement::Contiguous).unwrap();
        let (pages, born) = (lease.pages.clone(), lease.born);
        assert!(!is_offered(&space, pages.start));

        commit(&space, |commit| assert!(commit.add_owner(pages.clone()).unwrap()));
        let reader = space.newest().unwrap();
        commit(&space, |commit| commit.remove_owner(pages.clone(), born).unwrap());
        drop(lease);
        assert!(!is_offered(&space, pages.start));
        drop(reader);
        assert!(is_offered(&space, pages.start), "a reader from before its birth cannot reach it");
        drop(unaware_reader);
    }

    #[test]
    fn a_lease_keeps_its_pages_through_adoption_and_release() {
        let space = Space::in_memory();
        let lease = space.lease(50, Placement::Contiguous).unwrap();
        let pages = lease.pages.clone();
        commit(&space, |commit| assert!(commit.add_owner(pages.clone()).unwrap()));
        commit(&space, |commit| commit.remove_owner(pages.start..pages.end - 1, 0).unwrap());
        assert!(!is_offered(&space, pages.start));
        drop(lease);
        assert!(is_offered(&space, pages.start) && !is_offered(&space, pages.end - 1));
    }

    #[test]
    fn a_draft_that_no_commit_adopted_is_free_at_once_and_a_failure_ends_all_leasing() {
        let space = Space::in_memory();
        let pages = space.lease(50, Placement::Contiguous).unwrap().pages.clone();
        assert!(is_offered(&space, pages.end - 1));
        assert!(space.lease(1, Placement::Below(2)).is_err());
        space.fail(&crate::error::Error::invalid("a sync failed"));
        assert!(space.lease(1, Placement::Contiguous).is_err());
    }
}
