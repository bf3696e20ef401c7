//! Reading many blobs at once, as a data loader does.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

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
        let names: Vec<Name> = names.into_iter().map(Into::into).collect();
        names.chunks(WINDOW_COUNT).flat_map(|window| self.read_window(window)).collect()
    }

    fn read_window(&self, names: &[Name]) -> Vec<Result<Vec<u8>>> {
        let find = |name| self.existing(name).map(|blob| blob.data().clone());
        // The first value tells how large they are, and loads the top of the catalog.
        let is_large = names.first().is_some_and(|name| {
            find(name).is_ok_and(|value| value.len() >= SHORTEST_PREFETCHED_BYTES)
        });
        if is_large {
            let tree = catalog::tree_of(&self.view);
            let leaves = names.iter().filter_map(|name| tree.leaf_for(name.catalog_key()).ok()?);
            self.prefetch(leaves.map(|(leaf, _)| leaf.page..leaf.page + 1).collect());
        }
        let values: Vec<_> = names.iter().map(find).collect();
        let long = values.iter().flatten().filter(|value| value.len() >= SHORTEST_PREFETCHED_BYTES);
        self.prefetch(long.flat_map(top_pages).collect());

        let mut order: Vec<usize> = (0..values.len()).collect();
        order.sort_by_cached_key(|index| {
            top_pages(values[*index].as_ref().ok()?).next().map(|pages| pages.start)
        });
        let total_bytes = values.iter().flatten().map(Locator::len).fold(0, u64::saturating_add);
        let (next, read) = (AtomicUsize::new(0), Mutex::new(vec![Ok(Vec::new()); values.len()]));
        share_out((total_bytes / SHARE_BYTES) as usize, || {
            while let Some(&index) = order.get(next.fetch_add(1, Relaxed)) {
                let bytes = values[index].as_ref().map_err(Clone::clone).and_then(Locator::to_vec);
                read.lock()[index] = bytes;
            }
        });
        read.into_inner()
    }

    fn prefetch(&self, mut runs: Vec<Range<u64>>) {
        runs.sort_unstable_by_key(|pages| pages.start);
        runs.dedup_by(|next, run| {
            let is_joined = next.start <= run.end;
            run.end = if is_joined { run.end.max(next.end) } else { run.end };
            is_joined
        });
        runs.into_iter().for_each(|pages| self.view.pages.prefetch(pages));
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
