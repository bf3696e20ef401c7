//! Which commits are being read, in this process and in others.

use std::collections::BTreeMap;
use std::sync::Arc;

use lobstore_format::Lifetime;

use super::Pager;
use crate::error::Result;
use crate::sync::Mutex;

/// The count of this handle's pins on each commit. The kernel sees them as one lock.
#[derive(Default)]
pub(super) struct OwnPins(Mutex<BTreeMap<u64, usize>>);

/// Keeps the pages that a commit can reach from reuse (invariant 3).
pub(crate) struct Pin {
    pager: Arc<Pager>,
    pub commit: u64,
}

impl Pin {
    pub(super) fn new(pager: &Arc<Pager>, commit: u64) -> Result<Arc<Self>> {
        let mut counts = pager.own_pins.0.lock();
        if !counts.contains_key(&commit) {
            pager.locks.pin(commit).map_err(pager.failed_to("lock"))?;
        }
        *counts.entry(commit).or_default() += 1;
        Ok(Arc::new(Self { pager: pager.clone(), commit }))
    }
}

impl Drop for Pin {
    fn drop(&mut self) {
        let mut counts = self.pager.own_pins.0.lock();
        match counts.get_mut(&self.commit) {
            Some(count) if *count > 1 => *count -= 1,
            _ => {
                counts.remove(&self.commit);
                self.pager.locks.unpin(self.commit);
            }
        }
    }
}

/// The commits that have a reader, in order. The newest commit always counts as one, since a
/// reader may pin it at any moment; no older one can gain a reader (invariant 4).
pub(crate) struct PinnedCommits(Vec<u64>);

impl PinnedCommits {
    pub fn find(pager: &Pager, newest_commit: u64) -> Result<Self> {
        let mut commits =
            pager.locks.foreign_pins(newest_commit).map_err(pager.failed_to("lock"))?;
        commits.extend(pager.own_pins.0.lock().range(..newest_commit).map(|(commit, _)| *commit));
        commits.push(newest_commit);
        commits.sort_unstable();
        Ok(Self(commits))
    }

    pub fn contains(&self, commit: u64) -> bool {
        self.0.binary_search(&commit).is_ok()
    }

    pub fn has_old_readers(&self) -> bool {
        self.0.len() > 1
    }

    /// The oldest pinned commit that may reach a page with this lifetime.
    pub fn reader_of(&self, lifetime: Lifetime) -> Option<u64> {
        let index = self.0.partition_point(|commit| *commit < lifetime.born);
        self.0.get(index).copied().filter(|commit| *commit < lifetime.died)
    }

    /// The widest lifetime that has the same readers, so that neighbouring free runs can merge.
    pub fn widened(&self, lifetime: Lifetime) -> Lifetime {
        if self.reader_of(lifetime).is_none() {
            return Lifetime::default();
        }
        let before = self.0.partition_point(|commit| *commit < lifetime.born).checked_sub(1);
        let after = self.0.partition_point(|commit| *commit < lifetime.died);
        Lifetime {
            born: before.map_or(0, |index| self.0[index] + 1),
            died: self.0.get(after).copied().unwrap_or(lifetime.died),
        }
    }
}
