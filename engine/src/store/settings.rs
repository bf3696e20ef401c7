//! How values are stored: the defaults of a store, and writers with settings of their own.

use lobstore_format::ValueSettings;

use super::handle::Store;
use crate::catalog::BlobType;
use crate::commit::BlobWriter;
use crate::error::Result;

impl Store {
    /// See [`Snapshot::default_settings`](crate::Snapshot::default_settings).
    pub fn default_settings(&self) -> Result<ValueSettings> {
        self.snapshot()?.default_settings()
    }

    /// See [`Transaction::set_default_settings`](crate::Transaction::set_default_settings).
    ///
    /// ```
    /// use lobstore::{Compression, Store, ValueSettings};
    ///
    /// let store = Store::in_memory()?;
    /// store.set_default_settings(ValueSettings::new().with_compression(Compression::Lz4))?;
    /// store.set("log", "all is well\n".repeat(100_000))?;
    /// let log = store.blob("log")?.expect("just stored");
    /// assert!(log.stored_bytes()? < log.len() / 100);
    /// assert_eq!(log.data().slice(12..15).to_vec()?, b"all");
    /// # Ok::<(), lobstore::Error>(())
    /// ```
    pub fn set_default_settings(&self, settings: ValueSettings) -> Result<()> {
        self.update(|transaction| transaction.set_default_settings(settings))
    }

    /// A writer of a temporary blob of any type, stored as `settings` say. What they leave unsaid
    /// comes from the store's defaults.
    pub fn writer_with(&self, blob_type: BlobType, settings: ValueSettings) -> Result<BlobWriter> {
        let space = &self.committer()?.space;
        Ok(BlobWriter::new(space, blob_type, self.snapshot()?.completed(settings)?))
    }
}
