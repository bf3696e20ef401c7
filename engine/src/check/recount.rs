//! Freeing the pages that lay below a damaged pointer page when its blob was deleted.

use std::sync::Arc;

use super::accounting::account;
use super::census::Census;
use super::stats::refuse_damage;
use crate::error::Result;
use crate::pages::{Commit, Placement, Space, Turn};

/// Commits the true owner counts. It fails while other damage hides part of the store, because
/// the pages hidden there would look unowned too.
pub(crate) fn recount(space: &Arc<Space>, turn: &mut Turn<'_>) -> Result<()> {
    let mut commit = Commit::begin(space, turn, Placement::Contiguous)?;
    let view = commit.base.unmapped();
    let mut is_used_while_free = None;
    account(&view, &Census::take(&view, &mut refuse_damage)?, &mut |mismatch| match mismatch
        .recorded
    {
        0 => is_used_while_free = Some(mismatch.pages.start),
        _ => commit.set_owner_count(mismatch.pages, mismatch.found, 0),
    })?;
    if let Some(page) = is_used_while_free {
        return Err(space.pager.damaged(page, "the page is in use, yet recorded as free"));
    }
    (commit.root.needs_recount, commit.may_use_reserve) = (false, true);
    commit.finish()
}
