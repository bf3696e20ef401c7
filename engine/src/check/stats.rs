//! The account of a sound store.

use super::Stats;
use super::accounting::account;
use super::census::{Census, Sighting};
use crate::error::Result;
use crate::store::Store;

/// An observer that ends a census at the first damage.
pub(super) fn refuse_damage(sighting: Sighting<'_>) -> Result<()> {
    match sighting {
        Sighting::Extent(..) => Ok(()),
        Sighting::BadPointer(error) | Sighting::BadStructure(error) => Err(error),
    }
}

impl Store {
    /// Accounts for every page of the file. It reads all but the payload.
    ///
    /// ```
    /// let store = lobstore::Store::in_memory()?;
    /// store.set("original", vec![7; 1 << 20])?;
    /// store.copy("original", "copy")?;
    /// let stats = store.stats()?;
    /// assert_eq!((stats.blob_bytes, stats.shared_bytes), (2 << 20, 1 << 20));
    /// # Ok::<(), lobstore::Error>(())
    /// ```
    pub fn stats(&self) -> Result<Stats> {
        let view = self.view()?.unmapped();
        account(&view, &Census::take(&view, &mut refuse_damage)?, &mut |_| {})
    }
}
