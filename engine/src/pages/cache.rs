//! What a reader keeps of the inner pages that it has verified.

use std::any::Any;
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use lobstore_format::{Header, PageRef, PageSize};

use crate::sync::RwLock;

const CAPACITY_BYTES: usize = 4 << 20;
/// A scan does not come back, so it needs only the paths that its threads are on.
const SCANNED_PAGES: usize = 32;

/// For the checksums of cells. That covers some 250 MB of leaves, or more if the cells are large.
const CELL_SUM_BYTES: usize = 12 << 20;
/// A reader that looks up fewer keys than this would gain nothing from them.
const LEAVES_BEFORE_CELL_SUMS: usize = 64;

/// What is kept of a verified leaf: the checksum of each cell.
pub(super) struct CellSums {
    pub header: Header,
    pub sums: Box<[u32]>,
}

/// What a read is part of.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Access {
    Lookup,
    /// A long, sequential read.
    Scan,
    /// A scan that has gone far, over payload that lies together in the file.
    Sweep,
}

/// It holds private copies, so that no later change of the file can alter what was verified.
pub(crate) struct PageCache {
    capacity_pages: usize,
    kept: RwLock<Kept>,
    /// With the memory that they take.
    cell_sums: RwLock<(HashMap<PageRef, Arc<CellSums>>, usize)>,
    leaf_count: AtomicUsize,
}

#[derive(Default)]
struct Kept {
    values: BTreeMap<PageRef, Arc<dyn Any + Send + Sync>>,
    /// Those that scans have brought in, oldest first.
    scanned: VecDeque<PageRef>,
}

impl PageCache {
    pub(super) fn new(page_size: PageSize) -> Self {
        let (kept, cell_sums, leaf_count) = Default::default();
        Self { capacity_pages: CAPACITY_BYTES / page_size.bytes(), kept, cell_sums, leaf_count }
    }

    pub(super) fn recall_cell_sums(&self, leaf: PageRef) -> Option<Arc<CellSums>> {
        self.cell_sums.read().0.get(&leaf).cloned()
    }

    /// Once it is full it takes no more, since random reads gain nothing from an exchange.
    pub(super) fn remember_cell_sums(
        &self,
        leaf: PageRef,
        make: impl FnOnce() -> Option<CellSums>,
    ) {
        let is_wanted = || {
            let (known, used_bytes) = &*self.cell_sums.read();
            *used_bytes < CELL_SUM_BYTES && !known.contains_key(&leaf)
        };
        if self.leaf_count.fetch_add(1, Relaxed) >= LEAVES_BEFORE_CELL_SUMS
            && is_wanted()
            && let Some(sums) = make()
        {
            let (known, used_bytes) = &mut *self.cell_sums.write();
            *used_bytes += 2 * size_of::<CellSums>() + size_of_val(&*sums.sums);
            known.insert(leaf, Arc::new(sums));
        }
    }

    pub fn recall<T: Any + Send + Sync>(&self, reference: PageRef) -> Option<Arc<T>> {
        self.kept.read().values.get(&reference)?.clone().downcast().ok()
    }

    /// Keeps what was made of a verified page.
    pub fn remember<T: Any + Send + Sync>(
        &self,
        reference: PageRef,
        value: Arc<T>,
        access: Access,
    ) {
        let mut kept = self.kept.write();
        if kept.values.len() >= self.capacity_pages {
            *kept = Kept::default();
        }
        if kept.values.insert(reference, value).is_none() && access != Access::Lookup {
            kept.scanned.push_back(reference);
        }
        if kept.scanned.len() > SCANNED_PAGES
            && let Some(oldest) = kept.scanned.pop_front()
        {
            kept.values.remove(&oldest);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scan_keeps_only_its_latest_pages_and_evicts_no_others() {
        let cache = PageCache::new(PageSize::DEFAULT);
        let reference = |page| PageRef { page, checksum: 0 };
        cache.remember(reference(0), Arc::new(()), Access::Lookup);
        (1..=5000).for_each(|page| cache.remember(reference(page), Arc::new(()), Access::Scan));
        let kept = (0..=5000).filter(|page| cache.recall::<()>(reference(*page)).is_some());
        assert!(kept.eq([0].into_iter().chain(5001 - SCANNED_PAGES as u64..=5000)));
    }
}
