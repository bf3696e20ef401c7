//! State that belongs to one process. A fork may copy a mutex while it is held, and copies no thread.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;

use crate::error::{Failure, Result};

static FORK_COUNT: AtomicU64 = AtomicU64::new(0);

/// Tells the module that this process is a new child.
#[pyfunction]
pub fn count_fork() {
    FORK_COUNT.fetch_add(1, Relaxed);
}

#[derive(Clone, Copy)]
pub struct Process(u64);

impl Process {
    pub fn current() -> Self {
        Self(FORK_COUNT.load(Relaxed))
    }

    pub fn is_current(self) -> bool {
        self.0 == Self::current().0
    }
}

/// State that threads take turns at, until it is closed. Use it only without the GIL.
pub struct Slot<T> {
    noun: &'static str,
    owner: Process,
    state: Mutex<Option<T>>,
}

impl<T> Slot<T> {
    /// Messages call it "the `noun`".
    pub fn new(noun: &'static str, state: T) -> Self {
        Self { noun, owner: Process::current(), state: Mutex::new(Some(state)) }
    }

    pub fn is_inherited(&self) -> bool {
        !self.owner.is_current()
    }

    pub fn with<R>(&self, work: impl FnOnce(&mut T) -> Result<R>) -> Result<R> {
        work(self.lock()?.as_mut().ok_or_else(|| self.closed())?)
    }

    /// Closes the slot, and gives up its state.
    pub fn take(&self) -> Result<T> {
        self.lock()?.take().ok_or_else(|| self.closed())
    }

    pub fn close(&self) {
        drop(self.take());
    }

    fn lock(&self) -> Result<MutexGuard<'_, Option<T>>> {
        if self.is_inherited() {
            let message = format!("the {} belongs to the process that forked this one", self.noun);
            return Err(Failure::closed(message));
        }
        // A panic may have left the state halfway.
        self.state.lock().map_err(|_| self.closed())
    }

    fn closed(&self) -> Failure {
        Failure::closed(format!("the {} is closed", self.noun))
    }
}

impl<T> Drop for Slot<T> {
    /// A child leaks the state, which a thread of the parent may have been changing.
    fn drop(&mut self) {
        if self.is_inherited() {
            std::mem::forget(self.state.get_mut().unwrap_or_else(PoisonError::into_inner).take());
        }
    }
}
