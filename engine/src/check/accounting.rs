//! Holding the space map against a census: each page is reachable, pinned or free, and only one.

use std::ops::Range;

use lobstore_format::{FIRST_DATA_PAGE, PageUse};

use super::Stats;
use super::census::Census;
use crate::error::Result;
use crate::pages::{PinnedCommits, SpaceMap, View};

/// A run of pages whose recorded count of owners is not the count found.
pub(super) struct Mismatch {
    pub pages: Range<u64>,
    pub recorded: u64,
    pub found: u64,
}

/// Completes the census's figures, and passes each mismatch to `report`.
pub(super) fn account(
    view: &View,
    census: &Census<'_>,
    report: &mut dyn FnMut(Mismatch),
) -> Result<Stats> {
    let (pager, page_count) = (view.pager(), view.root.page_count);
    let pinned = PinnedCommits::find(pager, view.root.commit)?;
    let mut stats = census.stats.clone();
    let mut compare = |pages: Range<u64>, usage: PageUse| {
        let recorded = usage.owner_count();
        let clipped = |run: &Range<u64>| run.start.max(pages.start)..run.end.min(pages.end);
        let owned = census.owners.overlapping(&pages).map(|(run, count)| (clipped(run), *count));
        for (pages, found) in owned.chain(census.owners.gaps(&pages).map(|gap| (gap, 0))) {
            let counter = match usage {
                PageUse::Free(lifetime) if pinned.reader_of(lifetime).is_some() => {
                    &mut stats.pages.pinned
                }
                PageUse::Free(_) => &mut stats.pages.free,
                PageUse::Owned(_) => &mut stats.pages.lost,
            };
            *counter += if found == 0 { pages.end - pages.start } else { 0 };
            if found != recorded {
                report(Mismatch { pages, recorded, found });
            }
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
    for (pages, found) in census.owners.overlapping(page_count..u64::MAX) {
        report(Mismatch {
            pages: pages.start.max(page_count)..pages.end,
            recorded: 0,
            found: *found,
        });
    }
    stats.file_bytes = pager.file_bytes()?;
    let file_pages = stats.file_bytes.div_ceil(pager.page_size.offset_of(1));
    stats.pages.free += file_pages.saturating_sub(page_count);
    stats.pages.bookkeeping += FIRST_DATA_PAGE;
    Ok(stats)
}
