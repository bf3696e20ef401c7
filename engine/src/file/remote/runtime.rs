//! The async runtime for callers that have none.

use std::io;
use std::sync::OnceLock;

use tokio::runtime::{Builder, Runtime};

use crate::error::Result;

/// It starts on first use and never stops, because an HTTP client's pooled connections die with
/// the runtime that opened them.
pub(crate) fn shared_runtime() -> Result<&'static Runtime> {
    static RUNTIME: OnceLock<io::Result<Runtime>> = OnceLock::new();
    let start = || {
        Builder::new_multi_thread().worker_threads(2).thread_name("lobstore").enable_all().build()
    };
    RUNTIME.get_or_init(start).as_ref().map_err(|error| {
        io::Error::new(error.kind(), format!("cannot start an async runtime: {error}")).into()
    })
}
