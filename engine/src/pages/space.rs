//! The writer's hold on the file: the writer lock, the newest commit, and the free pages.

use std::ops::Range;
use std::sync::{Arc, OnceLock, Weak};

use lobstore_format::PageUse;
use rangemap::RangeMap;

use super::allocator::Allocator;
use super::blocks::{Blocks, reserve_pages};
use super::{Lease, Pager, Placement, View};
use crate::error::{Error, ErrorKind, Result};
use crate::sync::{Mutex, MutexGuard, RwLock};

/// A write brings a cut-off file back to its length. It may add this much, or double the file.
const REGROWN_BYTES: u64 = 64 << 20;

/// The right to commit. It holds the root slot that the next commit writes first.
pub(crate) struct Turn<'a> {
    pub(super) spare_slot: MutexGuard<'a, u64>,
}

pub(crate) struct Space {
    pub pager: Arc<Pager>,
    /// Apart from `free`, so that a reader never waits for a writer's work.
    newest: RwLock<Arc<View>>,
    free: Mutex<FreeSpace>,
    spare_slot: Mutex<u64>,
    failure: OnceLock<Error>,
    _lock: WriterLock,
}

struct FreeSpace {
    allocator: Allocator<Weak<Lease>>,
    blocks: Blocks,
    /// No commit from this one on has more pages than the newest.
    shortened_at: u64,
}

impl FreeSpace {
    fn allocate(
        &mut self,
        newest: &View,
        want_pages: u64,
        placement: Placement,
    ) -> Result<Range<u64>> {
        // Pages that a full disk cannot take. They stay out of the way until the search has ended.
        let mut passed_over = Vec::new();
        let mut search = || loop {
            let pages = self.allocator.allocate(newest, want_pages, placement)?;
            let pages = pages.ok_or_else(Error::out_of_room)?;
            if placement == Placement::Contiguous {
                return Ok(pages);
            }
            let writable = self.blocks.first_writable(newest.pager(), pages.clone());
            let taken = writable.clone().unwrap_or(pages.end..pages.end);
            passed_over.extend([pages.start..taken.start, taken.end..pages.end]);
            if !writable?.is_empty() {
                return Ok(taken);
            }
        };
        let outcome = search();
        passed_over.into_iter().for_each(|pages| self.allocator.give_back(pages));
        outcome
    }
}

struct WriterLock(Arc<Pager>);

impl Drop for WriterLock {
    fn drop(&mut self) {
        self.0.locks.unlock_writer();
    }
}

