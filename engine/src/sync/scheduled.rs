//! Locks and clocks that obey the thread's [`Scheduler`], and are the plain ones where it has none.

use std::cell::Cell;
use std::ops::{Add, Deref, DerefMut, Sub};
use std::panic::Location;
use std::time::{Duration, UNIX_EPOCH};

use parking_lot::{RwLockReadGuard, RwLockWriteGuard};

/// Runs many tasks on one thread, in an order and on a clock of its own choice.
pub trait Scheduler {
    /// Lets other tasks run, or not, before the task takes a lock at this place in the source.
    fn switch(&self, place: &Location<'_>);

    /// Runs other tasks until `is_ready` says so, or the clock reaches `deadline`. Returns whether
    /// it was ready. No other task runs between the last call of `is_ready` and the return.
    fn wait(&self, is_ready: &mut dyn FnMut() -> bool, deadline: Option<Duration>) -> bool;

    /// The time since the scheduler started.
    fn now(&self) -> Duration;
}

thread_local! {
    static SCHEDULER: Cell<Option<&'static dyn Scheduler>> = const { Cell::new(None) };
}

/// Hands this thread's locks and clocks to a scheduler, or takes them back.
pub fn set_scheduler(scheduler: Option<&'static dyn Scheduler>) {
    SCHEDULER.set(scheduler);
}

pub(crate) fn is_scheduled() -> bool {
    SCHEDULER.get().is_some()
}

pub(crate) fn time_since_epoch() -> Duration {
    SCHEDULER.get().map_or_else(|| UNIX_EPOCH.elapsed().unwrap_or_default(), Scheduler::now)
}

pub(crate) fn sleep(pause: Duration) {
    match SCHEDULER.get() {
        Some(scheduler) => _ = scheduler.wait(&mut || false, scheduler.now().checked_add(pause)),
        None => std::thread::sleep(pause),
    }
}

/// The time since the scheduler started, or else since the process first asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Instant(Duration);

impl Instant {
    pub fn now() -> Self {
        static START: std::sync::LazyLock<std::time::Instant> =
            std::sync::LazyLock::new(std::time::Instant::now);
        Self(SCHEDULER.get().map_or_else(|| START.elapsed(), Scheduler::now))
    }

    pub fn elapsed(&self) -> Duration {
        Self::now() - *self
    }

    pub fn checked_add(&self, duration: Duration) -> Option<Self> {
        self.0.checked_add(duration).map(Self)
    }

    pub fn saturating_duration_since(&self, earlier: Self) -> Duration {
        *self - earlier
    }
}

impl Add<Duration> for Instant {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        Self(self.0 + duration)
    }
}

impl Sub for Instant {
    type Output = Duration;

    fn sub(self, earlier: Self) -> Duration {
        self.0.saturating_sub(earlier.0)
    }
}

/// Under a scheduler, returns once `is_locked` is false, so that taking the lock cannot block.
#[track_caller]
fn await_unlocked(is_locked: impl Fn() -> bool) {
    if let Some(scheduler) = SCHEDULER.get() {
        scheduler.switch(Location::caller());
        scheduler.wait(&mut || !is_locked(), None);
    }
}

#[derive(Debug, Default)]
pub(crate) struct Mutex<T>(parking_lot::Mutex<T>);

impl<T> Mutex<T> {
    pub const fn new(value: T) -> Self {
        Self(parking_lot::Mutex::new(value))
    }

    #[track_caller]
    pub fn lock(&self) -> MutexGuard<'_, T> {
        await_unlocked(|| self.0.is_locked());
        MutexGuard(self.0.lock())
    }

    #[track_caller]
    pub fn try_lock(&self) -> Option<MutexGuard<'_, T>> {
        await_unlocked(|| false);
        self.0.try_lock().map(MutexGuard)
    }

    #[track_caller]
    pub fn try_lock_for(&self, timeout: Duration) -> Option<MutexGuard<'_, T>> {
        let Some(scheduler) = SCHEDULER.get() else {
            return self.0.try_lock_for(timeout).map(MutexGuard);
        };
        scheduler.switch(Location::caller());
        scheduler.wait(&mut || !self.0.is_locked(), scheduler.now().checked_add(timeout));
        self.0.try_lock().map(MutexGuard)
    }

    pub fn get_mut(&mut self) -> &mut T {
        self.0.get_mut()
    }

    pub fn into_inner(self) -> T {
        self.0.into_inner()
    }
}

