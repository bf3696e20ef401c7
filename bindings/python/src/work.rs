//! Running the engine without the GIL, and stopping it at Ctrl-C.
//!
//! Python runs signal handlers only when its main thread asks. Asking from inside the engine would
//! run any code under the engine's locks. So long work gets a thread, and the caller waits and asks.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use lobstore::Progress;
use pyo3::prelude::*;

use crate::error::Result;

const SIGNAL_CHECK: Duration = Duration::from_millis(50);
/// Up to here a pass takes milliseconds, and starting a thread would show.
const SHORT_BYTES: u64 = 8 << 20;
/// As much as a main thread has.
const STACK_BYTES: usize = 8 << 20;

/// Where bytes come from, which decides how long a call on them can take.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd, Eq, Ord)]
pub enum Reach {
    #[default]
    Local,
    Remote,
}

impl Reach {
    /// Runs `work`, which passes over about `bytes`, without the GIL.
    pub fn run<T: Send>(
        self,
        py: Python<'_>,
        bytes: u64,
        work: impl FnOnce() -> Result<T> + Send,
    ) -> Result<T> {
        if self == Self::Local && bytes <= SHORT_BYTES {
            return py.detach(work);
        }
        interruptibly(py, |_| work())
    }
}

/// Runs `work` without the GIL. If a signal handler raises meanwhile, it cancels the work, waits for
/// its end, and fails with that exception.
pub fn interruptibly<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&Progress) -> Result<T> + Send,
) -> Result<T> {
    py.detach(|| {
        let (progress, (alive, ended)) = (&Progress::new(), mpsc::channel::<()>());
        thread::scope(|scope| {
            let worker = new_thread().spawn_scoped(scope, move || {
                let _until_the_end = alive;
                progress.watch(|| work(progress))
            })?;
            let waited = receive(&ended).inspect_err(|_| progress.cancel());
            let outcome = worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            waited.and(outcome)
        })
    })
}

/// The next message, or `None` once the sender is gone. The caller must not hold the GIL.
pub fn receive<T>(receiver: &Receiver<T>) -> Result<Option<T>> {
    loop {
        match receiver.recv_timeout(SIGNAL_CHECK) {
            Err(RecvTimeoutError::Timeout) => {
                Python::try_attach(|py| py.check_signals()).transpose()?;
            }
            outcome => return Ok(outcome.ok()),
        }
    }
}

pub fn new_thread() -> thread::Builder {
    thread::Builder::new().name("lobstore".into()).stack_size(STACK_BYTES)
}
