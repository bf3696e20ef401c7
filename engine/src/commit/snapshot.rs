//! A store as of one moment.

use std::sync::Arc;

use super::Blobs;
use super::changes::{Changes, DraftRecord};
use crate::blob::Locator;
use crate::catalog::{self, Blob, Name, Namespace};
use crate::error::{Error, ErrorKind, Result};
use crate::pages::View;
use crate::pages::tree::Cell;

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
    pub fn get(&self, name: impl Into<Name>) -> Result<Locator> {
        Ok(self.existing(&name.into())?.data().clone())
    }

    /// A blob with its type and other details, or `None` if there is none of that name.
    pub fn blob(&self, name: impl Into<Name>) -> Result<Option<Blob>> {
        self.find(&name.into())
    }

    /// The blobs whose keys start with `prefix`, in key order.
    pub fn list(&self, prefix: impl AsRef<[u8]>) -> Blobs {
        self.scan(Name::from(prefix.as_ref()))
    }

    /// The blobs that have an id, in the order of their ids.
    pub fn list_ids(&self) -> Blobs {
        self.scan(Name::new(Namespace::Id, &[]))
    }

    pub(crate) fn scan(&self, prefix: Name) -> Blobs {
        self.scan_from(prefix.clone(), prefix)
    }

    /// The blobs under `prefix` whose names are `start` or later.
    pub(crate) fn scan_from(&self, prefix: Name, start: Name) -> Blobs {
        Blobs::new(self.clone(), start.max(prefix.clone()), prefix)
    }

    pub(crate) fn existing(&self, name: &Name) -> Result<Blob> {
        self.find(name)?.ok_or_else(|| {
            let message = format!("blob {name} not found in {}", self.view.pager().name);
            Error::new(ErrorKind::NotFound, message)
        })
    }

    /// It does not decode the record, so it also answers for a damaged one.
    pub(crate) fn contains(&self, name: &Name) -> Result<bool> {
        name.check_length()?;
        match self.changes.get(name) {
            Some(change) => Ok(change.is_some()),
            None => Ok(catalog::tree_of(&self.view).get(name.catalog_key())?.is_some()),
        }
    }

    fn find(&self, name: &Name) -> Result<Option<Blob>> {
        name.check_length()?;
        if let Some(change) = self.changes.get(name) {
            return change.as_ref().map(|draft| self.decode_draft(name, draft)).transpose();
        }
        let cell = catalog::tree_of(&self.view).get(name.catalog_key());
        let cell = cell.map_err(|error| error.context(format_args!("cannot look up {name}")))?;
        let decode =
            |cell: Cell| Blob::decode(name, cell.key_and_value().1, &self.view.pages, cell.page());
        cell.map(decode).transpose()
    }

    pub(super) fn decode_draft(&self, name: &Name, draft: &DraftRecord) -> Result<Blob> {
        Blob::decode(name, &draft.encoded, draft.pages.as_ref().unwrap_or(&self.view.pages), 0)
    }
}

impl std::fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Snapshot({} at commit {})", self.view.pager().name, self.view.root.commit)
    }
}
