//! Making async requests from code that blocks.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use object_store::path::Path;
use object_store::{ObjectMeta, ObjectStore, ObjectStoreExt};
use parking_lot::{Condvar, Mutex};

use super::runtime::shared_runtime;
use crate::error::{Error, ErrorKind, Result, printable};
use crate::progress::Progress;

/// How soon a cancellation is noticed while requests are on their way.
pub(crate) const CANCEL_CHECK: Duration = Duration::from_millis(50);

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
pub(crate) struct Pending<T>(Arc<(Mutex<Option<Result<T>>>, Condvar)>);

impl<T: Clone + Send + Sync + 'static> Pending<T> {
    pub fn start(work: impl Future<Output = Result<T>> + Send + 'static) -> Self {
        let pending = Self(Arc::default());
        let own = pending.clone();
        match shared_runtime() {
            Ok(runtime) => drop(runtime.spawn(async move {
                let panicked = |_| Err(Error::new(ErrorKind::Unavailable, "the client panicked"));
                own.settle(AssertUnwindSafe(work).catch_unwind().await.unwrap_or_else(panicked));
            })),
            Err(error) => own.settle(Err(error)),
        }
        pending
    }

    fn settle(&self, result: Result<T>) {
        let (outcome, settled) = &*self.0;
        *outcome.lock() = Some(result);
        settled.notify_all();
    }

    /// Waits, unless this thread's work is cancelled first. The request then goes on unheeded.
    pub fn wait(&self) -> Result<T> {
        self.wait_under(Progress::watching())
    }

    /// Waits for work that must not be left halfway, and that heeds a cancellation itself.
    pub fn wait_to_the_end(&self) -> Result<T> {
        self.wait_under(None)
    }

    fn wait_under(&self, progress: Option<Progress>) -> Result<T> {
        let (outcome, settled) = &*self.0;
        let mut outcome = outcome.lock();
        loop {
            if let Some(result) = &*outcome {
                return result.clone();
            }
            progress.iter().try_for_each(Progress::check)?;
            settled.wait_for(&mut outcome, CANCEL_CHECK);
        }
    }

    pub fn has_failed(&self) -> bool {
        self.0.0.lock().as_ref().is_some_and(Result::is_err)
    }
}
