//! Keeping a second store up to date.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::Arc;

use super::Store;
use crate::catalog::Name;
use crate::error::{Error, Result};
use crate::maintain::{self, SyncChange, SyncOptions, SyncReport};
use crate::pages::Pager;

impl Store {
    /// Brings `to` up to one snapshot of this store, while writers carry on: its keys, ids and
    /// tables, with their types, attributes, times and settings. `notify` hears of each change
    /// before it is committed.
    ///
    /// A blob that neither side has written since the last sync is not read. A changed one shares
    /// with its old version, and a copy with its original. The tables take one commit, and the
    /// blobs one for each 4,096 or 64 MiB.
    ///
    /// ```
    /// use lobstore::{Store, SyncOptions};
    ///
    /// let (store, spare) = (Store::in_memory()?, Store::in_memory()?);
    /// store.set("a", "one")?;
    /// store.sync_to(&spare, &SyncOptions::new(), |_, _| {})?;
    /// store.set("b", "two")?;
    /// let report = store.sync_to(&spare, SyncOptions::new().delete(true), |_, _| {})?;
    /// assert_eq!((report.blobs, report.unchanged), (1, 1));
    /// # Ok::<(), lobstore::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// After any error `to` is sound, and another call goes on from the last commit.
    ///
    /// - `InvalidInput`: the two are one store, or rows that only `to` has would have to be deleted.
    /// - `Conflict`: another writer has changed in `to` what this call is writing.
    /// - `Damaged`: a blob that must be copied is, or either catalog.
    /// - `Cancelled`, and those of [`Store::begin`] and of a commit.
    pub fn sync_to(
        &self,
        to: &Store,
        options: &SyncOptions,
        mut notify: impl FnMut(&Name, SyncChange),
    ) -> Result<SyncReport> {
        let (view, target) = (self.view()?, to.snapshot()?);
        let (own, other) = (view.pager(), target.view.pager());
        if Arc::ptr_eq(own, other) || file_of(own).is_some_and(|it| file_of(other) == Some(it)) {
            return Err(Error::invalid(format!(
                "cannot sync {} to {}: they are the same store",
                own.name, other.name
            )));
        }
        let committer = (!options.is_dry_run).then(|| to.committer()).transpose()?;
        maintain::sync(&view, target, committer, options, &mut notify)
    }

    /// Creates an empty store with this one's page size and permissions, for a first
    /// [`sync_to`](Self::sync_to). It appears whole or not at all.
    ///
    /// # Errors
    ///
    /// `AlreadyExists` if anything is at `path`.
    pub fn create_alike(&self, path: impl AsRef<Path>) -> Result<()> {
        maintain::create_alike(self.view()?.pager(), path.as_ref())
    }
}

fn file_of(pager: &Pager) -> Option<(u64, u64)> {
    pager.storage.file_metadata().ok()?.map(|metadata| (metadata.dev(), metadata.ino()))
}
