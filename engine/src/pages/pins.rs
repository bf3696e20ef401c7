//! Pinning a commit, and finding those that are pinned.

use std::sync::Arc;

use super::pager::Pager;
use super::pin_table::PinnedCommits;
use crate::error::Result;

/// Keeps the pages that a commit can reach from reuse (invariant 3).
pub(crate) struct Pin {
    pager: Arc<Pager>,
    pub commit: u64,
}

impl Pin {
    pub(super) fn new(pager: &Arc<Pager>, commit: u64) -> Result<Arc<Self>> {
        pager.pins.lock().add(&pager.locks, commit).map_err(pager.failed_to("lock"))?;
        Ok(Arc::new(Self { pager: pager.clone(), commit }))
    }
}

impl Drop for Pin {
    fn drop(&mut self) {
        if !self.pager.is_inherited() {
            self.pager.pins.lock().remove(&self.pager.locks, self.commit);
        }
    }
}

impl PinnedCommits {
    /// Exactly the commits that are pinned.
    pub fn find(pager: &Pager, newest_commit: u64) -> Result<Self> {
        let mut pins = pager.pins.lock();
        pins.forget_foreign();
        pins.up_to(&pager.locks, newest_commit).map_err(pager.failed_to("lock"))
    }

    /// Those that are pinned, and among many perhaps some that were. It takes a few lock calls.
    pub(super) fn estimate(pager: &Pager, newest_commit: u64) -> Result<Self> {
        pager.pins.lock().up_to(&pager.locks, newest_commit).map_err(pager.failed_to("lock"))
    }
}
