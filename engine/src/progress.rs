//! Watching long work, and stopping it.

use std::cell::RefCell;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::error::{Error, ErrorKind, Result};

thread_local! {
    static WATCHING: RefCell<Option<Progress>> = const { RefCell::new(None) };
}

type Observer = Box<dyn Fn(&Progress) + Send + Sync>;

/// How far a long call has come, and the means to stop it. Clones share one state, so any thread
/// can watch or cancel.
///
/// A cancelled call fails with [`ErrorKind::Cancelled`] at its next step, and so does every later
/// call that is given the same `Progress`.
///
/// ```
/// use lobstore::{ErrorKind, Progress, Store};
///
/// let store = Store::in_memory()?;
/// store.set("film", vec![7; 8 << 20])?;
/// let progress = Progress::observed(|progress| {
///     if progress.done_bytes() > 1 << 20 {
///         progress.cancel();
///     }
/// });
/// assert_eq!(store.check_with(&progress).unwrap_err().kind(), ErrorKind::Cancelled);
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Progress(Arc<State>);

#[derive(Default)]
struct State {
    done_bytes: AtomicU64,
    /// 0 if it is not known.
    total_bytes: AtomicU64,
    is_cancelled: AtomicBool,
    observer: Option<Observer>,
}

impl Progress {
    /// Nothing done, and not cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Calls `observer` at every step, on the threads that do the work. It should be quick, and
    /// must not write to the store, whose commits may be waiting for that work.
    pub fn observed(observer: impl Fn(&Progress) + Send + Sync + 'static) -> Self {
        Self(Arc::new(State { observer: Some(Box::new(observer)), ..State::default() }))
    }

    /// The bytes that the latest call has worked through.
    pub fn done_bytes(&self) -> u64 {
        self.0.done_bytes.load(Relaxed)
    }

    /// About how many bytes the latest call has to work through, if it can tell. It is never less
    /// than [`Progress::done_bytes`], and may change on the way.
    pub fn total_bytes(&self) -> Option<u64> {
        let total_bytes = self.0.total_bytes.load(Relaxed);
        (total_bytes > 0).then(|| total_bytes.max(self.done_bytes()))
    }

    /// Asks the work to stop, and returns at once.
    pub fn cancel(&self) {
        self.0.is_cancelled.store(true, Relaxed);
    }

    /// Whether [`Progress::cancel`] has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.is_cancelled.load(Relaxed)
    }

    /// Runs `work`, and counts what it reads of any value, stored or computed. Once this is
    /// cancelled, every such read fails, and so do the next row of an SQL statement and a wait
    /// for an object store or for the right to write.
    ///
    /// ```
    /// let progress = lobstore::Progress::new();
    /// progress.cancel();
    /// let outcome = progress.watch(|| lobstore::Locator::from("value").to_vec());
    /// assert_eq!(outcome.unwrap_err().kind(), lobstore::ErrorKind::Cancelled);
    /// ```
    pub fn watch<T>(&self, work: impl FnOnce() -> T) -> T {
        struct Restore(Option<Progress>);
        impl Drop for Restore {
            fn drop(&mut self) {
                WATCHING.set(self.0.take());
            }
        }
        let _outer = Restore(WATCHING.replace(Some(self.clone())));
        work()
    }

    /// The one that watches this thread.
    pub(crate) fn watching() -> Option<Self> {
        WATCHING.try_with(|cell| cell.borrow().clone()).ok().flatten()
    }

    /// Counts a step of this thread's work, and fails if that is to stop.
    pub(crate) fn step(bytes: u64) -> Result<()> {
        Self::watching().map_or(Ok(()), |progress| progress.advance(bytes))
    }

    /// Starts the count of a call.
    pub(crate) fn begin(&self, total_bytes: Option<u64>) -> Result<()> {
        self.0.done_bytes.store(0, Relaxed);
        self.0.total_bytes.store(total_bytes.unwrap_or(0), Relaxed);
        self.check()
    }

    /// Corrects the total, once the call knows what is left.
    #[cfg(feature = "object-store")]
    pub(crate) fn expect_more(&self, left_bytes: u64) {
        self.0.total_bytes.store(self.done_bytes().saturating_add(left_bytes), Relaxed);
    }

    /// Counts a step, and fails if the work is to stop.
    pub(crate) fn advance(&self, bytes: u64) -> Result<()> {
        self.check()?;
        self.0.done_bytes.fetch_add(bytes, Relaxed);
        if let Some(observer) = &self.0.observer {
            observer(self);
        }
        self.check()
    }

    /// Fails if the work is to stop.
    pub(crate) fn check(&self) -> Result<()> {
        match self.is_cancelled() {
            true => Err(Error::new(ErrorKind::Cancelled, "the work was cancelled")),
            false => Ok(()),
        }
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Progress")
            .field("done_bytes", &self.done_bytes())
            .field("total_bytes", &self.total_bytes())
            .field("is_cancelled", &self.is_cancelled())
            .finish()
    }
}
