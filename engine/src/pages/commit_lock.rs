//! The kernel lock under which one sharing writer at a time commits (invariant 13).

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use super::pager::{Pager, busy};
use crate::error::Result;
use crate::file::{LockTrack, SharedLocks};
use crate::sync::{Instant, is_scheduled, sleep};

/// Until someone has waited this long, whoever comes may go first. One that has had to wait, and
/// commits without pause, then keeps the lock for as long. That spares most commits the handing over.
const SLICE: Duration = Duration::from_millis(20);
const LONGEST_PAUSE_IN_SLICE: Duration = Duration::from_micros(300);
/// How long the word of a waiter holds, and that of one who will be back at once.
const WAITING_MS: u64 = 32;
const RETURNING_MS: u64 = 2;
/// How often a holder shows that it is alive.
const RENEWAL_MS: u64 = 8;
const IDLE_RENEWALS: u32 = 8;
const SHORT_PAUSE: Duration = Duration::from_micros(100);
const LONG_PAUSE: Duration = Duration::from_millis(1);

/// The lock of one handle, held or not.
pub(super) struct CommitLock {
    locks: SharedLocks,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    is_held: bool,
    /// How often its renewer has found it free since it was last taken.
    idle_count: u32,
    has_renewer: bool,
    released_at: Option<Instant>,
    /// Set while it commits without pause, and has had to wait.
    slice_end: Option<Instant>,
}

/// Dropping it unlocks.
pub(super) struct Held(Arc<CommitLock>);

impl CommitLock {
    pub fn new(locks: SharedLocks) -> Arc<Self> {
        Arc::new(Self { locks, state: Mutex::default() })
    }

    /// It fails with `Busy` once a holder has shown no life for `timeout`.
    pub fn take(self: &Arc<Self>, pager: &Pager, timeout: Duration) -> Result<Held> {
        let now = Instant::now();
        let (is_back_at_once, had_slice, slice_end) = {
            let state = self.state.lock();
            let is_recent = |released_at| now < released_at + LONGEST_PAUSE_IN_SLICE;
            (
                state.released_at.is_some_and(is_recent),
                state.slice_end.is_some(),
                state.slice_end.filter(|end| now < *end),
            )
        };
        let (mut is_announced, is_in_slice) = (false, is_back_at_once && slice_end.is_some());
        if had_slice && !is_in_slice {
            self.locks.returning.unlock_all();
        }
        let outcome = Self::wait(pager, &self.locks, timeout, is_in_slice, &mut is_announced);
        if is_announced {
            self.locks.waiting.unlock_all();
        }
        let slice_end = if outcome? { Some(Instant::now() + SLICE) } else { slice_end };
        let mut state = self.state.lock();
        state.slice_end = slice_end.filter(|_| is_back_at_once);
        (state.is_held, state.idle_count) = (true, 0);
        if !state.has_renewer && !is_scheduled() {
            // A thread can renew during a long sync, and stops when its process is stopped. Without
            // one, the waiters only give up sooner.
            let lock = Arc::downgrade(self);
            let renew = move || {
                sleep(Duration::from_millis(RENEWAL_MS));
                lock.upgrade().is_some_and(|lock| lock.renew())
            };
            state.has_renewer = std::thread::Builder::new().spawn(move || while renew() {}).is_ok();
        }
        Ok(Held(self.clone()))
    }

    /// False once the lock has long been idle.
    fn renew(&self) -> bool {
        let mut state = self.state.lock();
        if state.is_held {
            let _ = self.locks.commit.try_lock(0..SharedLocks::now_ms() + 1);
        } else {
            state.idle_count += 1;
        }
        state.has_renewer = state.idle_count < IDLE_RENEWALS;
        state.has_renewer
    }

    /// Returns whether it had to wait.
    fn wait(
        pager: &Pager,
        locks: &SharedLocks,
        timeout: Duration,
        is_in_slice: bool,
        is_announced: &mut bool,
    ) -> Result<bool> {
        let (started, failed) = (Instant::now(), pager.failed_to("lock"));
        let (mut holder, mut alive_at, mut announced_ms, mut has_waited) =
            (0..0, started, 0, false);
        loop {
            let (now_ms, waited) = (SharedLocks::now_ms(), started.elapsed());
            let is_now_on = |track: &LockTrack| {
                track.find(now_ms..now_ms + 1).map(|lock| lock.is_some()).map_err(&failed)
            };
            let is_overdue = waited >= SLICE;
            let stands_back = !is_in_slice
                && waited < timeout
                && (is_now_on(&locks.returning)? || (!is_overdue && is_now_on(&locks.waiting)?));
            if !stands_back {
                let Some(foreign) = locks.commit.try_lock(0..now_ms + 1).map_err(&failed)? else {
                    return Ok(has_waited);
                };
                if std::mem::replace(&mut holder, foreign) != holder {
                    alive_at = Instant::now();
                }
                if alive_at.elapsed() >= timeout {
                    return Err(busy(&pager.name, timeout));
                }
            }
            if is_overdue && now_ms.abs_diff(announced_ms) >= RENEWAL_MS {
                (*is_announced, announced_ms) = (true, now_ms);
                locks.waiting.announce(now_ms..now_ms + WAITING_MS).map_err(&failed)?;
            }
            has_waited = true;
            sleep(if stands_back {
                LONG_PAUSE
            } else {
                (waited / 4).clamp(SHORT_PAUSE, LONG_PAUSE)
            });
        }
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        let (now, CommitLock { locks, state }) = (Instant::now(), &*self.0);
        let mut state = state.lock();
        // First, so that no renewal takes the lock again.
        (state.is_held, state.released_at) = (false, Some(now));
        let is_in_slice = state.slice_end.is_some_and(|end| now < end);
        drop(state);
        if is_in_slice {
            let now_ms = SharedLocks::now_ms();
            let _ = locks.returning.announce(now_ms..now_ms + RETURNING_MS + 1);
        }
        locks.commit.unlock_all();
    }
}
