//! Making async requests from code that blocks.

use std::panic::AssertUnwindSafe;
use std::sync::{Arc, OnceLock};

use futures_util::FutureExt;
use object_store::path::Path;
use object_store::{ObjectMeta, ObjectStore, ObjectStoreExt};

use super::runtime::shared_runtime;
use crate::error::{Error, ErrorKind, Result, printable};

/// Where an object is, or is to be.
#[derive(Clone)]
pub(crate) struct Object {
    pub objects: Arc<dyn ObjectStore>,
    pub path: Path,
}

impl Object {
    /// What is there now, if anything.
    pub async fn meta(&self) -> Result<Option<ObjectMeta>> {
        match self.objects.head(&self.path).await {
            Err(object_store::Error::NotFound { .. }) => Ok(None),
            outcome => outcome.map(Some).map_err(request_failed),
        }
    }
}

/// The client has done its retries by now.
pub(crate) fn request_failed(error: object_store::Error) -> Error {
    let mut message = error.to_string();
    let mut cause: &dyn std::error::Error = &error;
    while let Some(deeper) = cause.source() {
        cause = deeper;
    }
    // The client's own text leaves out the likes of "connection refused".
    if !message.contains(&cause.to_string()) {
        message = format!("{message}: {cause}");
    }
    // It may quote the server.
    Error::new(ErrorKind::Unavailable, printable(message.as_ref()))
}

/// The outcome of work that runs in the background. Any number of threads may wait for it.
#[derive(Clone)]
pub(crate) struct Pending<T>(Arc<OnceLock<Result<T>>>);

impl<T: Clone + Send + Sync + 'static> Pending<T> {
    pub fn start(work: impl Future<Output = Result<T>> + Send + 'static) -> Self {
        let outcome = Arc::new(OnceLock::new());
        let pending = Self(outcome.clone());
        match shared_runtime() {
            Ok(runtime) => drop(runtime.spawn(async move {
                let panicked = |_| Err(Error::new(ErrorKind::Unavailable, "the client panicked"));
                let result = AssertUnwindSafe(work).catch_unwind().await.unwrap_or_else(panicked);
                outcome.get_or_init(|| result);
            })),
            Err(error) => _ = outcome.set(Err(error)),
        }
        pending
    }

    pub fn wait(&self) -> Result<T> {
        self.0.wait().clone()
    }

    pub fn has_failed(&self) -> bool {
        self.0.get().is_some_and(Result::is_err)
    }
}
