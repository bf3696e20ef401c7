//! Edits of a stored blob, each as a commit of its own.

use std::ops::{Bound, RangeBounds};

use super::Store;
use crate::blob::Locator;
use crate::catalog::Name;
#[cfg(doc)]
use crate::commit::Transaction;
use crate::error::Result;

/// The edits of [`Transaction`], each as a commit of its own.
///
/// ```
/// let store = lobstore::Store::in_memory()?;
/// store.set("note", "world")?;
/// store.prepend("note", "hello ")?;
/// store.overwrite("note", 0, "J")?;
/// store.cut("note", 5..)?;
/// assert_eq!(store.get("note")?.to_vec()?, b"Jello");
/// # Ok::<(), lobstore::Error>(())
/// ```
impl Store {
    /// See [`Transaction::append`].
    pub fn append(&self, name: impl Into<Name>, bytes: impl Into<Locator>) -> Result<()> {
        let (name, bytes) = (name.into(), bytes.into());
        self.update(|transaction| transaction.append(&name, &bytes))
    }

    /// See [`Transaction::prepend`].
    pub fn prepend(&self, name: impl Into<Name>, bytes: impl Into<Locator>) -> Result<()> {
        self.insert_at(name, 0, bytes)
    }

    /// See [`Transaction::insert_at`].
    pub fn insert_at(
        &self,
        name: impl Into<Name>,
        offset: u64,
        bytes: impl Into<Locator>,
    ) -> Result<()> {
        let (name, bytes) = (name.into(), bytes.into());
        self.update(|transaction| transaction.insert_at(&name, offset, &bytes))
    }

    /// See [`Transaction::cut`].
    pub fn cut(&self, name: impl Into<Name>, range: impl RangeBounds<u64>) -> Result<()> {
        let name = name.into();
        let range: (Bound<u64>, _) = (range.start_bound().cloned(), range.end_bound().cloned());
        self.update(|transaction| transaction.cut(&name, range))
    }

    /// See [`Transaction::overwrite`].
    pub fn overwrite(
        &self,
        name: impl Into<Name>,
        offset: u64,
        bytes: impl Into<Locator>,
    ) -> Result<()> {
        let (name, bytes) = (name.into(), bytes.into());
        self.update(|transaction| transaction.overwrite(&name, offset, &bytes))
    }

    /// See [`Transaction::truncate`].
    pub fn truncate(&self, name: impl Into<Name>, length_bytes: u64) -> Result<()> {
        let name = name.into();
        self.update(|transaction| transaction.truncate(&name, length_bytes))
    }

    /// See [`Transaction::copy`].
    pub fn copy(&self, from: impl Into<Name>, to: impl Into<Name>) -> Result<()> {
        let (from, to) = (from.into(), to.into());
        self.update(|transaction| transaction.copy(&from, &to))
    }

    /// See [`Transaction::rename`].
    pub fn rename(&self, from: impl Into<Name>, to: impl Into<Name>) -> Result<()> {
        let (from, to) = (from.into(), to.into());
        self.update(|transaction| transaction.rename(&from, &to))
    }
}
