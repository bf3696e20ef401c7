//! Changes that commit together or not at all.

use std::io::Read;
use std::ops::Deref;
use std::sync::Arc;

use lobstore_format::Record;

use super::changes::{Changes, DraftRecord};
use super::committer::{Committer, Request};
use super::{BlobWriter, Snapshot};
use crate::catalog::{Blob, BlobId, BlobType, Name};
use crate::error::{Error, Result};
use crate::pages::{Holds, PageReader};

/// Changes to any number of blobs, which commit together. Dropping it rolls them back.
///
/// It reads like a [`Snapshot`] of the moment when it began, with its own changes on top. It holds
/// no lock: payload goes to free pages as it arrives, and records wait in memory. A method that
/// fails leaves the transaction as it was.
///
/// ```
/// let store = lobstore::Store::in_memory()?;
/// let mut transaction = store.begin()?;
/// let id = transaction.insert("a picture")?;
/// transaction.set("index", &id.to_bytes())?;
/// transaction.commit()?;
/// assert_eq!(store.get(id)?.to_vec()?, b"a picture");
/// # Ok::<(), lobstore::Error>(())
/// ```
pub struct Transaction {
    committer: Arc<Committer>,
    state: Snapshot,
    dependencies: Vec<Name>,
}

/// The changes of a transaction at some point.
pub(crate) struct Savepoint(Changes);

impl Transaction {
    pub(crate) fn new(committer: &Arc<Committer>) -> Self {
        let state = Snapshot::new(committer.space.newest());
        Self { committer: committer.clone(), state, dependencies: Vec::new() }
    }

    /// The same empty transaction, as if it had begun at an earlier snapshot of its store.
    #[cfg(feature = "sql")]
    pub(crate) fn backdated(self, state: Snapshot) -> Self {
        Self { state, ..self }
    }

    /// Makes the commit conflict with any other that changes a name under `prefix` first.
    #[cfg(feature = "sql")]
    pub(crate) fn depend_on(&mut self, prefix: Name) {
        if !self.dependencies.contains(&prefix) {
            self.dependencies.push(prefix);
        }
    }

    /// The transaction's present state, which its later changes leave alone.
    pub fn snapshot(&self) -> Snapshot {
        self.state.clone()
    }

    /// Stores all that `input` yields, in place of any blob of that name. Returns the length.
    pub fn put(&mut self, name: impl Into<Name>, mut input: impl Read) -> Result<u64> {
        let name = self.storable(name.into())?;
        let mut writer = BlobWriter::new(&self.committer.space, BlobType::BINARY);
        writer.push_stream(&mut input)?;
        let (record, holds) = writer.into_record()?;
        self.set_record(name, &record, holds);
        Ok(record.data.length_bytes())
    }

    /// Stores a value, in place of any blob of that name. Pages of this store are shared, and all
    /// else is copied.
    pub fn set(&mut self, name: impl Into<Name>, value: impl Into<Blob>) -> Result<()> {
        let name = self.storable(name.into())?;
        let (record, holds) = value.into().draft(&self.committer.space)?;
        self.set_record(name, &record, holds);
        Ok(())
    }

    fn storable(&self, name: Name) -> Result<Name> {
        name.check_length()?;
        if name.id().is_some_and(|id| !self.committer.has_issued(id)) {
            return Err(Error::invalid(format!(
                "id {name} was never handed out; get one from insert"
            )));
        }
        Ok(name)
    }

    fn set_record(&mut self, name: Name, record: &Record, holds: Holds) {
        let has_pages = record.contents().any(|content| content.level() > 0);
        let pages = has_pages.then(|| PageReader::of_drafts(&self.committer.space.pager, holds));
        let draft = DraftRecord { encoded: record.encode().into(), pages };
        self.state.changes.insert(name, Some(draft));
    }

    /// Stores a value under a new id.
    pub fn insert(&mut self, value: impl Into<Blob>) -> Result<BlobId> {
        let id = self.new_id();
        self.set(id, value).map(|()| id)
    }

    /// A number that no committed blob has had as its id.
    pub(crate) fn new_id(&self) -> BlobId {
        self.committer.new_id()
    }

    /// Deletes a blob. Returns whether there was one.
    pub fn delete(&mut self, name: impl Into<Name>) -> Result<bool> {
        let name = name.into();
        let exists = self.contains(&name)?;
        if exists {
            // A blob that only this transaction knew leaves no trace.
            let is_own = self.state.changes.get(&name).is_some()
                && !Snapshot::new(self.state.view.clone()).contains(&name)?;
            match is_own {
                true => self.state.changes.remove(&name),
                false => self.state.changes.insert(name, None),
            };
        }
        Ok(exists)
    }

    pub(crate) fn savepoint(&self) -> Savepoint {
        Savepoint(self.state.changes.clone())
    }

    pub(crate) fn rollback_to(&mut self, savepoint: Savepoint) {
        self.state.changes = savepoint.0;
    }

    /// Makes the changes durable and visible.
    ///
    /// It fails with [`ErrorKind::Conflict`](crate::ErrorKind::Conflict), and changes nothing, if
    /// a commit since this transaction began has written a name that this one writes.
    pub fn commit(self) -> Result<()> {
        self.commit_for_version().map(drop)
    }

    /// Commits, and returns the version that the first name set has got.
    pub(crate) fn commit_for_version(self) -> Result<u64> {
        let Self { committer, state: Snapshot { view, changes }, dependencies } = self;
        committer.submit(Request { base: Some(view), changes, dependencies })
    }

    /// Commits changes that depend on nothing read, and so cannot conflict.
    pub(crate) fn commit_unchecked(self) -> Result<()> {
        drop(self.state.view);
        let request = Request { base: None, changes: self.state.changes, dependencies: Vec::new() };
        self.committer.submit(request).map(drop)
    }

    /// Discards the changes, as dropping does.
    pub fn rollback(self) {}
}

impl Deref for Transaction {
    type Target = Snapshot;

    fn deref(&self) -> &Snapshot {
        &self.state
    }
}

impl std::fmt::Debug for Transaction {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Transaction({} changes to {:?})", self.state.changes.len(), self.state)
    }
}
