//! A store as one object in an object store.

use std::sync::Arc;

use object_store::ObjectStore;
use object_store::path::Path;

use super::handle::Store;
use super::options::OpenOptions;
use crate::error::Result;
use crate::file::remote::{Object, RemoteStorage};
use crate::maintain;
use crate::progress::Progress;

/// With the feature `object-store`. These calls block, as do all reads of such a store; their
/// requests run on a Tokio runtime that the crate starts for them.
///
/// ```
/// use std::sync::Arc;
///
/// use lobstore::Store;
/// use lobstore::object_store::{memory::InMemory, path::Path};
///
/// let store = Store::in_memory()?;
/// store.set("note", "hello, world")?;
///
/// let (bucket, path) = (Arc::new(InMemory::new()), Path::from("notes.lob"));
/// store.backup_to_object(bucket.clone(), &path, "notes.lob")?;
/// let remote = Store::open_object(bucket, &path, "notes.lob")?;
/// assert_eq!(remote.get("note")?.position(b"world")?, Some(7));
/// # Ok::<(), lobstore::Error>(())
/// ```
impl Store {
    /// Opens the store in the object at `path`, to read it in place through ranged requests.
    /// Messages call it `name`.
    ///
    /// The handle reads the object as it is now. If that is replaced or deleted, reads that need a
    /// request fail with [`ErrorKind::Replaced`](crate::ErrorKind::Replaced).
    ///
    /// # Errors
    ///
    /// [`NotFound`](crate::ErrorKind::NotFound) if there is no such object,
    /// [`Unavailable`](crate::ErrorKind::Unavailable) if the client's retries do not help, and
    /// otherwise as for a file.
    pub fn open_object(objects: Arc<dyn ObjectStore>, path: &Path, name: &str) -> Result<Self> {
        let storage = RemoteStorage::open(Object { objects, path: path.clone() });
        let storage = storage.map_err(|error| error.context(format_args!("cannot open {name}")))?;
        OpenOptions::new().read_only(true).open_storage(Arc::new(storage), name)
    }

    /// Like [`Store::backup`], to a new object at `path`. Messages call it `name`.
    ///
    /// The copy is made in [`std::env::temp_dir`] and then uploaded. The object appears whole or
    /// not at all, and an object that is there already is an error. On a slow link, give the
    /// client no limit on the time of a whole request.
    ///
    /// # Errors
    ///
    /// [`Unavailable`](crate::ErrorKind::Unavailable) if the client's retries do not help, and
    /// otherwise as for [`Store::backup`].
    pub fn backup_to_object(
        &self,
        objects: Arc<dyn ObjectStore>,
        path: &Path,
        name: &str,
    ) -> Result<()> {
        self.backup_to_object_with(objects, path, name, &Progress::new())
    }

    /// [`Store::backup_to_object`], with its progress shown in `progress`, which counts each byte
    /// once as it is copied and once as it is sent. Cancelling leaves no object. It comes too late
    /// once the request that makes the object is on its way.
    pub fn backup_to_object_with(
        &self,
        objects: Arc<dyn ObjectStore>,
        path: &Path,
        name: &str,
        progress: &Progress,
    ) -> Result<()> {
        maintain::upload(&*self.view()?, &Object { objects, path: path.clone() }, progress)
            .map_err(|error| error.context(format_args!("cannot create {name}")))
    }
}
