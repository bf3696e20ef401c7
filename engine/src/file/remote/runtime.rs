//! The async runtime for callers that have none.

use std::io;
use std::sync::OnceLock;

use tokio::runtime::{Builder, Runtime};

use crate::error::Result;
use crate::file::Process;

/// The runtime of one process. A fork copies none of its threads, so a child starts its own.
struct Generation {
    owner: Process,
    runtime: io::Result<Runtime>,
    /// A chain takes no lock to read, which a fork could copy while it is held.
    descendant: OnceLock<Box<Generation>>,
}

impl Generation {
    fn start() -> Box<Self> {
        let mut builder = Builder::new_multi_thread();
        let runtime = builder.worker_threads(2).thread_name("lobstore").enable_all().build();
        Box::new(Self { owner: Process::current(), runtime, descendant: OnceLock::new() })
    }
}

/// It starts on first use and never stops, because an HTTP client's pooled connections die with
/// the runtime that opened them.
pub(crate) fn shared_runtime() -> Result<&'static Runtime> {
    static FIRST: OnceLock<Box<Generation>> = OnceLock::new();
    let mut generation = FIRST.get_or_init(Generation::start);
    while !generation.owner.is_current() {
        generation = generation.descendant.get_or_init(Generation::start);
    }
    generation.runtime.as_ref().map_err(|error| {
        io::Error::new(error.kind(), format!("cannot start an async runtime: {error}")).into()
    })
}
