//! Where in the file the pages of each use lie.

use std::ops::Range;

use lobstore_format::FIRST_DATA_PAGE;
use rangemap::RangeSet;

use crate::commit::owners::Reachable;
use crate::error::Result;
use crate::pages::View;

/// A stretch of a store's file, and how its pages are used. [`Store::page_map`](crate::Store::page_map)
/// makes them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stretch {
    /// The numbers of its pages.
    pub pages: Range<u64>,
    /// How many hold the bytes of blobs.
    pub payload: u64,
    /// How many are roots, or pointer, catalog or space pages.
    pub structure: u64,
    /// How many the commit does not reach: free, pinned and lost ones.
    pub unused: u64,
}

pub(crate) fn page_map(view: &View, most_stretches: usize) -> Result<Vec<Stretch>> {
    let mut reachable = Reachable::walk(view, &mut |found| found.refuse_damage())?;
    reachable.structure.insert(0..FIRST_DATA_PAGE);
    let page_count = view.pager().file_bytes()?.div_ceil(view.root.page_size.offset_of(1));
    let step = page_count.div_ceil(most_stretches.max(1) as u64).max(1);
    let stretches = (0..page_count.div_ceil(step)).map(|index| {
        let pages = index * step..page_count.min((index + 1) * step);
        let payload = count_within(&reachable.payload, &pages);
        let structure = count_within(&reachable.structure, &pages);
        let unused = (pages.end - pages.start).saturating_sub(payload + structure);
        Stretch { pages, payload, structure, unused }
    });
    Ok(stretches.collect())
}

fn count_within(runs: &RangeSet<u64>, pages: &Range<u64>) -> u64 {
    runs.overlapping(pages).map(|run| run.end.min(pages.end) - run.start.max(pages.start)).sum()
}
