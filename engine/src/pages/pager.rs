//! One open file, as numbered pages.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed, Ordering::SeqCst};
use std::time::Duration;

use lobstore_format::{Malformed, PageSize};

use super::Roots;
use super::pin_table::PinTable;
use crate::error::{Damage, Error, ErrorKind, Result};
use crate::file::{Locks, Process, Storage};
use crate::progress::Progress;
use crate::sync::{Instant, Mutex, sleep};

/// The work that a handle has done since it was opened.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// Pages read and verified, of every kind.
    pub pages_read: u64,
    /// Those of them that hold payload.
    pub payload_pages_read: u64,
    /// Bytes written to the file.
    pub bytes_written: u64,
    /// Syncs of the file.
    pub syncs: u64,
    /// Stored bytes that searches have looked through. A value that fits in its record is not
    /// counted.
    pub bytes_searched: u64,
    /// Stored bytes that searches have passed over unread, since an index ruled them out.
    pub bytes_skipped: u64,
}

#[derive(Default)]
pub(super) struct Tally {
    pub structure_pages_read: AtomicU64,
    pub payload_pages_read: AtomicU64,
    bytes_written: AtomicU64,
    syncs: AtomicU64,
    bytes_searched: AtomicU64,
    bytes_skipped: AtomicU64,
}

pub(crate) struct Pager {
    pub storage: Arc<dyn Storage>,
    pub locks: Locks,
    /// What messages call the store.
    pub name: String,
    pub page_size: PageSize,
    pub store_id: u64,
    pub is_mapped: bool,
    /// The one process that may use the storage, unless it is in memory.
    owner: Option<Process>,
    pub(super) pins: Mutex<PinTable>,
    pub(super) tally: Tally,
    /// The last commit whose lone root this handle has synced in order to read it.
    pub(super) synced_commit: AtomicU64,
    /// The commit that this handle has marked as unsynced, or 0. The kernel shows only others' locks.
    pub(super) marked_commit: AtomicU64,
    /// Held during each sync, so that a failure is counted before another thread's sync succeeds.
    sync_failure_count: Mutex<u64>,
}

impl Pager {
    pub fn new(
        storage: Arc<dyn Storage>,
        locks: Locks,
        name: String,
        page_size: PageSize,
        store_id: u64,
        is_mapped: bool,
    ) -> Arc<Self> {
        let owner = Some(Process::current());
        Self::with_owner(storage, locks, name, page_size, store_id, is_mapped, owner)
    }

    pub(super) fn with_owner(
        storage: Arc<dyn Storage>,
        locks: Locks,
        name: String,
        page_size: PageSize,
        store_id: u64,
        is_mapped: bool,
        owner: Option<Process>,
    ) -> Arc<Self> {
        let (pins, tally, synced_commit, marked_commit, sync_failure_count) = Default::default();
        Arc::new(Self {
            storage,
            locks,
            name,
            page_size,
            store_id,
            is_mapped,
            owner,
            pins,
            tally,
            synced_commit,
            marked_commit,
            sync_failure_count,
        })
    }

    /// Whether this is a forked child of the process that opened the file. It shares that process's
    /// locks, and its mutexes may have been copied while held, so it must touch neither.
    #[inline]
    pub fn is_inherited(&self) -> bool {
        self.owner.is_some_and(|owner| !owner.is_current())
    }

    #[inline]
    pub fn check_process(&self) -> Result<()> {
        if self.is_inherited() { Err(self.inherited()) } else { Ok(()) }
    }

    #[cold]
    fn inherited(&self) -> Error {
        Error::invalid(format!(
            "{} was opened before this process was forked; open it again here",
            self.name
        ))
    }

