//! Changes to every key that starts with a prefix.

use super::Transaction;
use crate::error::Result;

/// Each returns how many keys it found. It depends on all keys under the prefix that it reads, as
/// [`Transaction::require_unchanged_under`] says, so none that comes meanwhile is left behind.
///
/// # Errors
///
/// `Limit` if a new key would be too long, and `Damaged` if the keys cannot all be listed.
impl Transaction {
    /// Deletes every key that starts with `prefix`.
    pub fn delete_under(&mut self, prefix: impl AsRef<[u8]>) -> Result<u64> {
        self.require_unchanged_under(&prefix);
        let mut blobs = self.snapshot().list(prefix);
        self.atomically(|deleting| {
            blobs.try_fold(0, |count, entry| deleting.delete(entry?.0).map(|_| count + 1))
        })
    }

    /// Copies each blob whose key starts with `from` to the key that has `to` there, in place of
    /// any blob with that key. The copies share their pages. The prefixes may overlap.
    pub fn copy_under(&mut self, from: impl AsRef<[u8]>, to: impl AsRef<[u8]>) -> Result<u64> {
        self.atomically(|copying| copying.repeat_under(from.as_ref(), to.as_ref(), false))
    }

    /// As [`Transaction::copy_under`], and the old keys go.
    pub fn rename_under(&mut self, from: impl AsRef<[u8]>, to: impl AsRef<[u8]>) -> Result<u64> {
        self.atomically(|moving| moving.repeat_under(from.as_ref(), to.as_ref(), true))
    }

    fn repeat_under(&mut self, from: &[u8], to: &[u8], is_move: bool) -> Result<u64> {
        self.require_unchanged_under(from);
        let mut blobs = self.snapshot().list(from);
        if from == to {
            return blobs.try_fold(0, |count, entry| entry.map(|_| count + 1));
        }
        // All go first, since a new key may be an old one too.
        if is_move {
            self.delete_under(from)?;
        }
        blobs.try_fold(0, |count, entry| {
            let (name, blob) = entry?;
            let key = [to, &name.key().unwrap_or_default()[from.len()..]].concat();
            self.set(&key, blob).map(|()| count + 1)
        })
    }
}