pub(crate) struct MutexGuard<'a, T>(parking_lot::MutexGuard<'a, T>);

impl<T> MutexGuard<'_, T> {
    pub fn unlocked<U>(guard: &mut Self, work: impl FnOnce() -> U) -> U {
        /// The lock is taken again after a panic too.
        struct Relock<'a, T>(&'a parking_lot::Mutex<T>);
        impl<T> Drop for Relock<'_, T> {
            fn drop(&mut self) {
                await_unlocked(|| self.0.is_locked());
            }
        }
        let relock = Relock(parking_lot::MutexGuard::mutex(&guard.0));
        parking_lot::MutexGuard::unlocked(&mut guard.0, || {
            let _relock = relock;
            work()
        })
    }
}

impl<T> Deref for MutexGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for MutexGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

#[derive(Debug, Default)]
pub(crate) struct RwLock<T>(parking_lot::RwLock<T>);

impl<T> RwLock<T> {
    pub const fn new(value: T) -> Self {
        Self(parking_lot::RwLock::new(value))
    }

    #[track_caller]
    pub fn read(&self) -> RwLockReadGuard<'_, T> {
        await_unlocked(|| self.0.is_locked_exclusive());
        self.0.read()
    }

    #[track_caller]
    pub fn write(&self) -> RwLockWriteGuard<'_, T> {
        await_unlocked(|| self.0.is_locked());
        self.0.write()
    }
}

/// A scheduled task wakes only when it is told to, so a lost wake-up shows as a deadlock.
#[derive(Debug, Default)]
pub(crate) struct Condvar {
    plain: parking_lot::Condvar,
    tickets: parking_lot::Mutex<Tickets>,
}

#[derive(Debug, Default)]
struct Tickets {
    issued_count: u64,
    /// Those of the scheduled tasks that wait, oldest first.
    waiting: std::collections::VecDeque<u64>,
}

impl Condvar {
    pub fn notify_one(&self) {
        match is_scheduled() {
            true => _ = self.tickets.lock().waiting.pop_front(),
            false => _ = self.plain.notify_one(),
        }
    }

    pub fn notify_all(&self) {
        match is_scheduled() {
            true => self.tickets.lock().waiting.clear(),
            false => _ = self.plain.notify_all(),
        }
    }

    pub fn wait<T>(&self, guard: &mut MutexGuard<'_, T>) {
        match SCHEDULER.get() {
            Some(scheduler) => _ = self.await_notice(scheduler, guard, None),
            None => self.plain.wait(&mut guard.0),
        }
    }

    pub fn wait_while_until<T>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        mut condition: impl FnMut(&mut T) -> bool,
        deadline: Instant,
    ) {
        match SCHEDULER.get() {
            Some(scheduler) => {
                while condition(guard) && self.await_notice(scheduler, guard, Some(deadline.0)) {}
            }
            None => {
                self.plain.wait_while_for(&mut guard.0, condition, deadline - Instant::now());
            }
        }
    }

    /// False if the deadline came first.
    fn await_notice<T>(
        &self,
        scheduler: &dyn Scheduler,
        guard: &mut MutexGuard<'_, T>,
        deadline: Option<Duration>,
    ) -> bool {
        let mut tickets = self.tickets.lock();
        let ticket = tickets.issued_count;
        tickets.issued_count += 1;
        tickets.waiting.push_back(ticket);
        drop(tickets);
        MutexGuard::unlocked(guard, || {
            let mut is_notified = || !self.tickets.lock().waiting.contains(&ticket);
            let is_notified = scheduler.wait(&mut is_notified, deadline);
            self.tickets.lock().waiting.retain(|other| *other != ticket);
            is_notified
        })
    }
}
