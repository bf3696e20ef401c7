//! Changes to every key that starts with a prefix, each as one commit.

use super::Store;
#[cfg(doc)]
use crate::commit::Transaction;
use crate::error::Result;

/// The changes of [`Transaction`] by prefix, each as a commit of its own.
///
/// ```
/// let store = lobstore::Store::in_memory()?;
/// store.set("drafts/a", "1")?;
/// store.set("drafts/b", "2")?;
/// assert_eq!(store.rename_under("drafts/", "2026/")?, 2);
/// assert_eq!(store.get("2026/b")?.to_vec()?, b"2");
/// assert_eq!(store.delete_under("drafts/")?, 0);
/// # Ok::<(), lobstore::Error>(())
/// ```
impl Store {
    /// See [`Transaction::delete_under`].
    pub fn delete_under(&self, prefix: impl AsRef<[u8]>) -> Result<u64> {
        self.update(|transaction| transaction.delete_under(&prefix))
    }

    /// See [`Transaction::copy_under`].
    pub fn copy_under(&self, from: impl AsRef<[u8]>, to: impl AsRef<[u8]>) -> Result<u64> {
        self.update(|transaction| transaction.copy_under(&from, &to))
    }

    /// See [`Transaction::rename_under`].
    pub fn rename_under(&self, from: impl AsRef<[u8]>, to: impl AsRef<[u8]>) -> Result<u64> {
        self.update(|transaction| transaction.rename_under(&from, &to))
    }
}
