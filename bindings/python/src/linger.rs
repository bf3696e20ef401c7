//! Keeps the newest commit pinned between reads that follow each other closely.
//!
//! The engine forgets a commit that nobody reads, with its verified catalog pages, and pinning it
//! again costs as much as reading 50 KiB. Keeping it for good would let an idle process hold up
//! compaction and the reuse of pages. So a thread lets go of it soon after the last read.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use lobstore::Snapshot;

use crate::process::Process;
use crate::work::new_thread;

/// Two of these are well within the tenth of a second that a compaction waits for readers.
const TICK: Duration = Duration::from_millis(20);

pub struct Linger {
    shared: Arc<Shared>,
    owner: Process,
}

#[derive(Default)]
struct Shared {
    was_read_this_tick: AtomicBool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    snapshot: Option<Snapshot>,
    timer: Option<JoinHandle<()>>,
}

impl Linger {
    pub fn new() -> Self {
        Self { shared: Arc::default(), owner: Process::current() }
    }

    /// Only the first read of a tick takes the lock.
    pub fn keep(&self, snapshot: &Snapshot) {
        if self.shared.was_read_this_tick.load(Relaxed) {
            return;
        }
        let Some(mut state) = self.state() else { return };
        if state.timer.is_none() {
            let shared = self.shared.clone();
            state.timer = new_thread().spawn(move || shared.run_timer()).ok();
        }
        state.snapshot = state.timer.is_some().then(|| snapshot.clone());
        self.shared.was_read_this_tick.store(true, Relaxed);
    }

    /// Lets go now, so that a write of this process can reuse the pages that it frees.
    pub fn release(&self) {
        if let Some(mut state) = self.state() {
            state.snapshot = None;
            self.shared.was_read_this_tick.store(false, Relaxed);
        }
    }

    /// Lets go, and ends the thread.
    pub fn stop(&self) {
        let timer = self.state().and_then(|mut state| state.timer.take());
        self.release();
        if let Some(timer) = timer {
            timer.thread().unpark();
            let _ = timer.join();
        }
    }

    fn state(&self) -> Option<MutexGuard<'_, State>> {
        self.owner.is_current().then(|| self.shared.lock())
    }
}

impl Drop for Linger {
    fn drop(&mut self) {
        self.stop();
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn run_timer(&self) {
        let is_own = |timer: &JoinHandle<()>| timer.thread().id() == thread::current().id();
        loop {
            thread::park_timeout(TICK);
            let mut state = self.lock();
            if !state.timer.as_ref().is_some_and(is_own) {
                return;
            }
            if !self.was_read_this_tick.swap(false, Relaxed) {
                *state = State::default();
                return;
            }
        }
    }
}
