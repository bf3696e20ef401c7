//! The kernel lock under which one sharing writer at a time commits (invariant 13).

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use super::pager::{Pager, busy};
use crate::error::Result;
use crate::file::SharedLocks;
use crate::sync::{Instant, is_scheduled, sleep};

/// Until someone has waited this long, whoever comes may go first. That spares most commits the
/// handing over, and reading anew what another has written.
const FAIR_AFTER: Duration = Duration::from_millis(20);
/// How long a waiter's word holds, and how often a holder shows that it is alive.
const WAITING_MS: u64 = 32;
const RENEWAL_MS: u64 = 8;
const IDLE_RENEWALS: u32 = 8;
const SHORT_PAUSE: Duration = Duration::from_micros(100);
const LONG_PAUSE: Duration = Duration::from_millis(4);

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
}

/// Dropping it unlocks.
pub(super) struct Held(Arc<CommitLock>);

impl CommitLock {
    pub fn new(locks: SharedLocks) -> Arc<Self> {
        Arc::new(Self { locks, state: Mutex::default() })
    }

    /// It fails with `Busy` once a holder has shown no life for `timeout`.
    pub fn take(self: &Arc<Self>, pager: &Pager, timeout: Duration) -> Result<Held> {
        let mut is_announced = false;
        let outcome = Self::wait(pager, &self.locks, timeout, &mut is_announced);
        if is_announced {
            self.locks.waiting.unlock_all();
        }
        outcome?;
        let mut state = self.state.lock();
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

    fn wait(
        pager: &Pager,
        locks: &SharedLocks,
        timeout: Duration,
        is_announced: &mut bool,
    ) -> Result<()> {
        let (started, failed) = (Instant::now(), pager.failed_to("lock"));
        let (mut holder, mut alive_at, mut announced_ms) = (0..0, started, 0);
        loop {
            let now_ms = SharedLocks::now_ms();
            let is_overdue = started.elapsed() >= FAIR_AFTER.min(timeout);
            if is_overdue || locks.waiting.find(now_ms..now_ms + 1).map_err(&failed)?.is_none() {
                let Some(foreign) = locks.commit.try_lock(0..now_ms + 1).map_err(&failed)? else {
                    return Ok(());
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
            // Look often while the lock may be about to fall free: at first, and once it is our due.
            let quiet = if is_overdue { alive_at.elapsed() / 8 } else { started.elapsed() / 2 };
            sleep(quiet.clamp(SHORT_PAUSE, LONG_PAUSE));
        }
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        // First, so that no renewal takes the lock again.
        self.0.state.lock().is_held = false;
        self.0.locks.commit.unlock_all();
    }
}
