//! A writer's free pages as of one commit: taking them, reserving them, and cutting them off.

use std::ops::Range;

use lobstore_format::{PageUse, Root};
use rangemap::RangeMap;

use super::allocator::{Allocator, Placement};
use super::blocks::{Blocks, reserve_pages};
use super::lease_locks::LeaseLocks;
use super::pager::Pager;
use super::view::View;
use crate::error::{Error, Result};

/// Processes that stream side by side leave countless locks at the end of the file. Past this many,
/// the search leaps to its end.
const FOREIGN_RUNS_IN_TAIL: usize = 8;

/// `L` is what it keeps of each lease.
pub(super) struct FreeSpace<L> {
    pub allocator: Allocator<L>,
    pub blocks: Blocks,
    /// The durable commit that the allocator is in step with, once there is one.
    pub root: Option<Root>,
    /// No commit from this one on is known to have more pages than the newest.
    pub shortened_at: u64,
    /// Only a writer that shares the store has these.
    pub locks: Option<LeaseLocks>,
}

impl<L> FreeSpace<L> {
    pub fn new(file_pages: u64, locks: Option<LeaseLocks>) -> Self {
        let (allocator, blocks) = (Allocator::new(0), Blocks::new(file_pages));
        Self { allocator, blocks, root: None, shortened_at: 0, locks }
    }

    /// Gets in step with a durable commit that may be another handle's.
    pub fn follow(&mut self, root: Root) {
        if self.root != Some(root) {
            if self.root.is_some_and(|old| root.page_count < old.page_count) {
                self.blocks.forget_from(0);
            }
            self.allocator.start_over(root.page_count);
            self.move_to(root);
        }
    }

    /// Gets in step with the commit that this handle has just made.
    pub fn committed(&mut self, root: Root, touched: &RangeMap<u64, PageUse>) {
        touched.iter().for_each(|(pages, usage)| self.allocator.committed(pages, *usage));
        self.move_to(root);
    }

    fn move_to(&mut self, root: Root) {
        if self.root.replace(root).is_none_or(|old| root.page_count < old.page_count) {
            self.shortened_at = root.commit;
        }
        self.blocks.floor_pages = self.blocks.floor_pages.max(root.page_count);
    }

    /// Locks `pages` if the store is shared, or else notes and returns a lock that is in the way.
    fn try_lock(&mut self, pager: &Pager, pages: Range<u64>) -> Result<Option<Range<u64>>> {
        let Some(locks) = &mut self.locks else { return Ok(None) };
        let foreign = locks.try_lock(pager, pages)?;
        if let Some(foreign) = foreign.as_ref().filter(|foreign| !locks.is_cut(foreign)) {
            self.allocator.note_foreign(foreign);
        }
        Ok(foreign)
    }

    fn unlock(&mut self, pages: Range<u64>) {
        if let Some(locks) = &mut self.locks {
            locks.unlock(pages);
        }
    }

    /// Undoes [`FreeSpace::allocate`].
    pub fn give_back(&mut self, pages: Range<u64>) {
        self.allocator.give_back(pages.clone());
        self.unlock(pages);
    }

    /// Takes and locks from one to `want_pages` consecutive pages. `None` while the file is being cut.
    pub fn allocate(
        &mut self,
        newest: &View,
        want_pages: u64,
        placement: Placement,
    ) -> Result<Option<Range<u64>>> {
        // Pages that a full disk cannot take. They stay out of the way until the search has ended.
        let mut passed_over = Vec::new();
        let mut search = || loop {
            let Some(pages) = self.allocate_locked(newest, want_pages, placement)? else {
                return Ok(None);
            };
            if matches!(placement, Placement::Contiguous | Placement::Whole) {
                return Ok(Some(pages));
            }
            let writable = self.blocks.first_writable(newest.pager(), pages.clone());
            let taken = writable.clone().unwrap_or(pages.end..pages.end);
            passed_over.extend([pages.start..taken.start, taken.end..pages.end]);
            if !writable?.is_empty() {
                return Ok(Some(taken));
            }
        };
        let outcome = search();
        passed_over.into_iter().for_each(|pages| self.give_back(pages));
        outcome
    }

