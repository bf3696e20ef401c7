//! The byte-range locks of one file, as Linux keeps them for open file descriptions.

use std::ops::Range;

use fastrand::Rng;
use lobstore::simulation::LockMode;

struct Lock {
    holder: usize,
    range: Range<u64>,
    is_exclusive: bool,
}

#[derive(Default)]
pub(super) struct LockTable(Vec<Lock>);

impl LockTable {
    fn others_in(&self, holder: usize, range: &Range<u64>) -> impl Iterator<Item = &Lock> {
        self.0.iter().filter(move |lock| {
            lock.holder != holder && lock.range.start < range.end && range.start < lock.range.end
        })
    }

    /// False if another holder is in the way. One holder's locks split and merge.
    pub fn set(&mut self, holder: usize, mode: LockMode, mut range: Range<u64>) -> bool {
        let is_exclusive = matches!(mode, LockMode::Exclusive);
        let is_locking = !matches!(mode, LockMode::Unlocked);
        let conflicts = |lock: &Lock| is_exclusive || lock.is_exclusive;
        if is_locking && self.others_in(holder, &range).any(conflicts) {
            return false;
        }
        let touches = |lock: &mut Lock| {
            lock.holder == holder && lock.range.start <= range.end && range.start <= lock.range.end
        };
        for lock in self.0.extract_if(.., touches).collect::<Vec<_>>() {
            if is_locking && lock.is_exclusive == is_exclusive {
                range = range.start.min(lock.range.start)..range.end.max(lock.range.end);
            } else {
                let rests = [lock.range.start..range.start, range.end..lock.range.end];
                let rests = rests.into_iter().filter(|rest| !rest.is_empty());
                self.0.extend(rests.map(|range| Lock { range, ..lock }));
            }
        }
        self.0.extend(is_locking.then_some(Lock { holder, range, is_exclusive }));
        true
    }

    /// Any one lock of another holder that overlaps `range`.
    pub fn find(&self, holder: usize, range: Range<u64>, rng: &mut Rng) -> Option<Range<u64>> {
        let locks: Vec<&Lock> = self.others_in(holder, &range).collect();
        rng.choice(locks).map(|lock| lock.range.clone())
    }

    pub fn release(&mut self, holder: usize) {
        self.0.retain(|lock| lock.holder != holder);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_locks_of_one_holder_merge_and_split_and_keep_others_out() {
        let (mut table, mut rng) = (LockTable::default(), Rng::with_seed(0));
        assert!(table.set(0, LockMode::Shared, 0..4) && table.set(0, LockMode::Shared, 4..9));
        assert_eq!(table.find(1, 2..3, &mut rng), Some(0..9));
        assert_eq!(table.find(0, 2..3, &mut rng), None);
        assert!(!table.set(1, LockMode::Exclusive, 3..5));
        assert!(table.set(0, LockMode::Unlocked, 3..5) && table.set(1, LockMode::Exclusive, 3..5));
        assert_eq!(table.find(1, 4..20, &mut rng), Some(5..9));
        assert!(!table.set(0, LockMode::Shared, 4..5) && table.set(1, LockMode::Shared, 5..6));
        table.release(1);
        assert!(table.set(0, LockMode::Exclusive, 0..9));
    }
}
