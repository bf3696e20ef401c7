//! A store as of one moment.

use std::ops::{Bound, RangeBounds};
use std::sync::Arc;

use super::changes::Changes;
use super::folders::FolderListing;
use super::listing::Blobs;
use crate::blob::Locator;
use crate::catalog::{self, Blob, Name, Namespace};
use crate::error::{Error, ErrorKind, Result};
use crate::pages::View;
use crate::pages::tree::KeyRange;

/// The store as of one commit, whatever happens to it later.
///
/// It owns what it needs, so it can move between threads and outlive its [`Store`](crate::Store).
/// It keeps the pages that it can see from reuse, and no others.
///
/// ```
/// let store = lobstore::Store::in_memory()?;
/// store.set("note", "before")?;
/// let snapshot = store.snapshot()?;
/// store.delete("note")?;
/// assert_eq!(snapshot.get("note")?.to_vec()?, b"before");
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Clone)]
pub struct Snapshot {
    pub(crate) view: Arc<View>,
    pub(super) changes: Changes,
}

impl Snapshot {
    pub(crate) fn new(view: Arc<View>) -> Self {
        Self { view, changes: Changes::default() }
    }

    /// The value of a blob. Nothing of it is read yet.
    ///
    /// # Errors
    ///
    /// `NotFound` if there is no such blob, `Limit` if the key is too long to be one, and `Damaged`
    /// if the catalog or the blob's record is.
    pub fn get(&self, name: impl Into<Name>) -> Result<Locator> {
        Ok(self.existing(&name.into())?.into_data())
    }

    /// A blob with its type and other details, or `None` if there is none of that name.
    pub fn blob(&self, name: impl Into<Name>) -> Result<Option<Blob>> {
        self.find(&name.into())
    }

    /// The blobs whose keys start with `prefix`, in key order.
    pub fn list(&self, prefix: impl AsRef<[u8]>) -> Blobs {
        self.scan(Name::from(prefix.as_ref()))
    }

    /// The blobs whose keys lie in `range`, in key order.
    pub fn list_range<K: AsRef<[u8]>>(&self, range: impl RangeBounds<K>) -> Blobs {
        let successor = |key: &K| [key.as_ref(), &[0]].concat();
        let blobs = match range.start_bound() {
            Bound::Included(key) => self.list("").starting_at(key),
            Bound::Excluded(key) => self.list("").starting_at(successor(key)),
            Bound::Unbounded => self.list(""),
        };
        match range.end_bound() {
            Bound::Included(key) => blobs.ending_before(successor(key)),
            Bound::Excluded(key) => blobs.ending_before(key),
            Bound::Unbounded => blobs,
        }
    }

    /// The blobs under `prefix`, with those that have a `delimiter` after it gathered into folders.
    pub fn list_folder(
        &self,
        prefix: impl AsRef<[u8]>,
        delimiter: impl AsRef<[u8]>,
    ) -> FolderListing {
        let (prefix, delimiter) = (prefix.as_ref(), delimiter.as_ref().to_vec());
        FolderListing { blobs: self.list(prefix), prefix_bytes: prefix.len(), delimiter }
    }

    /// The blobs that have an id, in the order of their ids.
    pub fn list_ids(&self) -> Blobs {
        self.scan(Name::new(Namespace::Id, &[]))
    }

    pub(crate) fn scan(&self, prefix: Name) -> Blobs {
        Blobs::new(self.view.clone(), self.changes.clone(), KeyRange::under(prefix.catalog_key()))
    }

    /// The blobs under `prefix` whose names are `start` or later.
    #[cfg(feature = "object-store")]
    pub(crate) fn scan_from(&self, prefix: Name, start: Name) -> Blobs {
        self.scan(prefix).starting_at(start)
    }

    pub(crate) fn existing(&self, name: &Name) -> Result<Blob> {
        self.find(name)?.ok_or_else(|| {
            let message = format!("blob {name} not found in {}", self.view.pager().name);
            Error::new(ErrorKind::NotFound, message)
        })
    }

    /// Whether there is a blob of that name, even a damaged one.
    pub fn contains(&self, name: impl Into<Name>) -> Result<bool> {
        let name = &name.into();
        name.check_length()?;
        match self.changes.get(name)? {
            Some(change) => Ok(change.is_some()),
            None => Ok(catalog::tree_of(&self.view).get(name.catalog_key())?.is_some()),
        }
    }

    fn find(&self, name: &Name) -> Result<Option<Blob>> {
        name.check_length()?;
        if let Some(change) = self.changes.get(name)? {
            let decode = |draft| self.changes.decode(name, &draft, &self.view.pages);
            return change.map(decode).transpose();
        }
        let decode = |record: &[u8], page| Blob::decode(name, record, &self.view.pages, page);
        let blob = catalog::tree_of(&self.view).look_up(name.catalog_key(), decode);
        blob.map_err(|error| error.context(format_args!("cannot look up {name}")))?.transpose()
    }
}

impl std::fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Snapshot({} at commit {})", self.view.pager().name, self.view.root.commit)
    }
}
