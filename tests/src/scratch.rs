//! Stores for tests to use.

use std::ops::Deref;
use std::path::PathBuf;

use lobstore::{Counters, OpenOptions, ReadMode, Stats, Store};
use tempfile::TempDir;

/// The smallest page size, at which the least data reaches each level.
pub const SMALL_PAGE: u32 = 4096;

/// A store in a temporary folder. Dropping it asserts that fsck finds it clean.
pub struct Scratch {
    store: Option<Store>,
    options: OpenOptions,
    folder: TempDir,
}

impl Scratch {
    /// A store with the default settings.
    pub fn new() -> Self {
        Self::with_options(&OpenOptions::new())
    }

    /// A store with the smallest pages.
    pub fn small(read_mode: ReadMode) -> Self {
        Self::with_options(OpenOptions::new().page_size(SMALL_PAGE).read_mode(read_mode))
    }

    /// A store with any settings.
    pub fn with_options(options: &OpenOptions) -> Self {
        let mut scratch =
            Self { store: None, options: options.clone(), folder: TempDir::new().unwrap() };
        scratch.reopen();
        scratch
    }

    /// The store's file.
    pub fn path(&self) -> PathBuf {
        self.folder.path().join("test.lob")
    }

    /// The size of the store's file.
    pub fn file_bytes(&self) -> u64 {
        self.path().metadata().unwrap().len()
    }

    /// Closes the store and opens it again.
    pub fn reopen(&mut self) {
        self.store = None;
        self.store = Some(self.options.open(self.path()).unwrap());
    }
}

impl Default for Scratch {
    fn default() -> Self {
        Self::new()
    }
}

impl Deref for Scratch {
    type Target = Store;

    fn deref(&self) -> &Store {
        self.store.as_ref().unwrap()
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            assert_clean(self);
        }
    }
}

/// Runs `test` on a store with the smallest pages, once for each way of reading.
pub fn on_both_read_paths(mut test: impl FnMut(&mut Scratch)) {
    for read_mode in [ReadMode::Mapped, ReadMode::Positional] {
        test(&mut Scratch::small(read_mode));
    }
}

/// Asserts that fsck finds nothing, and that its page counts add up to the file.
#[track_caller]
pub fn assert_clean(store: &Store) -> Stats {
    let report = store.check().unwrap();
    assert!(report.is_clean(), "fsck found {:#?}", report.damage);
    let stats = report.stats;
    assert_eq!(stats.pages.lost, 0, "{stats:?}");
    assert_eq!(stats.pages.total(), stats.file_bytes.div_ceil(stats.page_size.into()), "{stats:?}");
    stats
}

/// The reads and writes that `action` causes through `store`.
pub fn work_of<T>(store: &Store, action: impl FnOnce() -> T) -> Counters {
    let before = store.counters();
    action();
    let mut work = store.counters();
    work.pages_read -= before.pages_read;
    work.payload_pages_read -= before.payload_pages_read;
    work.bytes_written -= before.bytes_written;
    work.syncs -= before.syncs;
    work
}
