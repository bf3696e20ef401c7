//! A map of the file.

use super::Store;
use crate::check::{self, Stretch};
use crate::error::Result;

impl Store {
    /// The whole file as at most `most_stretches` stretches, all but the last equally long, and as
    /// one if that is 0. It reads what [`Store::stats`] reads, and fails as that does.
    ///
    /// ```
    /// let store = lobstore::Store::in_memory()?;
    /// store.set("film", vec![7; 1 << 20])?;
    /// let payload: u64 = store.page_map(10)?.iter().map(|stretch| stretch.payload).sum();
    /// assert_eq!(payload, store.stats()?.pages.payload);
    /// # Ok::<(), lobstore::Error>(())
    /// ```
    pub fn page_map(&self, most_stretches: usize) -> Result<Vec<Stretch>> {
        check::page_map(&self.view()?.unmapped(), most_stretches)
    }
}
