//! The locks and the clock through which the threads of a store meet.

pub(crate) use std::thread::sleep;
pub(crate) use std::time::Instant;

pub(crate) use parking_lot::{Condvar, Mutex, MutexGuard, RwLock};
