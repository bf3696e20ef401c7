//! The kernel lock under which one sharing writer at a time commits (invariant 13).

use std::time::Duration;

use super::pager::{Pager, busy};
use crate::error::Result;
use crate::file::SharedLocks;
use crate::sync::{Instant, sleep};

/// Until someone has waited this long, whoever comes may go first. That spares most commits the
/// handing over, and reading anew what another has written.
const FAIR_AFTER: Duration = Duration::from_millis(20);
/// How long a waiter's word holds, and how often a holder shows that it is alive.
const WAITING_MS: u64 = 32;
const RENEWAL_MS: u64 = 8;
const SHORT_PAUSE: Duration = Duration::from_micros(100);
const LONG_PAUSE: Duration = Duration::from_millis(4);

pub(super) struct CommitLock {
    locks: SharedLocks,
    renewed_ms: u64,
}

impl CommitLock {
    /// It fails with `Busy` once a holder has shown no life for `timeout`.
    pub fn take(pager: &Pager, locks: &SharedLocks, timeout: Duration) -> Result<Self> {
        let mut is_announced = false;
        let outcome = Self::wait(pager, locks, timeout, &mut is_announced);
        if is_announced {
            locks.waiting.unlock_all();
        }
        outcome
    }

    fn wait(
        pager: &Pager,
        locks: &SharedLocks,
        timeout: Duration,
        is_announced: &mut bool,
    ) -> Result<Self> {
        let (started, failed) = (Instant::now(), pager.failed_to("lock"));
        let (mut holder, mut alive_at, mut announced_ms) = (0..0, started, 0);
        loop {
            let now_ms = SharedLocks::now_ms();
            let is_overdue = started.elapsed() >= FAIR_AFTER.min(timeout);
            if is_overdue || locks.waiting.find(now_ms..now_ms + 1).map_err(&failed)?.is_none() {
                let Some(foreign) = locks.commit.try_lock(0..now_ms + 1).map_err(&failed)? else {
                    return Ok(Self { locks: locks.clone(), renewed_ms: now_ms });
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

    /// Shows the waiters that the holder is working. If that fails, they only give up sooner.
    pub fn renew(&mut self) {
        let now_ms = SharedLocks::now_ms();
        if now_ms.abs_diff(self.renewed_ms) >= RENEWAL_MS {
            self.renewed_ms = now_ms;
            let _ = self.locks.commit.try_lock(0..now_ms + 1);
        }
    }
}

impl Drop for CommitLock {
    fn drop(&mut self) {
        self.locks.commit.unlock_all();
    }
}
