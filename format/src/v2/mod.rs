//! Trees and records with all that the required features add to them.
//!
//! These types read every store. Those of the same names at the top of the crate have only the
//! entries of a store with no required feature, and refuse the others as malformed.

mod block;
mod entry;

pub use block::{Block, MAX_BLOCK_BYTES};
pub use entry::Entry;

/// The entries of one node, indexed by offset.
pub type Node = crate::NodeOf<Entry>;
/// A string of bytes: the top node of its tree, then a short tail.
pub type Content = crate::ContentOf<Entry>;
/// The boundaries of a segmented blob.
pub type Segments = crate::SegmentsOf<Entry>;
/// The index of a value.
pub type Summaries = crate::SummariesOf<Entry>;
/// All that the catalog keeps for one blob.
pub type Record = crate::RecordOf<Entry>;

impl Content {
    /// Whether the content refers to any page.
    pub fn has_pages(&self) -> bool {
        self.node.entries().iter().any(|entry| entry.page_runs().next().is_some())
    }
}

impl Node {
    /// Each run of pages that the node owns, with its birth; 0 for a child, whose page has it.
    ///
    /// Blocks lie end to end. One that starts in the page in which the node's last run ended, if
    /// that was a block's too, does not own that page again.
    pub fn owned_pages(&self) -> impl Iterator<Item = (std::ops::Range<u64>, u64, &Entry)> {
        let mut open_page = None;
        let runs = self.entries().iter().flat_map(|entry| {
            entry.page_runs().enumerate().map(move |(index, pages)| (index, pages, entry))
        });
        runs.filter_map(move |(index, mut pages, entry)| {
            let is_block = matches!(entry, Entry::Block(_));
            let is_continued = is_block && open_page == Some(pages.start);
            open_page = is_block.then(|| pages.end - 1);
            pages.start += u64::from(is_continued);
            let born = entry.extents().get(index).map_or(0, |extent| extent.born);
            (!pages.is_empty()).then_some((pages, born, entry))
        })
    }
}
