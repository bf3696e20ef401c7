//! Ranges of names that a listing leaps over.

use std::ops::Bound;

use super::name_map::NameMap;
use crate::catalog::Name;
use crate::pages::tree::Direction;

/// The name after each range, by its first. Without them, deleting the first name of a list again
/// and again would take quadratic time.
#[derive(Clone, Default)]
pub(super) struct NameRanges(NameMap<Name>);

impl NameRanges {
    pub fn is_empty(&self) -> bool {
        self.0.len() == 0
    }

    /// Adds `name`, given that no other of its list lies between it and `next`.
    pub fn insert(&mut self, name: Name, next: Name) {
        let first = match self.0.nearest(Bound::Included(&name), Direction::Falling) {
            Some((_, end)) if name < *end => return,
            Some((first, end)) if name == *end => first.clone(),
            _ => name,
        };
        let end = self.0.remove(&next).unwrap_or(next);
        self.0.insert(first, end);
    }

    /// The first name and the end of the range that `name` is in.
    pub fn around(&self, name: &Name) -> Option<(&Name, &Name)> {
        self.0.nearest(Bound::Included(name), Direction::Falling).filter(|(_, end)| name < *end)
    }
}
