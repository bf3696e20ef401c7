//! The handle that the traits of `object_store` are implemented for.

use std::sync::Arc;

use object_store::Result;

use super::offload::{self, Offloaded};
use super::parts::NamedUploads;
use crate::store::Store;

/// A [`Store`] as an [`ObjectStore`](object_store::ObjectStore), so that Arrow, Parquet and DataFusion can keep their files
/// in it. An object's path is its blob's key.
///
/// Each change is one durable commit. All I/O, including that of dropping, runs on Tokio's
/// blocking threads.
///
/// ```
/// use lobstore::object_store::{ObjectStoreExt, path::Path};
/// use lobstore::{ObjectStoreAdapter, Store};
///
/// let store = Store::in_memory()?;
/// let objects = ObjectStoreAdapter::new(store.clone());
/// let path = Path::from("notes/today");
/// let word = tokio::runtime::Runtime::new()?.block_on(async {
///     objects.put(&path, "hello, world".into()).await?;
///     objects.get_range(&path, 7..12).await
/// })?;
/// assert_eq!(word, "world");
/// assert_eq!(store.get("notes/today")?.len(), 12);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct ObjectStoreAdapter {
    pub(super) store: Arc<Offloaded<Store>>,
    pub(super) uploads: Arc<NamedUploads>,
}

impl ObjectStoreAdapter {
    /// Wraps a store. Its other handles stay usable, and see the same blobs.
    pub fn new(store: Store) -> Self {
        Self { store: Arc::new(Offloaded::new(store)), uploads: Arc::default() }
    }

    /// Runs `work` on a blocking thread, once the future is polled.
    pub(super) fn run<T, W>(&self, work: W) -> impl Future<Output = Result<T>> + use<T, W>
    where
        T: Send + 'static,
        W: FnOnce(&Store) -> Result<T> + Send + 'static,
    {
        let store = self.store.clone();
        offload::run(move || work(&store))
    }
}
