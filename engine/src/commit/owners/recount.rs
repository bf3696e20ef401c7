//! Freeing the pages that lay below a damaged pointer page when its blob was deleted.

use std::sync::Arc;

use super::compare::compare_with_space_map;
use super::reachable::Reachable;
use crate::error::Result;
use crate::pages::{Commit, Placement, Space, Turn};

/// Commits the true owner counts. It fails while other damage hides part of the store, because
/// the pages hidden there would look unowned too.
pub(crate) fn recount(space: &Arc<Space>, turn: &mut Turn<'_>) -> Result<()> {
    let mut commit = Commit::begin(space, turn, Placement::Contiguous)?;
    let view = commit.base.unmapped();
    let mut is_used_while_free = None;
    let reachable = Reachable::walk(&view, &mut |found| found.refuse_damage())?;
    compare_with_space_map(&view, &reachable, &mut |run| match run.recorded.owner_count() {
        recorded if recorded == run.found => {}
        0 => is_used_while_free = Some(run.pages.start),
        _ => commit.set_owner_count(run.pages, run.found, 0),
    })?;
    if let Some(page) = is_used_while_free {
        return Err(space.pager.damaged(page, "the page is in use, yet recorded as free"));
    }
    (commit.root.needs_recount, commit.may_use_reserve) = (false, true);
    commit.finish()
}
