//! Setting pages aside for a draft.

use std::ops::Range;
use std::sync::{Arc, OnceLock, Weak};

use super::allocator::Placement;
use super::settled::is_reusable;
use super::space::{Leases, Sharing, Space};
use super::view::View;
use crate::error::Result;

/// A sharing writer with this many leases takes pages ahead of need, up to this many bytes.
const LEASES_BEFORE_TAKING_AHEAD: usize = 16;
const AHEAD_BYTES: u64 = 2 << 20;

/// A run of pages set aside for writing. The file records nothing of it, so a crash frees it; and
/// so does dropping it, unless a commit has adopted the pages.
pub(crate) struct Lease {
    pub(super) space: Arc<Space>,
    pub pages: Range<u64>,
    /// No commit before this one can reach the pages.
    pub born: u64,
    /// The drafts that a pointer page in this lease refers to.
    pub(super) children: OnceLock<Vec<Arc<Lease>>>,
}

impl Lease {
    /// Keeps `children` for as long as this lease, whose page is written once.
    pub fn hold(&self, children: Vec<Arc<Lease>>) {
        self.children.get_or_init(|| children);
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.space.end_lease(&self.pages);
    }
}

impl Leases {
    /// Hands out the start of `pages`, and keeps the rest ahead.
    fn split(&mut self, pages: Range<u64>, born: u64, want_pages: u64) -> (Range<u64>, u64) {
        let end = pages.end.min(pages.start + want_pages);
        self.ahead = (end < pages.end).then_some((end..pages.end, born));
        if end < pages.end {
            self.space.allocator.leases.insert(end, (pages.end, Weak::new()));
        }
        (pages.start..end, born)
    }
}

impl Space {
    /// Sets aside from one to `want_pages` consecutive pages.
    pub fn lease(self: &Arc<Self>, want_pages: u64, placement: Placement) -> Result<Arc<Lease>> {
        let register = |free: &mut Leases, (pages, born): (Range<u64>, u64)| {
            free.space.blocks.ceiling_pages = free.space.blocks.ceiling_pages.max(pages.end);
            let lease = Arc::new(Lease {
                space: self.clone(),
                pages: pages.clone(),
                born,
                children: OnceLock::new(),
            });
            free.space.allocator.leases.insert(pages.start, (pages.end, Arc::downgrade(&lease)));
            lease
        };
        if self.sharing.is_some() && placement == Placement::Contiguous {
            self.check_writable()?;
            let mut free = self.free.lock();
            if let Some((pages, born)) =
                free.ahead.take_if(|(pages, _)| pages.end - pages.start >= want_pages)
            {
                let taken = free.split(pages, born, want_pages);
                return Ok(register(&mut free, taken));
            }
        }
        self.with_newest(|free, view| {
            let taken = self.take_pages(free, view.clone(), want_pages, placement)?;
            Ok(taken.map(|taken| register(free, taken)))
        })
    }

    fn take_pages(
        &self,
        free: &mut Leases,
        mut view: Arc<View>,
        want_pages: u64,
        mut placement: Placement,
    ) -> Result<Option<(Range<u64>, u64)>> {
        free.end_ahead();
        let mut run_pages = want_pages;
        if let Some(locks) =
            free.space.locks.as_ref().filter(|_| placement == Placement::Contiguous)
        {
            // Many small values then cost no lock call each, and few locks in all.
            let lease_count =
                free.space.allocator.leases.len().saturating_sub(LEASES_BEFORE_TAKING_AHEAD);
            run_pages =
                run_pages.max((lease_count as u64).min(self.pager.page_size.pages_in(AHEAD_BYTES)));
            if free.space.allocator.free.longest_hole_pages() < locks.shortest_hole_pages() {
                (run_pages, placement) =
                    (run_pages.max(locks.shortest_hole_pages()), Placement::Whole);
            }
        }
        loop {
            let Some(pages) = free.space.allocate(&view, run_pages, placement)? else {
                return Ok(None);
            };
            let confirmed = self.confirm(free, view, &pages);
            if let Ok(Some((newest, true))) = confirmed {
                return Ok(Some(free.split(pages, newest.root.commit + 1, want_pages)));
            }
            free.space.give_back(pages);
            let Some((newest, _)) = confirmed? else { return Ok(None) };
            view = newest;
            free.space.follow(view.root);
        }
    }

    /// Whether the locked `pages`, which were reusable in `view`, still are, and in which commit.
    /// `None` if that commit must be settled first.
    fn confirm(
        &self,
        free: &mut Leases,
        mut view: Arc<View>,
        pages: &Range<u64>,
    ) -> Result<Option<(Arc<View>, bool)>> {
        // The last look is at the roots (invariant 12). A pin that has gone before that look may have
        // had its pages adopted again, by a commit that the look then finds.
        loop {
            let newest =
                self.own_newest().map_or_else(|| self.pin_settled(free), |own| Ok(Some(own)));
            let Some(newest) = newest? else { return Ok(None) };
            let is_unchanged = newest.root == view.root;
            if is_unchanged || !is_reusable(&newest, pages.clone())? {
                return Ok(Some((newest, is_unchanged)));
            }
            view = newest;
        }
    }

    /// The live leases that overlap any of `runs`.
    pub fn leases_of(&self, runs: impl Iterator<Item = Range<u64>>) -> Vec<Arc<Lease>> {
        let mut leases = Vec::new();
        if self.pager.is_inherited() {
            return leases;
        }
        let free = self.free.lock();
        for pages in runs.filter(|pages| !pages.is_empty()) {
            leases.extend(
                free.space.allocator.leases_in(&pages).filter_map(|(_, lease)| lease.upgrade()),
            );
        }
        drop(free);
        leases.dedup_by(|lease, previous| Arc::ptr_eq(lease, previous));
        leases
    }

    /// Whether this handle or another has a lease.
    pub fn has_drafts(&self) -> Result<bool> {
        let foreign =
            self.sharing.as_ref().map(|Sharing { locks, .. }| locks.pages.find(0..u64::MAX));
        let foreign = foreign.transpose().map_err(self.pager.failed_to("lock"))?.flatten();
        Ok(foreign.is_some() || !self.free.lock().space.allocator.leases.is_empty())
    }

    fn end_lease(&self, pages: &Range<u64>) {
        if self.pager.is_inherited() {
            return;
        }
        let mut free = self.free.lock();
        free.space.end_lease(pages);
        if free.space.allocator.leases.len() == 1 {
            free.end_ahead();
        }
        // A file that stays too long loses nothing, and the next writer cuts it.
        if self.sharing.is_none() {
            let _ = self.cut_file(&mut free);
            return;
        }
        let page_count = free.space.root.map_or(u64::MAX, |root| root.page_count);
        let was_last_past_the_end = pages.end > page_count
            && free.space.allocator.leases_in(&(page_count..u64::MAX)).next().is_none();
        drop(free);
        if was_last_past_the_end && let Ok(Some(_turn)) = self.try_turn() {
            let mut free = self.free.lock();
            // An older commit that this handle never saw may have been longer (invariant 8).
            if let Some(root) = free.space.root
                && self.has_readers_before(root.commit).is_ok_and(|has_readers| !has_readers)
            {
                // What it knew of these pages may be waiting to be read again.
                free.space.allocator.start_over(root.page_count);
                let _ = self.cut_file(&mut free);
            }
        }
    }
}
