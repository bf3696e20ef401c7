//! An ordered map from names whose clones cost nothing.

use std::ops::Bound;

use immutable_chunkmap::map::MapS;

use crate::catalog::Name;
use crate::pages::tree::Direction;

/// What one node of the map holds.
const RECENT_COUNT: usize = 256;

/// Later changes leave a clone alone.
#[derive(Clone)]
pub(super) struct NameMap<V: Clone> {
    settled: MapS<Name, V>,
    /// No settled name is above this one, and every recent name is.
    boundary: Option<Name>,
    /// Loads mostly come in rising order. Gathering them here walks the large map once per batch.
    recent: MapS<Name, V>,
}

impl<V: Clone> Default for NameMap<V> {
    fn default() -> Self {
        Self { settled: MapS::new(), boundary: None, recent: MapS::new() }
    }
}

impl<V: Clone> NameMap<V> {
    fn is_recent(&self, name: &Name) -> bool {
        Some(name) > self.boundary.as_ref()
    }

    pub fn len(&self) -> usize {
        self.settled.len() + self.recent.len()
    }

    pub fn get(&self, name: &Name) -> Option<&V> {
        if self.is_recent(name) { self.recent.get(name) } else { self.settled.get(name) }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Name, &V)> {
        self.settled.into_iter().chain(&self.recent)
    }

    /// The first name that a walk from `start` meets.
    pub fn nearest(&self, start: Bound<&Name>, direction: Direction) -> Option<(&Name, &V)> {
        if self.len() == 0 {
            return None;
        }
        match direction {
            Direction::Rising => [&self.settled, &self.recent]
                .into_iter()
                .find_map(|map| map.range::<Name, _>((start, Bound::Unbounded)).next())
                .and_then(|(name, _)| self.entry(name)),
            Direction::Falling => [&self.recent, &self.settled]
                .into_iter()
                .find_map(|map| map.range::<Name, _>((Bound::Unbounded, start)).next_back())
                .and_then(|(name, _)| self.entry(name)),
        }
    }

    /// The same pair, borrowed from the map alone and not from the bounds of a search.
    fn entry(&self, name: &Name) -> Option<(&Name, &V)> {
        if self.is_recent(name) { self.recent.get_full(name) } else { self.settled.get_full(name) }
    }

    pub fn insert(&mut self, name: Name, value: V) {
        let map = if self.is_recent(&name) { &mut self.recent } else { &mut self.settled };
        map.insert_cow(name, value);
        if self.recent.len() == RECENT_COUNT {
            let recent = std::mem::take(&mut self.recent);
            self.boundary = recent.into_iter().next_back().map(|(name, _)| name.clone());
            let pairs = recent.into_iter().map(|(name, value)| (name.clone(), value.clone()));
            self.settled = self.settled.insert_many(pairs);
        }
    }

    pub fn remove(&mut self, name: &Name) -> Option<V> {
        self.get(name)?;
        let map = if self.is_recent(name) { &mut self.recent } else { &mut self.settled };
        map.remove_cow(name)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn it_behaves_as_one_ordered_map() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut map, mut model) = (NameMap::default(), BTreeMap::new());
        for step in 0..5000u32 {
            let mut pick = || {
                let reach = if random.bool() { 3 } else { step };
                Name::from(&step.saturating_sub(random.u32(..=reach)).to_be_bytes())
            };
            let (name, probe) = (pick(), pick());
            if step % 7 == 0 {
                assert_eq!(map.remove(&name), model.remove(&name));
            } else {
                map.insert(name.clone(), step);
                model.insert(name, step);
            }
            assert_eq!(map.get(&probe), model.get(&probe));
            for start in [Bound::Excluded(&probe), Bound::Included(&probe), Bound::Unbounded] {
                let above = model.range((start, Bound::Unbounded)).next();
                assert_eq!(map.nearest(start, Direction::Rising), above);
                let below = model.range((Bound::Unbounded, start)).next_back();
                assert_eq!(map.nearest(start, Direction::Falling), below);
            }
        }
        assert_eq!(map.len(), model.len());
        assert!(map.settled.len() > RECENT_COUNT);
        assert!(map.iter().eq(&model));
    }
}
