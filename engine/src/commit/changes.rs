//! What a transaction has set and deleted.

use std::ops::Bound;
use std::sync::Arc;

use lobstore_format::Features;

use super::name_map::NameMap;
use crate::catalog::{Blob, Name};
use crate::error::Result;
use crate::pages::PageReader;
use crate::pages::tree::Direction;

/// A record that no commit holds yet.
#[derive(Clone)]
pub(super) struct DraftRecord {
    pub encoded: Arc<[u8]>,
    /// Holds the record's pages, if it has any.
    pub pages: Option<Arc<PageReader>>,
}

impl DraftRecord {
    /// `committed` stands in for the reader of a record that has no pages.
    pub fn decode(&self, name: &Name, committed: &Arc<PageReader>) -> Result<Blob> {
        Blob::decode(name, &self.encoded, self.pages.as_ref().unwrap_or(committed), 0)
    }
}

/// A clone costs nothing, and later changes leave it alone.
#[derive(Clone, Default)]
pub(super) struct Changes {
    pub written: NameMap<DraftRecord>,
    deleted: NameMap<()>,
    /// Ranges in which every committed name has been deleted: the name after each, by its first.
    /// A listing leaps over them, or emptying a store from one end would take quadratic time.
    emptied: NameMap<Name>,
    /// What the records need that their encoding does not show.
    pub features: Features,
}

impl Changes {
    pub fn len(&self) -> usize {
        self.written.len() + self.deleted.len()
    }

    /// `Some(None)` is a deletion.
    pub fn get(&self, name: &Name) -> Option<Option<&DraftRecord>> {
        self.written.get(name).map(Some).or_else(|| self.deleted.get(name).map(|()| None))
    }

    /// Deletions come last, so that the pages of a renamed blob never lose their last owner.
    pub fn iter(&self) -> impl Iterator<Item = (&Name, Option<&DraftRecord>)> {
        let written = self.written.iter().map(|(name, draft)| (name, Some(draft)));
        written.chain(self.deleted.iter().map(|(name, ())| (name, None)))
    }

    pub fn has_any_under(&self, prefix: &Name) -> bool {
        let start = Bound::Included(prefix);
        let written = self.written.nearest(start, Direction::Rising).map(|(name, _)| name);
        let deleted = self.deleted.nearest(start, Direction::Rising).map(|(name, _)| name);
        written
            .into_iter()
            .chain(deleted)
            .any(|name| name.catalog_key().starts_with(prefix.catalog_key()))
    }

    /// Whether the changes delete something, and write no payload page. A host's bookkeeping may go
    /// along with a delete, and must not keep it from working on a full disk.
    pub fn is_removal(&self) -> bool {
        self.deleted.len() >= self.written.len()
            && self.written.iter().all(|(_, draft)| draft.pages.is_none())
    }

    pub fn write(&mut self, name: Name, draft: DraftRecord) {
        self.deleted.remove(&name);
        self.written.insert(name, draft);
    }

    /// Deletes a committed name. No other lies between it and `next`.
    pub fn delete(&mut self, name: Name, next: Name) {
        self.written.remove(&name);
        self.deleted.insert(name.clone(), ());
        let first = match self.emptied.nearest(Bound::Included(&name), Direction::Falling) {
            Some((_, end)) if name < *end => return,
            Some((first, end)) if name == *end => first.clone(),
            _ => name,
        };
        let end = self.emptied.remove(&next).unwrap_or(next);
        self.emptied.insert(first, end);
    }

    /// The first name and the end of the emptied range that a committed `name` is in.
    pub fn emptied_around(&self, name: &Name) -> Option<(&Name, &Name)> {
        let before = self.emptied.nearest(Bound::Included(name), Direction::Falling);
        before.filter(|(_, end)| name < *end)
    }
}
