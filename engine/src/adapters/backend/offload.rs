//! Keeping I/O off the threads of the async runtime.

use std::ops::{Deref, DerefMut};

use futures_util::stream::{self, BoxStream, StreamExt};
use object_store::Result;
use tokio::runtime::Handle;

use crate::error::{Error, ErrorKind};
use crate::file::remote::shared_runtime;

/// Runs `work` on a blocking thread. A cancelled future drops the closure or its result on an
/// async thread, so whatever they hold of a store must be [`Offloaded`].
pub(super) async fn run<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let task = match Handle::try_current() {
        Ok(runtime) => runtime.spawn_blocking(work),
        Err(_) => shared_runtime()?.spawn_blocking(work),
    };
    task.await.map_err(|error| Error::new(ErrorKind::Io, error.to_string()))?
}

/// A stream of what `step` returns on blocking threads, up to its first `None` or error. No thread
/// is held while the consumer waits.
pub(super) fn steps<S: Send + 'static, T: Send + 'static>(
    state: S,
    step: fn(&mut S) -> Result<Option<T>>,
) -> BoxStream<'static, Result<T>> {
    let next =
        move |mut state: Offloaded<S>| run(move || Ok(step(&mut state)?.map(|item| (item, state))));
    stream::try_unfold(Offloaded::new(state), next).boxed()
}

/// A value that is dropped on a blocking thread. Dropping a snapshot unlocks the file, and
/// dropping a temporary blob or the last handle can shrink and sync it.
pub(super) struct Offloaded<T: Send + 'static>(Option<T>);

impl<T: Send> Offloaded<T> {
    pub fn new(value: T) -> Self {
        Self(Some(value))
    }
}

impl<T: Send> Deref for Offloaded<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.as_ref().expect("only drop takes the value")
    }
}

impl<T: Send> DerefMut for Offloaded<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.0.as_mut().expect("only drop takes the value")
    }
}

impl<T: Send> Drop for Offloaded<T> {
    fn drop(&mut self) {
        if let Ok(runtime) = Handle::try_current() {
            let value = self.0.take();
            runtime.spawn_blocking(move || drop(value));
        }
    }
}
