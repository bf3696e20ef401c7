//! Which commits are being read, by this handle and by others.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::sync::Arc;

use lobstore_format::Lifetime;

use crate::file::Locks;

/// Up to this many pins of other handles are all asked after each time.
const FEW_PINS: usize = 8;
/// Of more, this many that still stand are asked after for each commit, in turn.
const PINS_PER_COMMIT: usize = 2;

/// Asking the kernel for every pin takes the square of their count, so the answers are kept. An
/// old commit can only lose its pins (invariant 4), which makes a stale answer a safe one.
#[derive(Default)]
pub(super) struct PinTable {
    /// The count of this handle's pins on each commit. The kernel sees them as one lock.
    own: BTreeMap<u64, usize>,
    /// The commits below `searched_to` that other handles had pinned when last asked after.
    foreign: BTreeSet<u64>,
    searched_to: u64,
    next_in_turn: u64,
    /// The last answer, while nothing has changed.
    answer: Option<PinnedCommits>,
}

impl PinTable {
    pub fn add(&mut self, locks: &Locks, commit: u64) -> io::Result<()> {
        if !self.own.contains_key(&commit) {
            locks.pin(commit)?;
            self.answer = None;
        }
        *self.own.entry(commit).or_default() += 1;
        Ok(())
    }

    pub fn remove(&mut self, locks: &Locks, commit: u64) {
        match self.own.get_mut(&commit) {
            Some(count) if *count > 1 => *count -= 1,
            _ => {
                self.own.remove(&commit);
                self.answer = None;
                locks.unpin(commit);
            }
        }
    }

    pub fn is_any_below(&self, locks: &Locks, commit: u64) -> io::Result<bool> {
        Ok(self.own.range(..commit).next().is_some() || locks.foreign_pin(0..commit)?.is_some())
    }

    /// Has the next answer be exact.
    pub fn forget_foreign(&mut self) {
        (self.foreign, self.searched_to, self.answer) = Default::default();
    }

    /// Every pinned commit up to `newest`, and perhaps some that other handles have let go.
    pub fn up_to(&mut self, locks: &Locks, newest: u64) -> io::Result<PinnedCommits> {
        if self.foreign.len() <= FEW_PINS {
            self.drop_released(locks, FEW_PINS)?;
        } else if newest > self.searched_to {
            self.drop_released(locks, PINS_PER_COMMIT)?;
        }
        if newest > self.searched_to {
            self.foreign.extend(locks.foreign_pins(self.searched_to..newest)?);
            (self.searched_to, self.answer) = (newest, None);
        }
        if let Some(answer) = self.answer.as_ref().filter(|known| known.0.last() == Some(&newest)) {
            return Ok(answer.clone());
        }
        let own = self.own.range(..newest).map(|(commit, _)| commit);
        let mut commits: Vec<u64> = self.foreign.range(..newest).chain(own).copied().collect();
        commits.push(newest);
        // Two sorted runs, which the stable sort merges in one pass.
        commits.sort();
        Ok(self.answer.insert(PinnedCommits(commits.into())).clone())
    }

    /// Goes round the foreign pins until it has met `standing_count` that are still held.
    fn drop_released(&mut self, locks: &Locks, mut standing_count: usize) -> io::Result<()> {
        for _ in 0..self.foreign.len() {
            let next = self.foreign.range(self.next_in_turn..).next().or(self.foreign.first());
            let Some(&commit) = next.filter(|_| standing_count > 0) else { break };
            self.next_in_turn = commit + 1;
            if locks.foreign_pin(commit..commit + 1)?.is_some() {
                standing_count -= 1;
            } else {
                self.foreign.remove(&commit);
                self.answer = None;
            }
        }
        Ok(())
    }
}

/// The commits that have a reader, in order. The newest commit always counts as one, since a
/// reader may pin it at any moment; no older one can gain a reader (invariant 4).
#[derive(Clone)]
pub(crate) struct PinnedCommits(Arc<[u64]>);

impl PinnedCommits {
    pub(super) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub fn contains(&self, commit: u64) -> bool {
        self.0.binary_search(&commit).is_ok()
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
