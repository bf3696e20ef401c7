//! What a transaction has set and deleted, in the order of the names.

use std::ops::Bound;
use std::sync::Arc;

use immutable_chunkmap::map::MapS;

use crate::catalog::Name;
use crate::pages::PageReader;

/// What one node of the map holds.
const RECENT_COUNT: usize = 256;

/// A record that no commit holds yet.
#[derive(Clone)]
pub(super) struct DraftRecord {
    pub encoded: Arc<[u8]>,
    /// Holds the record's pages, if it has any.
    pub pages: Option<Arc<PageReader>>,
}

/// `None` is a deletion.
type Change = Option<DraftRecord>;

/// A clone costs nothing, and later changes leave it alone.
#[derive(Clone, Default)]
pub(super) struct Changes {
    settled: MapS<Name, Change>,
    /// No settled name is above this one, and every recent name is.
    boundary: Option<Name>,
    /// Loads mostly come in rising order. Gathering them here walks the large map once per batch.
    recent: MapS<Name, Change>,
}

impl Changes {
    fn is_recent(&self, name: &Name) -> bool {
        Some(name) > self.boundary.as_ref()
    }

    pub fn len(&self) -> usize {
        self.settled.len() + self.recent.len()
    }

    pub fn get(&self, name: &Name) -> Option<&Change> {
        if self.is_recent(name) { self.recent.get(name) } else { self.settled.get(name) }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Name, &Change)> {
        self.settled.into_iter().chain(&self.recent)
    }

    /// The first changed name from `start` on.
    pub fn first_from(&self, start: Bound<&Name>) -> Option<Name> {
        let first = |map| MapS::range::<Name, _>(map, (start, Bound::Unbounded)).next();
        first(&self.settled).or_else(|| first(&self.recent)).map(|(name, _)| name.clone())
    }

    pub fn insert(&mut self, name: Name, change: Change) {
        let map = if self.is_recent(&name) { &mut self.recent } else { &mut self.settled };
        map.insert_cow(name, change);
        if self.recent.len() == RECENT_COUNT {
            let recent = std::mem::take(&mut self.recent);
            self.boundary = recent.into_iter().next_back().map(|(name, _)| name.clone());
            let pairs = recent.into_iter().map(|(name, change)| (name.clone(), change.clone()));
            self.settled = self.settled.insert_many(pairs);
        }
    }

    /// Forgets that `name` was changed.
    pub fn remove(&mut self, name: &Name) {
        let map = if self.is_recent(name) { &mut self.recent } else { &mut self.settled };
        map.remove_cow(name);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn changes_behave_as_one_ordered_map() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut changes, mut model) = (Changes::default(), BTreeMap::new());
        let step_of = |change: &Change| change.as_ref().map(|draft| draft.encoded.to_vec());
        for step in 0..5000u32 {
            let mut pick = || {
                let reach = if random.bool() { 3 } else { step };
                Name::from(&step.saturating_sub(random.u32(..=reach)).to_be_bytes())
            };
            let (name, probe) = (pick(), pick());
            if step % 7 == 0 {
                changes.remove(&name);
                model.remove(&name);
            } else {
                let draft = DraftRecord { encoded: step.to_be_bytes().into(), pages: None };
                changes.insert(name.clone(), Some(draft));
                model.insert(name, Some(step.to_be_bytes().to_vec()));
            }
            assert_eq!(changes.get(&probe).map(step_of).as_ref(), model.get(&probe));
            let start = Bound::Excluded(&probe);
            let expected = model.range((start, Bound::Unbounded)).next();
            assert_eq!(changes.first_from(start), expected.map(|(name, _)| name.clone()));
        }
        assert_eq!(changes.len(), model.len());
        assert!(changes.settled.len() > RECENT_COUNT);
        assert!(changes.iter().map(|(name, change)| (name.clone(), step_of(change))).eq(model));
    }
}
