//! Reading many blobs at once, as a data loader does.

use std::ops::Range;

use parking_lot::Mutex;

use super::snapshot::Snapshot;
use crate::blob::{Locator, Origin};
use crate::catalog::{self, Name};
use crate::error::Result;
use crate::threads::share_out;

/// The disk is asked for this many values at a time, so that it can order and overlap them.
const WINDOW_COUNT: usize = 1024;
/// Less work than this is not worth a thread.
const SHARE_BYTES: u64 = 1 << 20;
/// For shorter values, asking costs as much as reading from the cache.
const SHORTEST_PREFETCHED_BYTES: u64 = 16 << 10;

impl Snapshot {
    /// Loads the values of `names` into memory, and gives them in that order, each with its own
    /// outcome. It reads in the order of the file, on all cores, and has the disk fetch ahead. So
    /// from a cold cache it is much quicker than one [`Snapshot::get`] after another.
    ///
    /// ```
    /// let store = lobstore::Store::in_memory()?;
    /// store.set("cat", "meow")?;
    /// let values = store.snapshot()?.read_many(["dog", "cat"]);
    /// assert!(values[0].is_err() && values[1].as_ref().is_ok_and(|bytes| bytes == b"meow"));
    /// # Ok::<(), lobstore::Error>(())
    /// ```
    pub fn read_many(
        &self,
        names: impl IntoIterator<Item = impl Into<Name>>,
    ) -> Vec<Result<Vec<u8>>> {
        let mut values = Vec::new();
        self.read_many_into(names, &mut values);
        values
    }

    /// As [`Snapshot::read_many`], in place of the `values` of an earlier call. It uses their memory
    /// again, and fresh memory costs several times what a read from the cache does.
    pub fn read_many_into(
        &self,
        names: impl IntoIterator<Item = impl Into<Name>>,
        values: &mut Vec<Result<Vec<u8>>>,
    ) {
        let names: Vec<Name> = names.into_iter().map(Into::into).collect();
        values.resize(names.len(), Ok(Vec::new()));
        for (names, values) in names.chunks(WINDOW_COUNT).zip(values.chunks_mut(WINDOW_COUNT)) {
            self.read_window(names, values);
        }
    }

    fn read_window(&self, names: &[Name], outcomes: &mut [Result<Vec<u8>>]) {
        let find = |name: &Name| self.get(name);
        // The first value tells how large they are, and loads the top of the catalog.
        let is_large = names.first().is_some_and(|name| {
            find(name).is_ok_and(|value| value.len() >= SHORTEST_PREFETCHED_BYTES)
        });
        if is_large {
            let tree = catalog::tree_of(&self.view);
            let leaves = names.iter().filter_map(|name| tree.leaf_for(name.catalog_key()).ok()?);
            self.view.pages.prefetch(leaves.map(|leaf| leaf.page..leaf.page + 1).collect());
        }
        let values: Vec<_> = names.iter().map(find).collect();
        let long = values.iter().flatten().filter(|value| value.len() >= SHORTEST_PREFETCHED_BYTES);
        let runs = long.flat_map(top_pages).collect();
        let total_bytes = values.iter().flatten().map(Locator::len).fold(0, u64::saturating_add);

        let mut reads: Vec<_> = values.into_iter().zip(outcomes).collect();
        reads.sort_by_cached_key(|(value, _)| {
            top_pages(value.as_ref().ok()?).next().map(|pages| pages.start)
        });
        self.view.pages.prefetch(runs);
        let reads = Mutex::new(reads.into_iter());
        let next = || reads.lock().next();
        share_out((total_bytes / SHARE_BYTES) as usize, || {
            while let Some((value, outcome)) = next() {
                let mut bytes = outcome.as_mut().map(std::mem::take).unwrap_or_default();
                *outcome = value.and_then(|value| value.load_into(&mut bytes)).map(|()| bytes);
            }
        });
    }
}

/// The pages that a value's record names.
fn top_pages(value: &Locator) -> impl Iterator<Item = Range<u64>> {
    let stored = value.pieces().filter_map(|piece| match &piece.origin {
        Origin::Stored(stored) => Some(stored),
        _ => None,
    });
    stored
        .flat_map(|stored| stored.content.node.entries())
        .flat_map(|entry| entry.page_runs())
        .filter(|pages| !pages.is_empty())
}
