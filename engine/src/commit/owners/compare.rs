//! Laying the owners that were found beside those that the space map records.

use std::ops::Range;

use lobstore_format::{FIRST_DATA_PAGE, PageUse};

use super::reachable::Reachable;
use crate::error::Result;
use crate::pages::{SpaceMap, View};

/// A run of pages that are alike on both sides.
pub(crate) struct Comparison {
    pub pages: Range<u64>,
    pub recorded: PageUse,
    /// The count of references to each page.
    pub found: u64,
}

/// Visits every page of the commit but its roots, and any past its end that something refers to.
pub(crate) fn compare_with_space_map(
    view: &View,
    reachable: &Reachable,
    visit: &mut dyn FnMut(Comparison),
) -> Result<()> {
    let (owners, page_count) = (&reachable.owners, view.root.page_count);
    let mut compare = |pages: Range<u64>, recorded: PageUse| {
        let clipped = |run: &Range<u64>| run.start.max(pages.start)..run.end.min(pages.end);
        let owned = owners.overlapping(&pages).map(|(run, count)| (clipped(run), *count));
        for (pages, found) in owned.chain(owners.gaps(&pages).map(|gap| (gap, 0))) {
            visit(Comparison { pages, recorded, found });
        }
    };
    let mut next = FIRST_DATA_PAGE;
    for entry in SpaceMap::of(view).entries_from(0) {
        let entry = entry?;
        if next < entry.pages.start {
            compare(next..entry.pages.start, PageUse::Owned(1));
        }
        next = entry.pages.end;
        compare(entry.pages, entry.usage);
    }
    if next < page_count {
        compare(next..page_count, PageUse::Owned(1));
    }
    for (pages, _) in owners.overlapping(page_count..u64::MAX) {
        compare(pages.start.max(page_count)..pages.end, PageUse::Free(Default::default()));
    }
    Ok(())
}
