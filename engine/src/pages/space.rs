//! The writer's hold on the file: the writer lock, the newest commit, and its free pages.

use std::ops::Range;
use std::sync::{Arc, OnceLock, Weak};
use std::time::Duration;

use super::blocks::reserve_pages;
use super::commit_lock::CommitLock;
use super::free_runs::FreeRuns;
use super::free_space::FreeSpace;
use super::lease_locks::LeaseLocks;
use super::pager::busy;
use super::settled::{pin_settled, settle};
use super::{Lease, Pager, View};
use crate::error::{Error, ErrorKind, Result};
use crate::file::SharedLocks;
use crate::sync::{Mutex, RwLock};

/// A write brings a cut-off file back to its length. It may add this much, or double the file.
const REGROWN_BYTES: u64 = 64 << 20;

/// What a writer that shares the store goes by.
pub(crate) struct Sharing {
    pub locks: SharedLocks,
    pub(super) commit_lock: Arc<CommitLock>,
    pub(super) busy_timeout: Duration,
}

pub(crate) struct Space {
    pub pager: Arc<Pager>,
    pub sharing: Option<Sharing>,
    /// The newest commit, while no other handle can make a newer: always for the only writer, and
    /// during a turn for one that shares. Apart from `free`, so that a reader never waits for work.
    pub(super) newest: RwLock<Option<Arc<View>>>,
    pub(super) free: Mutex<Leases>,
    pub(super) spare_slot: Mutex<u64>,
    failure: OnceLock<Error>,
    /// Syncs that had failed before there was a draft to lose (invariant 16).
    old_failure_count: u64,
    _lock: WriterLock,
}

pub(super) struct Leases {
    pub(super) space: FreeSpace<Weak<Lease>>,
    /// Pages that were leased ahead of need, and their birth.
    pub(super) ahead: Option<(Range<u64>, u64)>,
    /// Weak, so that a sharing writer pins nothing between calls.
    pub(super) last_view: Weak<View>,
}