    pub fn counters(&self) -> Counters {
        let payload_pages_read = self.tally.payload_pages_read.load(Relaxed);
        Counters {
            pages_read: payload_pages_read + self.tally.structure_pages_read.load(Relaxed),
            payload_pages_read,
            bytes_written: self.tally.bytes_written.load(Relaxed),
            syncs: self.tally.syncs.load(Relaxed),
            bytes_searched: self.tally.bytes_searched.load(Relaxed),
            bytes_skipped: self.tally.bytes_skipped.load(Relaxed),
        }
    }

    pub fn count_search(&self, searched_bytes: u64, skipped_bytes: u64) {
        self.tally.bytes_searched.fetch_add(searched_bytes, Relaxed);
        self.tally.bytes_skipped.fetch_add(skipped_bytes, Relaxed);
    }

    pub fn damaged(&self, page: u64, reason: &'static str) -> Error {
        Error::damaged(Damage::new(page, reason), &self.name)
    }

    /// Turns a decoder's complaint about `page` into an error.
    pub fn malformed(&self, page: u64) -> impl Fn(Malformed) -> Error {
        move |malformed| self.damaged(page, malformed.reason())
    }

    /// Turns a failure to `verb` the file into an error.
    pub fn failed_to(&self, verb: &'static str) -> impl Fn(std::io::Error) -> Error {
        move |error| Error::from(error).context(format_args!("cannot {verb} {}", self.name))
    }

    pub fn roots(&self) -> Result<Roots> {
        self.check_process()?;
        let roots = Roots::read(&*self.storage, &self.name)?;
        if (roots.newest.store_id, roots.newest.page_size) != (self.store_id, self.page_size) {
            return Err(self.damaged(0, "the file was overwritten with another store while open"));
        }
        Ok(roots)
    }

    pub fn file_bytes(&self) -> Result<u64> {
        self.storage.size().map_err(self.failed_to("read"))
    }

    pub fn write(&self, first_page: u64, bytes: &[u8]) -> Result<()> {
        self.check_process()?;
        self.tally.bytes_written.fetch_add(bytes.len() as u64, Relaxed);
        let offset = self.page_size.offset_of(first_page);
        self.storage.write_at(offset, bytes).map_err(self.failed_to("write to"))
    }

    pub fn sync(&self) -> Result<()> {
        self.counted_sync().map(drop).map_err(self.failed_to("sync"))
    }

    /// Returns how many syncs have failed before it.
    pub(super) fn counted_sync(&self) -> std::io::Result<u64> {
        self.tally.syncs.fetch_add(1, Relaxed);
        let mut failure_count = self.sync_failure_count.lock();
        self.storage.sync().map(|()| *failure_count).inspect_err(|_| *failure_count += 1)
    }

    pub(super) fn sync_failure_count(&self) -> u64 {
        *self.sync_failure_count.lock()
    }

    pub(super) fn is_marked_unsynced(&self, commit: u64) -> Result<bool> {
        Ok(self.marked_commit.load(SeqCst) == commit
            || self.locks.is_marked_unsynced(commit).map_err(self.failed_to("lock"))?)
    }
}

pub(super) fn busy(store_name: &str, timeout: Duration) -> Error {
    let message = format!(
        "{store_name} is busy: another writer still has it after {timeout:?}; \
         try again, or raise the busy timeout"
    );
    Error::new(ErrorKind::Busy, message)
}

/// Repeats `attempt` on a lock until it gives a value, `timeout` has passed or the work is cancelled.
pub(crate) fn wait_while_busy<T>(
    store_name: &str,
    timeout: Duration,
    mut attempt: impl FnMut() -> Result<Option<T>>,
) -> Result<T> {
    let started = Instant::now();
    let mut pause = Duration::from_micros(200);
    loop {
        if let Some(value) = attempt()? {
            return Ok(value);
        }
        let left =
            timeout.checked_sub(started.elapsed()).ok_or_else(|| busy(store_name, timeout))?;
        Progress::step(0)?;
        sleep(pause.min(left));
        pause = (pause * 2).min(Duration::from_millis(10));
    }
}
