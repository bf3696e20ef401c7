//! Changes that commit together or not at all.

use std::io::Read;
use std::ops::Deref;
use std::sync::Arc;

use lobstore_format::ValueSettings;
use lobstore_format::v2::Record;

use super::changes::Changes;
use super::committer::{Committer, Request};
use super::conflicts::Scope;
use super::copies::Copies;
use super::{BlobWriter, Snapshot};
use crate::catalog::{self, Blob, BlobId, BlobType, Name};
use crate::error::{Error, Result};
use crate::pages::tree::Cell;
use crate::pages::{Holds, PageReader, View};

/// Changes to any number of blobs, which commit together. Dropping it rolls them back.
///
/// It reads like a [`Snapshot`] of the moment when it began, with its own changes on top. It holds
/// no lock: payload goes to free pages as it arrives, that of small values a mebibyte at a time,
/// and records wait in memory, or past 16 MiB in a temporary file. A method that fails leaves the
/// transaction as it was.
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
    reads: Scope,
    /// Kept while the transaction may be run again.
    pub(super) copies: Option<Copies>,
    /// What tells its savepoints from those of others.
    identity: Arc<()>,
}

/// The changes of a transaction at some point, made by [`Transaction::savepoint`]. It keeps the
/// pages of those changes from reuse.
#[derive(Clone)]
pub struct Savepoint {
    changes: Changes,
    identity: Arc<()>,
}

impl Transaction {
    pub(crate) fn new(committer: &Arc<Committer>) -> Result<Self> {
        let state = Snapshot::new(committer.space.newest()?);
        Ok(Self {
            committer: committer.clone(),
            state,
            reads: Scope::default(),
            copies: None,
            identity: Arc::new(()),
        })
    }

    /// The same empty transaction, as if it had begun at an earlier snapshot of its store.
    #[cfg(feature = "sql")]
    pub(crate) fn backdated(self, state: Snapshot) -> Self {
        Self { state, ..self }
    }

    /// Makes the commit fail if another has set or deleted `name` since this transaction began.
    ///
    /// Only writes conflict otherwise, so two transactions can each read what the other replaces,
    /// and both commit. Declare the reads that the changes depend on:
    ///
    /// ```
    /// let store = lobstore::Store::in_memory()?;
    /// store.set("a", "1")?;
    /// store.set("b", "2")?;
    /// let (mut first, mut second) = (store.begin()?, store.begin()?);
    /// first.copy("a", "b")?;
    /// second.copy("b", "a")?;
    /// second.require_unchanged("b"); // without this, the two would swap the values
    /// first.commit()?;
    /// assert_eq!(second.commit().unwrap_err().kind(), lobstore::ErrorKind::Conflict);
    /// # Ok::<(), lobstore::Error>(())
    /// ```
    pub fn require_unchanged(&mut self, name: impl Into<Name>) {
        self.reads.names.insert(name.into());
    }

    /// Like [`Transaction::require_unchanged`], for every key that starts with `prefix`, also those
    /// that do not exist yet. The commit may have to list them.
    pub fn require_unchanged_under(&mut self, prefix: impl AsRef<[u8]>) {
        self.depend_on(prefix.as_ref().into());
    }

    pub(crate) fn depend_on(&mut self, prefix: Name) {
        self.reads.prefixes.insert(prefix);
    }

    /// The transaction's present state, which its later changes leave alone.
    pub fn snapshot(&self) -> Snapshot {
        self.state.clone()
    }

    /// Stores all that `input` yields, in place of any blob of that name. Returns the length.
    pub fn put(&mut self, name: impl Into<Name>, mut input: impl Read) -> Result<u64> {
        let name = self.storable(name.into())?;
        let settings = self.completed(ValueSettings::new())?;
        let space = &self.committer.space;
        let gatherer = self.state.changes.gatherer(&space.pager);
        let mut writer = BlobWriter::new(space, BlobType::BINARY, settings).gathering(gatherer);
        writer.push_stream(&mut input)?;
        let (record, holds) = writer.into_record()?;
        self.set_record(name, &record, holds);
        Ok(record.data.length_bytes())
    }