    fn allocate_locked(
        &mut self,
        newest: &View,
        want_pages: u64,
        placement: Placement,
    ) -> Result<Option<Range<u64>>> {
        let (pager, mut tail_run_count) = (newest.pager(), 0);
        loop {
            let pages = self.allocator.allocate(newest, want_pages, placement)?;
            let pages = pages.ok_or_else(Error::out_of_room)?;
            let Some(locks) = &mut self.locks else { return Ok(Some(pages)) };
            let outcome = locks.try_lock(pager, pages.clone());
            if let Ok(None) = outcome {
                return Ok(Some(pages));
            }
            self.allocator.give_back(pages.clone());
            let Some(foreign) = outcome?.filter(|foreign| !locks.is_cut(foreign)) else {
                return Ok(None);
            };
            tail_run_count += usize::from(pages.start >= self.allocator.free.tail_start());
            self.allocator.note_foreign(&foreign);
            if tail_run_count == FOREIGN_RUNS_IN_TAIL {
                let file_pages = pager.page_size.pages_in(pager.file_bytes()?);
                self.allocator.note_foreign(&(foreign.end..file_pages.max(foreign.end + 1)));
            }
        }
    }

    pub fn end_lease(&mut self, pages: &Range<u64>) {
        self.allocator.end_lease(pages);
        if let Some(locks) = &mut self.locks {
            locks.unlock_around(pages.start, self.allocator.unleased_around(pages.start));
        }
    }

    /// Reads the whole space map, and finds every lease of other handles.
    pub fn gather_all(&mut self, newest: &View) -> Result<()> {
        self.allocator.gather(newest, |_| false)?;
        let Some(locks) = &self.locks else { return Ok(()) };
        self.allocator.forget_foreign();
        let mut unsearched = Vec::from_iter(std::iter::once(0..locks.track.length));
        while let Some(pages) = unsearched.pop() {
            if !pages.is_empty()
                && let Some(foreign) =
                    locks.track.find(pages.clone()).map_err(newest.pager().failed_to("lock"))?
                && !locks.is_cut(&foreign)
            {
                self.allocator.note_foreign(&foreign);
                unsearched.extend([pages.start..foreign.start, foreign.end..pages.end]);
            }
        }
        Ok(())
    }

    /// Makes sure that the reserve exists once the store has `page_count` pages. The caller has the turn.
    pub fn keep_reserve(&mut self, newest: &View, page_count: u64) -> Result<()> {
        let (pager, want_pages) = (newest.pager(), reserve_pages(page_count));
        'plan: loop {
            self.allocator.gather(newest, |free| free.hole_page_count() >= want_pages)?;
            for pages in self.blocks.plan_reserve(&self.allocator.free, page_count) {
                // Reserving may write, so it needs the lock of a lease.
                match self.try_lock(pager, pages.clone())? {
                    None => {}
                    Some(foreign) if self.is_cut(&foreign) => return Ok(()),
                    Some(_) => continue 'plan,
                }
                let reserved = self.blocks.reserve(pager, pages.clone());
                self.unlock(pages);
                reserved?;
            }
            self.blocks.keep_reserve(self.allocator.free.tail_start(), page_count);
            return Ok(());
        }
    }

    fn is_cut(&self, foreign: &Range<u64>) -> bool {
        self.locks.as_ref().is_some_and(|locks| locks.is_cut(foreign))
    }

    /// Cuts off the end of the file, if nobody needs it. A sharing caller has the turn.
    pub fn cut(&mut self, pager: &Pager) -> Result<()> {
        let Some((locks, root)) = self.locks.as_ref().zip(self.root) else {
            return self.blocks.cut(pager, self.allocator.free.tail_start());
        };
        // Other handles grow the file too, and count on the reserve that they have made.
        self.blocks.ceiling_pages = pager.file_bytes()?.div_ceil(pager.page_size.offset_of(1));
        self.blocks.floor_pages =
            self.blocks.floor_pages.max(root.page_count + reserve_pages(root.page_count));
        let (mut start, end) = (self.allocator.free.tail_start(), locks.track.length);
        for _ in 0..FOREIGN_RUNS_IN_TAIL {
            if start.max(self.blocks.floor_pages) >= self.blocks.ceiling_pages {
                break;
            }
            // The lock keeps out leases until the cut is made (invariant 13).
            match self.try_lock(pager, start..end)? {
                Some(foreign) => start = foreign.end,
                None => {
                    let outcome = self.blocks.cut(pager, start);
                    self.unlock(start..end);
                    return outcome;
                }
            }
        }
        Ok(())
    }
}
