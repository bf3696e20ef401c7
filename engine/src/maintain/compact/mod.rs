//! Shrinking the file by moving its last pages into the holes before them.
//!
//! Each pass is one ordinary commit, so an interruption loses nothing and sharing stays whole. Those
//! that shrink the file write only free pages inside it. Those that tidy values may borrow more, and
//! are left out where there is none.

mod repack;
mod scatter;

use std::sync::Arc;
use std::time::Duration;

use lobstore_format::PageUse;

use self::repack::repack;
use self::scatter::scattered_from;
use super::relocate::move_record;
use crate::blob::tree::Relocator;
use crate::catalog::{self, CatalogEdit};
use crate::commit::owners::recount;
use crate::error::{ErrorKind, Result};
use crate::pages::{Commit, Placement, Space, SpaceMap};
use crate::progress::Progress;
use crate::sync::{Instant, sleep};

/// Holes that are not worth another pass.
const NEGLIGIBLE_PAGES: u64 = 2;
/// How long readers get to finish. Beside other commits they may be transactions that queued up
/// behind a pass, and have their own syncs to wait for.
const PATIENCE_ALONE: Duration = Duration::from_millis(100);
const PATIENCE_BESIDE_COMMITS: Duration = Duration::from_secs(2);

/// What [`Store::compact`](crate::Store::compact) did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Compaction {
    /// The size of the file before.
    pub file_bytes_before: u64,
    /// The size of the file now.
    pub file_bytes_after: u64,
    /// About how much more the file could shrink, if long readers or writes in progress did not
    /// hold on to it. Unless this is 0, compact again once they have finished.
    pub held_bytes: u64,
}

pub(crate) fn compact(space: &Arc<Space>, progress: &Progress) -> Result<Compaction> {
    progress.begin(None)?;
    let file_bytes_before = space.pager.file_bytes()?;
    let _low = space.allocate_lowest();
    if space.newest()?.root.needs_recount {
        recount(space, &mut space.turn()?)?;
    }
    let lone_commit = space.newest()?.root.commit;
    let mut compactor = Compactor { space, progress, lone_commit, held_below: None };
    compactor.wait_for_readers()?;
    compactor.tidy(|| repack(space, progress))?;
    compactor.move_down()?;
    if compactor.tidy(|| move_scattered_up(space, progress))? {
        compactor.move_down()?;
    }
    // The commit that records the lower end may put its own pages in the way, once.
    for _ in 0..2 {
        if space.holes_and_end()?.1 < space.newest()?.root.page_count {
            compactor.pass(u64::MAX)?;
        }
    }
    space.shrink_file()?;
    let file_bytes_after = space.pager.file_bytes()?;
    let held_bytes = compactor.held_bytes(file_bytes_after)?;
    Ok(Compaction { file_bytes_before, file_bytes_after, held_bytes })
}

struct Compactor<'a> {
    space: &'a Arc<Space>,
    progress: &'a Progress,
    /// What the newest commit is, unless others have committed too.
    lone_commit: u64,
    /// Set while a commit before this one has a reader that was waited for in vain.
    held_below: Option<u64>,
}