    /// Stores a value, in place of any blob of that name. Pages of this store are shared, and all
    /// else is copied.
    ///
    /// # Errors
    ///
    /// `InvalidInput` for malformed text or an id that was never handed out, `Limit` for a key that
    /// is too long, `Full`, and whatever reading the value fails with.
    pub fn set(&mut self, name: impl Into<Name>, value: impl Into<Blob>) -> Result<()> {
        self.set_dated(name.into(), value.into(), None)
    }

    /// As [`Transaction::set`], with another time of the write than the present.
    pub(crate) fn set_dated(
        &mut self,
        name: Name,
        mut blob: Blob,
        time: Option<std::time::SystemTime>,
    ) -> Result<()> {
        let (name, space) = (self.storable(name)?, &self.committer.space);
        if name.holds_value() {
            blob = self.settled(blob)?;
        }
        let mut copied = Vec::new();
        if let Some(copies) = &mut self.copies {
            copied = Copies::needed(blob.data(), &space.pager);
            blob.replace_with_equal(copies.reuse(blob.data(), &copied)?);
        }
        // A copy that is noted can be read without a look-up, which is what flushes.
        let gatherer = self.state.changes.gatherer(&space.pager).filter(|_| copied.is_empty());
        let (mut record, holds) = blob.draft_into(space, gatherer)?;
        if let Some(since) = time.and_then(|time| time.duration_since(std::time::UNIX_EPOCH).ok()) {
            record.modified_micros = since.as_micros().try_into().unwrap_or(u64::MAX);
        }
        if let Some(copies) = self.copies.as_mut().filter(|_| !copied.is_empty()) {
            let pages = PageReader::of_drafts(&space.pager, holds.clone());
            let stored = Blob::of_record(None, record.clone(), &pages).unwrap_or_default();
            copies.note(&name, stored.data(), copied);
        }
        self.state.changes.features |= catalog::table::features_of(&name, || Some(blob));
        self.set_record(name, &record, holds);
        Ok(())
    }

    /// `blob` with every setting said, as it would be stored.
    pub(crate) fn settled(&self, blob: Blob) -> Result<Blob> {
        let settings = self.completed(blob.inherited_settings(&self.committer.space.pager))?;
        Ok(blob.or_settings(settings))
    }

    fn storable(&self, name: Name) -> Result<Name> {
        name.check_length()?;
        let issued = || 1..self.committer.ids.next().max(self.state.view.root.next_id);
        if name.id().is_some_and(|id| !issued().contains(&id.into())) {
            return Err(Error::invalid(format!(
                "id {name} was never handed out; get one from insert"
            )));
        }
        Ok(name)
    }

    fn set_record(&mut self, name: Name, record: &Record, holds: Holds) {
        let has_pages = record.contents().any(|content| content.has_pages());
        let pages = has_pages.then(|| PageReader::of_drafts(&self.committer.space.pager, holds));
        self.state.changes.write(name, &record.encode(), pages);
    }

    /// Stores a value under a new id.
    pub fn insert(&mut self, value: impl Into<Blob>) -> Result<BlobId> {
        let id = self.new_id()?;
        self.set(id, value).map(|()| id)
    }

    /// A number that no committed blob has had as its id.
    pub(crate) fn new_id(&self) -> Result<BlobId> {
        self.committer.ids.take(&self.committer.space, self.state.view.root.next_id)
    }

    /// Takes the ids below `next_id` as handed out, as another store has done.
    pub(crate) fn skip_ids_below(&self, next_id: u64) {
        self.committer.ids.skip_below(next_id);
    }

