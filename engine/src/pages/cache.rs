//! What a reader keeps of the inner pages that it has verified.

use std::any::Any;
use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use lobstore_format::{PageRef, PageSize};

use crate::sync::RwLock;

const CAPACITY_BYTES: usize = 4 << 20;
/// A scan does not come back, so it needs only the paths that its threads are on.
const SCANNED_PAGES: usize = 32;

/// For what is known of leaves. That covers some 180 MB of them, or more if their cells are large.
const KNOWN_LEAF_BYTES: usize = 12 << 20;
/// A reader that looks into fewer leaves than this would gain nothing from knowing them.
const UNKNOWN_LEAVES: usize = 64;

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
    /// What the kept branches hold of their leaves.
    known_leaf_bytes: AtomicUsize,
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
        let (kept, known_leaf_bytes, leaf_count) = Default::default();
        let capacity_pages = CAPACITY_BYTES / page_size.bytes();
        Self { capacity_pages, kept, known_leaf_bytes, leaf_count }
    }

    /// Whether to keep `bytes` about a leaf that was just verified. Once it is full it takes no more,
    /// since random reads gain nothing from an exchange.
    pub(super) fn admits_leaf(&self, bytes: usize) -> bool {
        let add = |used: usize| Some(used + bytes).filter(|sum| *sum <= KNOWN_LEAF_BYTES);
        self.leaf_count.fetch_add(1, Relaxed) >= UNKNOWN_LEAVES
            && self.known_leaf_bytes.fetch_update(Relaxed, Relaxed, add).is_ok()
    }

    pub(super) fn has_many_look_ups(&self) -> bool {
        self.leaf_count.load(Relaxed) >= UNKNOWN_LEAVES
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
            self.known_leaf_bytes.store(0, Relaxed);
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
