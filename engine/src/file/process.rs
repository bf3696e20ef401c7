//! Telling the process that opened a file from its forked children, which share its locks.
#![allow(unsafe_code)]

use std::sync::Once;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// How many forks lie between the first process and this one. Every read looks at it, which rules
/// out a system call for the process id.
static FORK_DEPTH: AtomicU64 = AtomicU64::new(0);

extern "C" fn count_fork() {
    FORK_DEPTH.fetch_add(1, Relaxed);
}

#[derive(Clone, Copy)]
pub(crate) struct Process {
    fork_depth: u64,
}

impl Process {
    pub fn current() -> Self {
        static WATCHING: Once = Once::new();
        // SAFETY: the handler only adds to an atomic, which a forked child may do. The call fails
        // only for lack of memory.
        WATCHING.call_once(|| _ = unsafe { libc::pthread_atfork(None, None, Some(count_fork)) });
        Self { fork_depth: FORK_DEPTH.load(Relaxed) }
    }

    #[inline]
    pub fn is_current(self) -> bool {
        self.fork_depth == FORK_DEPTH.load(Relaxed)
    }
}