    /// Deletes a blob. Returns whether there was one.
    pub fn delete(&mut self, name: impl Into<Name>) -> Result<bool> {
        let name = name.into();
        let exists = match self.state.changes.get(&name)? {
            Some(None) => return Ok(false),
            written => written.is_some(),
        };
        name.check_length()?;
        let committed = catalog::tree_of(&self.state.view).get(name.catalog_key())?;
        if let Some(copies) = &mut self.copies {
            copies.forget(&name);
        }
        match &committed {
            Some(cell) => self.state.changes.delete(name, name_after(&self.state.view, cell))?,
            // A blob that only this transaction knew leaves no trace.
            None => self.state.changes.written.remove(&name)?,
        }
        Ok(exists || committed.is_some())
    }

    /// Marks the changes so far, for [`Transaction::rollback_to`]. It copies nothing.
    ///
    /// ```
    /// let store = lobstore::Store::in_memory()?;
    /// let mut transaction = store.begin()?;
    /// transaction.set("kept", "yes")?;
    /// let savepoint = transaction.savepoint();
    /// transaction.set("undone", "no")?;
    /// transaction.rollback_to(&savepoint)?;
    /// transaction.commit()?;
    /// assert!(store.contains("kept")? && !store.contains("undone")?);
    /// # Ok::<(), lobstore::Error>(())
    /// ```
    pub fn savepoint(&self) -> Savepoint {
        Savepoint { changes: self.state.changes.clone(), identity: self.identity.clone() }
    }

    /// Returns to the changes of `savepoint`, which can be used again. Declared reads stay.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the savepoint is of another transaction.
    pub fn rollback_to(&mut self, savepoint: &Savepoint) -> Result<()> {
        if !Arc::ptr_eq(&self.identity, &savepoint.identity) {
            return Err(Error::with_sqlstate("3B001", "the savepoint is of another transaction"));
        }
        self.state.changes = savepoint.changes.clone();
        Ok(())
    }

    /// Runs `steps`, and undoes them all if one fails.
    pub(crate) fn atomically<T>(
        &mut self,
        steps: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let before = self.state.changes.clone();
        steps(self).inspect_err(|_| self.state.changes = before)
    }

    /// Makes the changes durable and visible.
    ///
    /// # Errors
    ///
    /// `Conflict` if a commit since this transaction began has written a name that this one writes
    /// or has declared. After `OutcomeUnknown` the commit may or may not last. After any other
    /// error, such as `Full`, nothing has changed.
    pub fn commit(self) -> Result<()> {
        self.commit_for_version().map(drop)
    }

    /// Commits, and returns the version that the first name set has got.
    pub(crate) fn commit_for_version(self) -> Result<u64> {
        self.committer.clone().submit(self.into_request(), None)
    }

    /// Commits changes that depend on nothing read, and so cannot conflict.
    pub(crate) fn commit_unchecked(self) -> Result<()> {
        let (committer, mut request) = (self.committer.clone(), self.into_request());
        request.base = None;
        committer.submit(request, None).map(drop)
    }

    pub(super) fn into_request(self) -> Request {
        Request {
            base: Some(self.state.view),
            changes: self.state.changes,
            reads: self.reads,
            is_retried: false,
            claims_all: false,
        }
    }

    /// Discards the changes, as dropping does.
    pub fn rollback(self) {}
}

/// A name above that of `cell` with no committed one in between: the next one, if it can be read.
fn name_after(view: &View, cell: &Cell) -> Name {
    // A crafted leaf may have its keys out of order.
    if let Some(key) = cell.next_key_in_leaf().filter(|key| *key > cell.key_and_value().0) {
        return Name::from_catalog_key(key);
    }
    let successor = [cell.key_and_value().0, &[0]].concat();
    match catalog::tree_of(view).cursor(&successor).next() {
        Some(Ok(next)) => Name::from_catalog_key(next.key_and_value().0),
        _ => Name::from_catalog_key(&successor),
    }
}

impl std::fmt::Debug for Savepoint {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Savepoint({} changes)", self.changes.len())
    }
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
