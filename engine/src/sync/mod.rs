//! The locks and the clocks through which the threads of a store meet.
//!
//! With the feature `simulation`, each of them first asks whether a scheduler runs this thread.
//! A lock that is held across a call to the storage, or across another of these, must come from here.

#[cfg(feature = "simulation")]
#[allow(dead_code, reason = "it mirrors the plain types, whichever of their methods are in use")]
mod scheduled;

#[cfg(not(feature = "simulation"))]
pub(crate) use plain::*;
#[cfg(feature = "simulation")]
pub(crate) use scheduled::*;
#[cfg(feature = "simulation")]
pub use scheduled::{Scheduler, set_scheduler};

#[cfg(not(feature = "simulation"))]
mod plain {
    pub(crate) use std::thread::sleep;
    pub(crate) use std::time::Instant;

    pub(crate) use parking_lot::{Condvar, Mutex, MutexGuard, RwLock};

    pub(crate) fn is_scheduled() -> bool {
        false
    }

    pub(crate) fn time_since_epoch() -> std::time::Duration {
        std::time::UNIX_EPOCH.elapsed().unwrap_or_default()
    }
}