#[cfg(feature = "simulation")]
thread_local! {
    static IS_FIX_UNDONE: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// Has this thread's leases check for a failed commit only before they take their lock, so that
/// the simulation can prove that it finds the damage which follows.
#[cfg(feature = "simulation")]
pub fn undo_fix(is_undone: bool) {
    IS_FIX_UNDONE.set(is_undone);
}

fn is_fix_undone() -> bool {
    #[cfg(feature = "simulation")]
    return IS_FIX_UNDONE.get();
    #[cfg(not(feature = "simulation"))]
    false
}

impl Space {
    pub(super) fn try_lock(pager: &Arc<Pager>) -> Result<Option<Arc<Self>>> {
        if !pager.locks.try_lock_writer().map_err(pager.failed_to("lock"))? {
            return Ok(None);
        }
        let lock = WriterLock(pager.clone());
        // Read under the lock, so that they stay the newest.
        let roots = pager.roots()?;
        let file_pages = pager.file_bytes()?.div_ceil(pager.page_size.offset_of(1));
        let missing_pages = roots.newest.page_count.saturating_sub(file_pages);
        if missing_pages > file_pages.max(pager.page_size.pages_in(REGROWN_BYTES)) {
            return Err(pager.damaged(file_pages, "most of the file is cut off"));
        }
        if !roots.is_mirrored {
            // We will reuse what this root freed, and its writer may have died before its sync. If
            // that sync failed instead, only writing the root again gets it to the disk.
            pager.write(1 - roots.spare_slot, &roots.newest.encode())?;
            pager.sync()?;
        }
        let allocator = Allocator::new(roots.newest.page_count);
        let space = Arc::new(Self {
            pager: pager.clone(),
            newest: RwLock::new(View::new(pager, roots.newest)?),
            free: Mutex::new(FreeSpace {
                allocator,
                blocks: Blocks::new(file_pages),
                shortened_at: roots.newest.commit,
            }),
            spare_slot: Mutex::new(roots.spare_slot),
            failure: OnceLock::new(),
            _lock: lock,
        });
        space.shrink_file()?;
        Ok(Some(space))
    }

    pub fn newest(&self) -> Arc<View> {
        self.newest.read().clone()
    }

    pub fn turn(&self) -> Turn<'_> {
        let turn = Turn { spare_slot: self.spare_slot.lock() };
        // The disk may have gained blocks since the last commit.
        self.free.lock().blocks.refused.clear();
        turn
    }

    pub fn check_writable(&self) -> Result<()> {
        self.pager.check_process()?;
        self.failure.get().map_or(Ok(()), |failure| Err(failure.clone()))
    }

    /// Refuses all further writes (invariant 7). A kernel may drop the pages of a failed sync and
    /// report success to the next, so a retry would prove nothing.
    pub fn fail(&self, cause: &Error) -> Error {
        let message = format!(
            "{cause}; the outcome of the last commit is unknown, and this handle writes no more: \
             open the store again"
        );
        self.failure
            .get_or_init(|| Error::new(ErrorKind::OutcomeUnknown, message).caused_by(cause))
            .clone()
    }

    /// Sets aside from one to `want_pages` consecutive pages.
    pub fn lease(self: &Arc<Self>, want_pages: u64, placement: Placement) -> Result<Arc<Lease>> {
        self.check_writable()?;
        let mut free = self.free.lock();
        // Again under the lock: a failed commit hands its pages back, and they may be in a root on
        // the disk. It marks the failure first, so whoever can see those pages sees that too.
        if !is_fix_undone() {
            self.check_writable()?;
        }
        // Under the lock too, so that it is the commit that the allocator is in step with.
        let newest = self.newest();
        let pages = free.allocate(&newest, want_pages, placement)?;
        free.blocks.ceiling_pages = free.blocks.ceiling_pages.max(pages.end);
        let (space, born) = (self.clone(), newest.root.commit + 1);
        let lease =
            Arc::new(Lease { space, pages: pages.clone(), born, children: OnceLock::new() });
        free.allocator.leases.insert(pages.start, (pages.end, Arc::downgrade(&lease)));
        Ok(lease)
    }

    /// The live leases that overlap any of `runs`.
    pub fn leases_of(&self, runs: impl Iterator<Item = Range<u64>>) -> Vec<Arc<Lease>> {
        let mut leases = Vec::new();
        if self.pager.is_inherited() {
            return leases;
        }
        let free = self.free.lock();
        for pages in runs.filter(|pages| !pages.is_empty()) {
            leases
                .extend(free.allocator.leases_in(&pages).filter_map(|(_, lease)| lease.upgrade()));
        }
        drop(free);
        leases.dedup_by(|lease, previous| Arc::ptr_eq(lease, previous));
        leases
    }

    pub(super) fn end_lease(&self, pages: &Range<u64>) {
        if self.pager.is_inherited() {
            return;
        }
        let mut free = self.free.lock();
        free.allocator.end_lease(pages);
        // A file that stays too long loses nothing, and the next writer cuts it.
        let _ = self.cut_file(&mut free);
    }

    fn cut_file(&self, free: &mut FreeSpace) -> Result<()> {
        // The pages of a failed commit look free, and may be in a root on the disk.
        self.check_writable()?;
        free.blocks.cut(&self.pager, free.allocator.free.tail_start())
    }

    /// Cuts the file to the newest commit and its reserve, unless a longer commit has a reader,
    /// whose map may reach further (invariant 8).
    pub fn shrink_file(&self) -> Result<()> {
        let mut free = self.free.lock();
        let page_count = self.newest().root.page_count;
        if !self.has_readers_before(free.shortened_at)? {
            free.blocks.lower_floor(page_count);
        }
        self.cut_file(&mut free)
    }

    pub fn has_readers_before(&self, commit: u64) -> Result<bool> {
        let pager = &self.pager;
        pager.pins.lock().is_any_below(&pager.locks, commit).map_err(pager.failed_to("lock"))
    }

    /// Makes sure that the reserve exists once the store has `page_count` pages.
    pub(super) fn keep_reserve(&self, page_count: u64) -> Result<()> {
        let FreeSpace { allocator, blocks, .. } = &mut *self.free.lock();
        let want_pages = reserve_pages(page_count);
        allocator.gather(&self.newest(), |free| free.hole_page_count() >= want_pages)?;
        blocks.keep_reserve(&self.pager, &allocator.free, page_count)
    }

    /// Makes a durable commit the one that new readers and allocations start from.
    pub(super) fn publish(&self, view: Arc<View>, touched: &RangeMap<u64, PageUse>) {
        let mut free = self.free.lock();
        free.blocks.floor_pages = free.blocks.floor_pages.max(view.root.page_count);
        if view.root.page_count < self.newest().root.page_count {
            free.shortened_at = view.root.commit;
        }
        *self.newest.write() = view;
        for (pages, usage) in touched.iter() {
            free.allocator.committed(pages, *usage);
        }
    }

    /// Keeps other commits from the end of the file, for as long as the answer lives.
    pub fn allocate_lowest(&self) -> impl Drop {
        struct Lowest<'a>(&'a Space);
        impl Drop for Lowest<'_> {
            fn drop(&mut self) {
                self.0.free.lock().allocator.compaction_count -= 1;
            }
        }
        self.free.lock().allocator.compaction_count += 1;
        Lowest(self)
    }

    /// The count of writable pages below the last page in use, and the page after that one.
    pub fn holes_and_end(&self) -> Result<(u64, u64)> {
        self.pager.pins.lock().forget_foreign();
        let mut free = self.free.lock();
        free.allocator.gather(&self.newest(), |_| false)?;
        Ok((free.allocator.free.hole_page_count(), free.allocator.free.tail_start()))
    }

    /// The highest page that has `used_count` pages in use at or above it.
    pub fn page_below_used(&self, used_count: u64) -> u64 {
        self.free.lock().allocator.free.page_below_used(used_count)
    }

    /// The page after the last that any reader, draft or commit uses.
    pub(super) fn used_end(&self) -> u64 {
        self.free.lock().allocator.free.tail_start()
    }
}