impl Leases {
    pub(super) fn end_ahead(&mut self) {
        if let Some((pages, _)) = self.ahead.take() {
            self.space.end_lease(&pages);
        }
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
    /// With a `shared_timeout` it shares the store, if the locks allow that.
    pub(super) fn try_lock(
        pager: &Arc<Pager>,
        shared_timeout: Option<Duration>,
    ) -> Result<Option<Arc<Self>>> {
        let sharing = shared_timeout.zip(SharedLocks::of(&pager.locks));
        let sharing = sharing.map(|(busy_timeout, locks)| Sharing {
            commit_lock: CommitLock::new(locks.clone()),
            locks,
            busy_timeout,
        });
        if !pager.locks.try_lock_writer(sharing.is_some()).map_err(pager.failed_to("lock"))? {
            return Ok(None);
        }
        let lock = WriterLock(pager.clone());
        // Read under the lock, so that only a sharing writer can change them.
        let roots = pager.roots()?;
        let file_pages = pager.file_bytes()?.div_ceil(pager.page_size.offset_of(1));
        let missing_pages = roots.newest.page_count.saturating_sub(file_pages);
        if missing_pages > file_pages.max(pager.page_size.pages_in(REGROWN_BYTES))
            && pager.roots()?.newest == roots.newest
        {
            return Err(pager.damaged(file_pages, "most of the file is cut off"));
        }
        let locks = sharing.as_ref().map(|sharing| LeaseLocks::new(sharing.locks.pages.clone()));
        let (mut free, mut newest) = (FreeSpace::new(file_pages, locks), None);
        if sharing.is_none() {
            if !roots.is_mirrored {
                settle(pager, &roots, || pager.sync())?;
            }
            newest = Some(View::new(pager, roots.newest)?);
            free.follow(roots.newest);
        }
        let space = Arc::new(Self {
            pager: pager.clone(),
            sharing,
            newest: RwLock::new(newest),
            free: Mutex::new(Leases { space: free, ahead: None, last_view: Weak::new() }),
            spare_slot: Mutex::new(roots.spare_slot),
            failure: OnceLock::new(),
            old_failure_count: pager.sync_failure_count(),
            _lock: lock,
        });
        // A killed writer leaves its drafts at the end of the file.
        if space.sharing.is_none() {
            space.shrink_file()?;
        } else if file_pages > roots.newest.page_count + reserve_pages(roots.newest.page_count)
            && let Some(turn) = space.try_turn()?
        {
            turn.shrink_file()?;
        }
        Ok(Some(space))
    }

    /// The newest commit, if no other handle can have made a newer.
    pub fn own_newest(&self) -> Option<Arc<View>> {
        self.newest.read().clone()
    }

    /// The newest durable commit.
    pub fn newest(&self) -> Result<Arc<View>> {
        self.own_newest().map_or_else(|| self.with_newest(|_, view| Ok(Some(view.clone()))), Ok)
    }

    /// Runs `step` under the lock on free space, which is in step with the view. It gives `None`
    /// if it needs another handle's turn to end first.
    pub(super) fn with_newest<T>(
        &self,
        mut step: impl FnMut(&mut Leases, &Arc<View>) -> Result<Option<T>>,
    ) -> Result<T> {
        self.check_writable()?;
        let mut turn = None;
        loop {
            let mut free = self.free.lock();
            // Again under the lock: a failed commit hands its pages back, and they may be in a root
            // on the disk. It marks the failure first, so whoever can see those pages sees that too.
            if !is_fix_undone() {
                self.check_writable()?;
            }
            let own = self.own_newest();
            let has_turn = own.is_some();
            if let Some(view) =
                own.map_or_else(|| self.pin_settled(&mut free), |view| Ok(Some(view)))?
            {
                free.space.follow(view.root);
                if let Some(value) = step(&mut free, &view)? {
                    return Ok(value);
                }
            }
            if has_turn {
                // Only the holder of the turn cuts the file, so this is a lock that was left behind.
                return Err(busy(&self.pager.name, Duration::ZERO));
            }
            // The turn comes before free space in the order of the locks.
            drop(free);
            turn.get_or_insert(self.turn()?);
        }
    }

    pub(super) fn pin_settled(&self, free: &mut Leases) -> Result<Option<Arc<View>>> {
        pin_settled(&self.pager, free.space.root, &mut free.last_view)
    }

    pub fn check_writable(&self) -> Result<()> {
        self.pager.check_process()?;
        self.failure.get().map_or(Ok(()), |failure| Err(failure.clone()))
    }

    /// It also fails if any other sync of this handle has, even a reader's (invariant 16).
    pub(super) fn sync(&self) -> Result<()> {
        let failed = self.pager.failed_to("sync");
        if self.pager.counted_sync().map_err(&failed)? > self.old_failure_count {
            return Err(failed(std::io::Error::other("an earlier sync has failed")));
        }
        Ok(())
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

    pub fn has_readers_before(&self, commit: u64) -> Result<bool> {
        let pager = &self.pager;
        pager.pins.lock().is_any_below(&pager.locks, commit).map_err(pager.failed_to("lock"))
    }

    /// Keeps this handle's other commits from the end of the file, for as long as the answer lives.
    pub fn allocate_lowest(&self) -> impl Drop {
        struct Lowest<'a>(&'a Space);
        impl Drop for Lowest<'_> {
            fn drop(&mut self) {
                self.0.free.lock().space.allocator.compaction_count -= 1;
            }
        }
        self.free.lock().space.allocator.compaction_count += 1;
        Lowest(self)
    }

    /// Looks at all the free pages that there are.
    fn with_all_free<T>(&self, look: impl Fn(&FreeRuns) -> T) -> Result<T> {
        self.pager.pins.lock().forget_foreign();
        self.with_newest(|free, view| {
            free.space.gather_all(view)?;
            Ok(Some(look(&free.space.allocator.free)))
        })
    }

    /// The count of writable pages below the last page in use, and the page after that one.
    pub fn holes_and_end(&self) -> Result<(u64, u64)> {
        self.with_all_free(|free| (free.hole_page_count(), free.tail_start()))
    }

    /// The highest page that has `used_count` pages in use at or above it.
    pub fn page_below_used(&self, used_count: u64) -> Result<u64> {
        self.with_all_free(|free| free.page_below_used(used_count))
    }

    /// The page after the last that any reader, draft or commit is known to use.
    pub(super) fn used_end(&self) -> u64 {
        self.free.lock().space.allocator.free.tail_start()
    }
}
