//! What a stream remembers from one read to the next.

use std::any::Any;
use std::sync::Arc;

use lobstore_format::v2::{Entry, Node};
use lobstore_format::{Extent, PageSize};

use super::CHUNK_BYTES;
use super::entries::is_stray;
use super::residency::Residency;
use crate::file::SWEEP_AHEAD_BYTES;
use crate::pages::{Access, PageReader};

/// A stream that has come this far in order will probably go on.
const SWEEP_AFTER_BYTES: usize = SWEEP_AHEAD_BYTES / 4;

#[derive(Default)]
pub(super) struct Bookmark {
    /// Bytes fetched since the last jump.
    pub sequential_bytes: usize,
    /// Set just after a jump, to how much will be read before the next.
    pub island_bytes: Option<u64>,
    /// Keeping it spares the threads of a scan from contending for the cache.
    pub leaf: Option<Leaf>,
    /// Of the pages that blocks were expanded from, which the stream itself never sees.
    pub residency: Residency,
}

impl Bookmark {
    /// What a read of `want_bytes` from the present leaf is part of.
    pub fn access(&mut self, want_bytes: usize) -> Access {
        if self.sequential_bytes >= SWEEP_AFTER_BYTES
            && self.leaf.as_mut().is_some_and(Leaf::lies_together)
        {
            return Access::Sweep;
        }
        // Readers work up to full chunks only as they go on in order.
        if want_bytes >= CHUNK_BYTES { Access::Scan } else { Access::Lookup }
    }

    /// Has the storage fetch what the stream will soon come to, if that is an island or scattered.
    /// The kernel would fetch each run only once it is needed, and other pages along with it.
    pub fn look_ahead(&mut self, pages: &PageReader, offset: u64) {
        let Some(leaf) = &mut self.leaf else { return };
        let ahead_bytes = match self.island_bytes.take() {
            Some(island_bytes) => island_bytes,
            None if self.sequential_bytes >= SWEEP_AFTER_BYTES
                && !std::mem::replace(&mut leaf.is_fetched, true)
                && !leaf.lies_together() =>
            {
                leaf.node.length_bytes()
            }
            None => return,
        };
        let ahead = offset - leaf.start..offset - leaf.start + ahead_bytes;
        let entries = leaf.node.placed_entries().filter(|(start, entry)| {
            *start < ahead.end && ahead.start < start + entry.length_bytes()
        });
        pages.prefetch(entries.flat_map(|(_, entry)| entry.page_runs()).collect());
    }
}

/// The lowest pointer page of a read.
pub(super) struct Leaf {
    /// The tree that it is part of.
    owner: Arc<dyn Any + Send + Sync>,
    page_size: PageSize,
    pub node: Arc<Node>,
    pub start: u64,
    lies_together: Option<bool>,
    is_fetched: bool,
}

impl Leaf {
    pub fn new(
        owner: Arc<dyn Any + Send + Sync>,
        page_size: PageSize,
        node: Arc<Node>,
        start: u64,
    ) -> Self {
        Self { owner, page_size, node, start, lies_together: None, is_fetched: false }
    }

    pub fn holds<T>(&self, tree: &Arc<T>, offset: u64) -> bool {
        std::ptr::addr_eq(Arc::as_ptr(&self.owner), Arc::as_ptr(tree))
            && (self.start..self.start + self.node.length_bytes()).contains(&offset)
    }

    fn lies_together(&mut self) -> bool {
        *self.lies_together.get_or_insert_with(|| lies_together(&self.node, self.page_size))
    }
}

/// Whether reading ahead would fetch no more bytes from between a node's extents than from them.
fn lies_together(node: &Node, page_size: PageSize) -> bool {
    let is_mapped = |entry: &&Entry| !matches!(entry, Entry::Extent(extent) if is_stray(extent));
    let extents = node.entries().iter().filter(is_mapped).flat_map(Entry::extents);
    let mapped = extents.clone().map(Extent::pages);
    let ahead_pages = page_size.pages_in(SWEEP_AHEAD_BYTES as u64);
    let gaps = mapped.clone().zip(mapped.skip(1)).map(|(before, after)| {
        // The two sides of a cut may share a page.
        let gap_pages = (after.start + 1).checked_sub(before.end);
        gap_pages.map_or(ahead_pages, |pages| pages.min(ahead_pages))
    });
    page_size.offset_of(gaps.sum()) <= extents.map(|extent| u64::from(extent.length_bytes)).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lie_together(runs: impl Iterator<Item = (u64, usize)>) -> bool {
        let extents = runs.map(|(first_page, page_count)| {
            Entry::Extent(Extent {
                first_page,
                born: 1,
                skip_bytes: 0,
                length_bytes: (page_count * PageSize::DEFAULT.bytes()) as u32,
                char_count: 0,
                checksums: vec![0; page_count],
            })
        });
        lies_together(&Node::new(0, extents.collect()), PageSize::DEFAULT)
    }

    #[test]
    fn extents_in_order_lie_together_despite_a_jump_and_what_edits_leave() {
        assert!(lie_together((0..50).map(|index| (index * 32, 32))));
        assert!(lie_together((0..50).map(|index| (index * 32 + index / 25 * 90_000, 32))));
        assert!(lie_together((0..50).flat_map(|index| [(index * 32, 31), (90_000 + index, 1)])));
    }

    #[test]
    fn scattered_or_backward_extents_do_not() {
        assert!(!lie_together((0..50).map(|index| (index * 100, 32))));
        assert!(!lie_together((0..50).rev().map(|index| (index * 32, 32))));
    }
}
