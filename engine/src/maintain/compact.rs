//! Shrinking the file by moving its last pages into the holes before them.
//!
//! Each pass is one ordinary commit that writes only free pages inside the file. So an
//! interruption loses nothing, sharing stays whole, and the file never grows.

use std::sync::Arc;

use super::relocate::move_record;
use crate::blob::tree::Relocator;
use crate::catalog::{self, CatalogEdit};
use crate::commit::owners::recount;
use crate::error::Result;
use crate::pages::{Commit, Placement, Space};
use crate::progress::Progress;

/// Holes that are not worth another pass.
const NEGLIGIBLE_PAGES: u64 = 2;

/// What [`Store::compact`](crate::Store::compact) did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Compaction {
    /// The size of the file before.
    pub file_bytes_before: u64,
    /// The size of the file now.
    pub file_bytes_after: u64,
}

pub(crate) fn compact(space: &Arc<Space>, progress: &Progress) -> Result<Compaction> {
    progress.begin(None)?;
    let file_bytes_before = space.pager.file_bytes()?;
    if space.newest().root.needs_recount {
        recount(space, &mut space.turn())?;
    }
    let (mut hole_count, mut lowest_end) = space.holes_and_end()?;
    // A pass also needs holes for the pointer and catalog pages that it rewrites.
    let affordable = |hole_count: u64| hole_count - (hole_count / 8).max(hole_count.min(8) / 2);
    let mut moving_count = affordable(hole_count);
    while hole_count > NEGLIGIBLE_PAGES && moving_count > 0 {
        let has_moved = pass(space, space.page_below_used(moving_count), progress)?;
        let end;
        (hole_count, end) = space.holes_and_end()?;
        // A pass can also raise the end. Only a new low is progress, or the loop might not end.
        let has_gained = end < lowest_end;
        lowest_end = lowest_end.min(end);
        moving_count = match (has_moved, has_gained) {
            (true, true) => affordable(hole_count),
            // Readers hold the end of the file, so more moving would gain nothing.
            (true, false) if space.has_old_readers()? => 0,
            _ => moving_count.min(hole_count) / 2,
        };
    }
    // The commit that records the lower end may put its own pages in the way, once.
    for _ in 0..2 {
        if space.holes_and_end()?.1 < space.newest().root.page_count {
            pass(space, u64::MAX, progress)?;
        }
    }
    space.shrink_file()?;
    Ok(Compaction { file_bytes_before, file_bytes_after: space.pager.file_bytes()? })
}

/// Moves every page at or above `boundary`. False, with nothing changed, if the holes run out.
fn pass(space: &Arc<Space>, boundary: u64, progress: &Progress) -> Result<bool> {
    let pager = &space.pager;
    let placement = Placement::Below(pager.page_size.pages_in(pager.file_bytes()?));
    let mut turn = space.turn();
    let mut edit = CatalogEdit::new(Commit::begin(space, &mut turn, placement)?);
    let base = edit.commit.base.watched(progress);
    let mut relocator = Relocator::new(base.pages.clone(), space, boundary, placement);
    let attempt = || {
        edit.commit.lower_end(boundary)?;
        if boundary < base.root.page_count {
            catalog::tree_of(&base).walk(&mut |visit| {
                if visit.page >= boundary {
                    edit.touch(visit.lower)?;
                }
                for cell in visit.cells? {
                    if let Some(record) = move_record(&mut relocator, &base, visit.page, *cell)? {
                        edit.set(cell.0, Some(record))?;
                    }
                }
                Ok(())
            })?;
        }
        edit.finish()
    };
    match attempt() {
        Err(error) if error.is_out_of_room() => Ok(false),
        outcome => outcome.map(|()| true),
    }
}