impl Compactor<'_> {
    fn move_down(&mut self) -> Result<()> {
        let space = self.space;
        let (mut hole_count, mut lowest_end) = space.holes_and_end()?;
        // A pass also needs holes for the pointer and catalog pages that it rewrites.
        let affordable = |hole_count: u64| hole_count - (hole_count / 8).max(hole_count.min(8) / 2);
        let mut moving_count = affordable(hole_count);
        while hole_count > NEGLIGIBLE_PAGES && moving_count > 0 {
            let has_moved = self.pass(space.page_below_used(moving_count)?)?;
            let end;
            (hole_count, end) = space.holes_and_end()?;
            // A pass can also raise the end. Only a new low is a gain, or the loop might not end.
            let has_gained = end < lowest_end;
            lowest_end = lowest_end.min(end);
            moving_count = match (has_moved, has_gained) {
                (true, true) => affordable(hole_count),
                // Readers hold the end of the file, so more moving would gain nothing.
                (true, false) if self.held_below.is_some() => 0,
                _ => moving_count.min(hole_count) / 2,
            };
        }
        Ok(())
    }

    /// Moves every page at or above `boundary`. False, with nothing changed, if the holes run out.
    fn pass(&mut self, boundary: u64) -> Result<bool> {
        let pager = &self.space.pager;
        let placement = Placement::Below(pager.page_size.pages_in(pager.file_bytes()?));
        match commit_pass(self.space, boundary, placement, self.progress) {
            Err(error) if error.is_out_of_room() => Ok(false),
            outcome => outcome.and_then(|()| self.note_commit()),
        }
    }

    /// Runs a `step` that may grow the file for a while, and returns whether it has committed. It is
    /// left out beside others, who could keep the file from shrinking again.
    fn tidy(&mut self, step: impl FnOnce() -> Result<bool>) -> Result<bool> {
        if self.has_company()? {
            return Ok(false);
        }
        match step() {
            Err(error) if matches!(error.kind(), ErrorKind::Full | ErrorKind::Damaged) => Ok(false),
            Ok(true) => self.note_commit(),
            outcome => outcome,
        }
    }

    fn note_commit(&mut self) -> Result<bool> {
        self.lone_commit += 1;
        self.wait_for_readers().map(|()| true)
    }

    fn has_company(&self) -> Result<bool> {
        Ok(self.held_below.is_some() || !self.is_alone()? || self.space.has_drafts()?)
    }

    fn is_alone(&self) -> Result<bool> {
        Ok(self.space.newest()?.root.commit == self.lone_commit)
    }

    /// What a commit frees stays pinned until the readers of earlier ones have gone. No new reader
    /// can join them (invariant 4), so this ends however busy the store is.
    fn wait_for_readers(&mut self) -> Result<()> {
        if let Some(commit) = self.held_below
            && self.space.has_readers_before(commit)?
        {
            return Ok(());
        }
        self.held_below = None;
        let (commit, started) = (self.space.newest()?.root.commit, Instant::now());
        let mut pause = Duration::from_millis(1);
        while self.space.has_readers_before(commit)? {
            self.progress.check()?;
            // A commit that is running is company too, so let it end first.
            drop(self.space.turn()?);
            let patience = if self.is_alone()? { PATIENCE_ALONE } else { PATIENCE_BESIDE_COMMITS };
            if started.elapsed() >= patience {
                self.held_below = Some(commit);
                break;
            }
            sleep(pause);
            pause = (pause * 2).min(PATIENCE_ALONE / 4);
        }
        Ok(())
    }

    fn held_bytes(&self, file_bytes: u64) -> Result<u64> {
        if !self.has_company()? {
            return Ok(0);
        }
        let view = self.space.newest()?;
        let mut used_count = view.root.page_count;
        for entry in SpaceMap::of(&view).entries_from(0) {
            let entry = entry?;
            if let PageUse::Free(_) = entry.usage {
                used_count = used_count.saturating_sub(entry.pages.end - entry.pages.start);
            }
        }
        let unused_count = view.root.page_size.pages_in(file_bytes).saturating_sub(used_count);
        // The reserve and the pages of the last few commits are unused in any store.
        let is_usual = unused_count <= 64 + used_count / 128;
        Ok(if is_usual { 0 } else { view.root.page_size.offset_of(unused_count) })
    }
}

/// Moves the scattered values, and all that lies among and after them, past the end of the file.
/// That leaves one hole, to which they can come back in order. False if there are none.
fn move_scattered_up(space: &Arc<Space>, progress: &Progress) -> Result<bool> {
    let Some(boundary) = scattered_from(&space.newest()?.watched(progress))? else {
        return Ok(false);
    };
    commit_pass(space, boundary, Placement::Contiguous, progress).map(|()| true)
}

fn commit_pass(
    space: &Arc<Space>,
    boundary: u64,
    placement: Placement,
    progress: &Progress,
) -> Result<()> {
    let mut turn = space.turn()?;
    let mut edit = CatalogEdit::new(Commit::begin(space, &mut turn, placement)?);
    let base = edit.commit.base.watched(progress);
    let mut relocator = Relocator::new(base.pages.clone(), space, boundary, placement);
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
}
