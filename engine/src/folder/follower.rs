//! Reading what is appended to a blob.

use crate::blob::Locator;
use crate::catalog::{Blob, BlobType, Name};
use crate::error::{Error, ErrorKind, Result};
use crate::store::Store;

/// So much of the end is compared, to tell an append from a replacement.
const COMPARED_BYTES: u64 = 4096;

/// Follows a blob that grows. It pins nothing between calls.
///
/// ```
/// let store = lobstore::Store::in_memory()?;
/// store.set("log", "one ")?;
/// let mut follower = lobstore::folder::Follower::new(&store, "log");
/// assert_eq!(follower.more()?.data().to_vec()?, b"one ");
/// assert!(follower.more()?.is_empty());
/// store.append("log", "two")?;
/// assert_eq!(follower.more()?.data().to_vec()?, b"two");
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Debug)]
pub struct Follower {
    store: Store,
    name: Name,
    seen_bytes: u64,
    /// The last of those bytes.
    seen_end: Locator,
}

impl Follower {
    /// Starts before the blob's first byte.
    pub fn new(store: &Store, name: impl Into<Name>) -> Self {
        Self {
            store: store.clone(),
            name: name.into(),
            seen_bytes: 0,
            seen_end: Locator::default(),
        }
    }

    /// What has been appended since the last call, which may be nothing. It does not wait. The bytes
    /// have the blob's subtype if that is a user's, and are binary otherwise.
    ///
    /// # Errors
    ///
    /// `NotFound` if the blob is missing, and `Replaced` if it is shorter than it was, or differs in
    /// the last 4 KiB that were seen.
    pub fn more(&mut self) -> Result<Blob> {
        let blob = self.store.snapshot()?.existing(&self.name)?;
        let end_at = |length: u64| blob.data().slice(length.saturating_sub(COMPARED_BYTES)..length);
        if !end_at(self.seen_bytes).equals(&self.seen_end)? {
            let message = format!("blob {} was cut or replaced while it was followed", self.name);
            return Err(Error::new(ErrorKind::Replaced, message));
        }
        let more = Blob::new(blob.data().slice(self.seen_bytes..));
        (self.seen_end, self.seen_bytes) = (end_at(blob.len()).to_vec()?.into(), blob.len());
        Ok(more.with_type(BlobType::user(blob.blob_type().sub_type()).unwrap_or_default()))
    }
}
