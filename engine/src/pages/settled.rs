//! Which commit a writer may build on, when others write too (invariant 14).

use std::ops::Range;
use std::sync::{Arc, Weak};

use lobstore_format::{PageUse, Root};

use super::pager::Pager;
use super::pin_table::PinnedCommits;
use super::roots::Roots;
use super::space_map::SpaceMap;
use super::view::View;
use crate::error::Result;

/// Makes a root without a copy durable. Its writer may have died before its sync. If that sync failed
/// instead, only writing the root again gets it to the disk. The caller has the turn.
pub(super) fn settle(
    pager: &Pager,
    roots: &Roots,
    sync: impl FnOnce() -> Result<()>,
) -> Result<()> {
    let root = roots.newest.encode();
    pager.write(1 - roots.spare_slot, &root)?;
    sync()?;
    // The copy spares everyone else this work. Creation leaves it to its first commit.
    if roots.newest.commit > 0 { pager.write(roots.spare_slot, &root) } else { Ok(()) }
}

/// The newest commit that is known to be durable, or `None` if a later one must be settled first.
fn settled_root(pager: &Pager, known: Option<Root>) -> Result<Option<Root>> {
    // A writer may finish between the reading and the look for its mark.
    for _ in 0..2 {
        let roots = pager.roots()?;
        if roots.is_mirrored || Some(roots.newest) == known {
            return Ok(Some(roots.newest));
        }
        if roots.previous.is_some() && pager.is_marked_unsynced(roots.newest.commit)? {
            return Ok(roots.previous);
        }
    }
    Ok(None)
}

/// Pins that commit, or finds it in `last`. The caller knows `known` to be durable.
pub(super) fn pin_settled(
    pager: &Arc<Pager>,
    known: Option<Root>,
    last: &mut Weak<View>,
) -> Result<Option<Arc<View>>> {
    let mut pinned = last.upgrade();
    // The pin comes before the last look at the roots (invariant 4).
    while let Some(root) = settled_root(pager, known)? {
        if let Some(view) = pinned.filter(|view| view.root == root) {
            *last = Arc::downgrade(&view);
            return Ok(Some(view));
        }
        pinned = Some(View::new(pager, root)?);
    }
    Ok(None)
}

/// Whether all of `pages` are free in `newest`, and out of every reader's reach.
pub(super) fn is_reusable(newest: &View, pages: Range<u64>) -> Result<bool> {
    let pinned = PinnedCommits::estimate(newest.pager(), newest.root.commit)?;
    let runs = SpaceMap::of(newest).uses(pages)?;
    Ok(runs
        .iter()
        .all(|run| matches!(run.usage, PageUse::Free(life) if pinned.reader_of(life).is_none())))
}
