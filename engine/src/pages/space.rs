//! The writer's hold on the file: the writer lock, the newest commit, and room for new pages.

use std::ops::Range;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use lobstore_format::PageUse;
use rangemap::RangeMap;

use super::allocator::Allocator;
use super::{Commit, Lease, Pager, PinnedCommits, Placement, View, wait_while_busy};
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
    /// Apart from `room`, so that a reader never waits for a writer's work.
    newest: RwLock<Arc<View>>,
    room: Mutex<Room>,
    spare_slot: Mutex<u64>,
    failure: OnceLock<Error>,
    _lock: WriterLock,
}

struct Room {
    allocator: Allocator,
    /// The file keeps this many pages when drafts go.
    floor_pages: u64,
    /// The file has no more pages than this.
    ceiling_pages: u64,
}

struct WriterLock(Arc<Pager>);

impl Drop for WriterLock {
    fn drop(&mut self) {
        self.0.locks.unlock_writer();
    }
}

/// The free pages that the file keeps, so that a delete can commit on a full disk. The fraction
/// covers rewriting the whole space map.
fn reserve_pages(page_count: u64) -> u64 {
    10 + page_count / 512
}

impl Space {
    /// Becomes the store's one writer.
    pub fn acquire(pager: &Arc<Pager>, busy_timeout: Duration) -> Result<Arc<Self>> {
        let try_lock = || Ok(pager.locks.try_lock_writer()?.then(|| WriterLock(pager.clone())));
        let lock = wait_while_busy(&pager.name, busy_timeout, try_lock)?;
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
            room: Mutex::new(Room {
                allocator,
                floor_pages: file_pages,
                ceiling_pages: file_pages,
            }),
            spare_slot: Mutex::new(roots.spare_slot),
            failure: OnceLock::new(),
            _lock: lock,
        });
        space.shrink_file()?;
        if roots.newest.commit == 0 {
            // With a first commit that holds nothing, no data ever rests on a lone root.
            Commit::begin(&space, &mut space.turn(), Placement::Contiguous)?.finish()?;
        }
        Ok(space)
    }

    pub fn newest(&self) -> Arc<View> {
        self.newest.read().clone()
    }

    pub fn turn(&self) -> Turn<'_> {
        Turn { spare_slot: self.spare_slot.lock() }
    }

    pub fn check_writable(&self) -> Result<()> {
        self.failure.get().map_or(Ok(()), |failure| Err(failure.clone()))
    }

    /// Refuses all further writes (invariant 7). A kernel may drop the pages of a failed sync and
    /// report success to the next, so a retry would prove nothing.
    pub fn fail(&self, cause: &Error) -> Error {
        let message = format!(
            "{cause}; the outcome of the last commit is unknown, and this handle writes no more: \
             open the store again"
        );
        self.failure.get_or_init(|| Error::new(ErrorKind::OutcomeUnknown, message)).clone()
    }

    /// Sets aside from one to `want_pages` consecutive pages.
    pub fn lease(self: &Arc<Self>, want_pages: u64, placement: Placement) -> Result<Arc<Lease>> {
        self.check_writable()?;
        let mut room = self.room.lock();
        let newest = self.newest();
        let Some(pages) = room.allocator.allocate(&newest, want_pages, placement)? else {
            return Err(Error::out_of_room());
        };
        room.ceiling_pages = room.ceiling_pages.max(pages.end);
        let (space, born) = (self.clone(), newest.root.commit + 1);
        let lease =
            Arc::new(Lease { space, pages: pages.clone(), born, children: OnceLock::new() });
        room.allocator.leases.insert(pages.start, (pages.end, Arc::downgrade(&lease)));
        Ok(lease)
    }

    /// The live leases that overlap any of `runs`.
    pub fn leases_of(&self, runs: impl Iterator<Item = Range<u64>>) -> Vec<Arc<Lease>> {
        let mut leases = Vec::new();
        let room = self.room.lock();
        for pages in runs.filter(|pages| !pages.is_empty()) {
            leases
                .extend(room.allocator.leases_in(&pages).filter_map(|(_, lease)| lease.upgrade()));
        }
        drop(room);
        leases.dedup_by(|lease, previous| Arc::ptr_eq(lease, previous));
        leases
    }

    pub(super) fn end_lease(&self, pages: &Range<u64>) {
        let mut room = self.room.lock();
        room.allocator.end_lease(pages);
        // A file that stays too long loses nothing, and the next writer cuts it.
        let _ = self.cut_file(&mut room);
    }

    fn cut_file(&self, room: &mut Room) -> Result<()> {
        self.check_writable()?;
        let keep_pages = room.floor_pages.max(room.allocator.free.tail_start());
        if keep_pages < room.ceiling_pages {
            let size_bytes = self.pager.page_size.offset_of(keep_pages);
            if size_bytes < self.pager.file_bytes()? {
                self.pager.storage.set_size(size_bytes).map_err(self.pager.failed_to("shrink"))?;
            }
            room.ceiling_pages = keep_pages;
        }
        Ok(())
    }

    /// Cuts the file to the newest commit and its reserve, unless an older commit has a reader,
    /// whose map may reach further (invariant 8).
    pub fn shrink_file(&self) -> Result<()> {
        let mut room = self.room.lock();
        let root = self.newest().root;
        if !self.has_old_readers()? {
            room.floor_pages =
                room.floor_pages.min(root.page_count + reserve_pages(root.page_count));
        }
        self.cut_file(&mut room)
    }

    pub fn has_old_readers(&self) -> Result<bool> {
        Ok(PinnedCommits::find(&self.pager, self.newest().root.commit)?.has_old_readers())
    }

    /// Makes sure that the reserve exists once the store has `page_count` pages.
    pub(super) fn keep_reserve(&self, page_count: u64) -> Result<()> {
        let mut room = self.room.lock();
        let want_pages = reserve_pages(page_count);
        room.allocator.gather(&self.newest(), |free| free.hole_page_count() >= want_pages)?;
        let tail_start = room.allocator.free.tail_start();
        let missing_pages = want_pages.saturating_sub(room.allocator.free.hole_page_count());
        let start = tail_start.min(page_count);
        if missing_pages > 0 && start + missing_pages > room.floor_pages {
            // Drafts may be growing the file, and no write lands past `tail_start`.
            let end = tail_start.max(start + missing_pages);
            room.ceiling_pages = room.ceiling_pages.max(end);
            let offset_of = |page| self.pager.page_size.offset_of(page);
            let reserved = self.pager.storage.reserve(offset_of(start)..offset_of(end));
            reserved.map_err(self.pager.failed_to("grow"))?;
            room.floor_pages = start + missing_pages;
        }
        Ok(())
    }

    /// Makes a durable commit the one that new readers and allocations start from.
    pub(super) fn publish(&self, view: Arc<View>, touched: &RangeMap<u64, PageUse>) {
        let mut room = self.room.lock();
        room.floor_pages = room.floor_pages.max(view.root.page_count);
        *self.newest.write() = view;
        for (pages, usage) in touched.iter() {
            room.allocator.committed(pages, *usage);
        }
    }

    /// The count of writable pages below the last page in use, and the page after that one.
    pub fn holes_and_end(&self) -> Result<(u64, u64)> {
        let mut room = self.room.lock();
        room.allocator.gather(&self.newest(), |_| false)?;
        Ok((room.allocator.free.hole_page_count(), room.allocator.free.tail_start()))
    }

    /// The highest page that has `used_count` pages in use at or above it.
    pub fn page_below_used(&self, used_count: u64) -> u64 {
        self.room.lock().allocator.free.page_below_used(used_count)
    }

    /// The page after the last that any reader, draft or commit uses.
    pub(super) fn used_end(&self) -> u64 {
        self.room.lock().allocator.free.tail_start()
    }
}
