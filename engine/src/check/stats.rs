//! The account of a store: its blobs by level, and its pages by use.

use std::ops::Range;

use lobstore_format::{Compression, FIRST_DATA_PAGE, PageUse};

use super::report::{LevelStats, PageCounts, Stats};
use crate::blob::StoredSizes;
use crate::catalog::level_of;
use crate::commit::owners::{Found, Reachable, compare_with_space_map};
use crate::error::Result;
use crate::pages::{PinnedCommits, View};

/// The account of a sound store. The first damage is an error.
pub(crate) fn stats(view: &View) -> Result<Stats> {
    let (mut stats, reachable) = count_reachable(view, &mut |found| found.refuse_damage())?;
    count_unreachable(view, &reachable, &mut stats, &mut |_, _, _| {}).map(|()| stats)
}

/// The figures of all that the commit reaches. `observe` sees what the walk finds.
pub(super) fn count_reachable(
    view: &View,
    observe: &mut dyn FnMut(Found<'_>) -> Result<()>,
) -> Result<(Stats, Reachable)> {
    let page_size = view.root.page_size;
    let mut stats =
        Stats { page_size: page_size.bytes() as u32, commit: view.root.commit, ..Stats::default() };
    let mut sizes = StoredSizes::default();
    let reachable = Reachable::walk(view, &mut |found| {
        if let Found::Record { name, record, new_page_count } = found
            && name.holds_value()
        {
            let length_bytes = record.data.length_bytes();
            add_blob(&mut stats, level_of(record), length_bytes, new_page_count);
            let is_plain = record.settings.compression() == Compression::None && !record.is_mixed;
            // The walk has reported any pointer page that cannot be read.
            let packed =
                (!is_plain).then(|| sizes.of_content(&view.pages, &record.data, 0..length_bytes));
            let stored_bytes = packed.and_then(Result::ok).unwrap_or(length_bytes);
            stats.stored_bytes = stats.stored_bytes.saturating_add(stored_bytes);
        }
        observe(found)
    })?;
    stats.pages = PageCounts {
        payload: reachable.payload_page_count,
        pointer: reachable.pointer_page_count,
        catalog: reachable.catalog_page_count,
        bookkeeping: reachable.space_page_count + FIRST_DATA_PAGE,
        ..PageCounts::default()
    };
    let saved_page_count =
        reachable.unshared_page_count.saturating_sub(reachable.blob_page_count());
    stats.shared_bytes = page_size.offset_of(saved_page_count);
    Ok((stats, reachable))
}

fn add_blob(stats: &mut Stats, level: u8, length_bytes: u64, page_count: u64) {
    let level = usize::from(level);
    stats.levels.resize(stats.levels.len().max(level + 1), LevelStats::default());
    let level = &mut stats.levels[level];
    stats.blobs += 1;
    stats.blob_bytes = stats.blob_bytes.saturating_add(length_bytes);
    level.blobs += 1;
    level.bytes = level.bytes.saturating_add(length_bytes);
    level.pages += page_count;
}

/// Adds the free, pinned and lost pages. `mismatch` gets each run whose recorded count of owners
/// is not the count found, with those two counts.
pub(super) fn count_unreachable(
    view: &View,
    reachable: &Reachable,
    stats: &mut Stats,
    mismatch: &mut dyn FnMut(Range<u64>, u64, u64),
) -> Result<()> {
    let pager = view.pager();
    let pinned = PinnedCommits::find(pager, view.root.commit)?;
    compare_with_space_map(view, reachable, &mut |run| {
        let counter = match run.recorded {
            PageUse::Free(lifetime) if pinned.reader_of(lifetime).is_some() => {
                &mut stats.pages.pinned
            }
            PageUse::Free(_) => &mut stats.pages.free,
            PageUse::Owned(_) => &mut stats.pages.lost,
        };
        *counter += if run.found == 0 { run.pages.end - run.pages.start } else { 0 };
        if run.found != run.recorded.owner_count() {
            mismatch(run.pages, run.recorded.owner_count(), run.found);
        }
    })?;
    stats.file_bytes = pager.file_bytes()?;
    let file_pages = stats.file_bytes.div_ceil(pager.page_size.offset_of(1));
    stats.pages.free += file_pages.saturating_sub(view.root.page_count);
    Ok(())
}
