//! Listing blobs in order: the committed ones, merged with a transaction's changes.

use std::iter::Peekable;
use std::ops::Bound;

use super::Snapshot;
use crate::catalog::{self, Blob, Name};
use crate::error::Result;
use crate::pages::tree::{Cell, Cursor};

/// An iterator over blobs in the order of their names. It reads no payload.
///
/// A damaged part of the catalog gives an error, and the blobs after it still follow.
pub struct Blobs {
    snapshot: Snapshot,
    prefix: Name,
    committed: Peekable<Cursor>,
    /// The next name that the transaction has changed.
    next_change: Option<Name>,
}

impl Blobs {
    pub(super) fn new(snapshot: Snapshot, start: Name, prefix: Name) -> Self {
        let cursor = catalog::tree_of(&snapshot.view).cursor(start.catalog_key());
        let committed = cursor.within_prefix(prefix.catalog_key()).peekable();
        let mut blobs = Self { snapshot, prefix, committed, next_change: None };
        blobs.next_change = blobs.change_from(Bound::Included(&start));
        blobs
    }

    fn change_from(&self, start: Bound<&Name>) -> Option<Name> {
        let name = self.snapshot.changes.first_from(start)?;
        name.catalog_key().starts_with(self.prefix.catalog_key()).then_some(name)
    }
}

impl Iterator for Blobs {
    type Item = Result<(Name, Blob)>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let change = self.next_change.as_ref().map(Name::catalog_key);
            let comes_first = |key: &[u8]| change.is_none_or(|change| key < change);
            let is_next = |cell: &Result<_>| {
                cell.as_ref().map_or(true, |cell: &Cell| comes_first(cell.key_and_value().0))
            };
            if let Some(cell) = self.committed.next_if(is_next) {
                return Some(cell.and_then(|cell| {
                    let (key, record) = cell.key_and_value();
                    let name = Name::from_catalog_key(key);
                    let blob = Blob::decode(&name, record, &self.snapshot.view.pages, cell.page())?;
                    Ok((name, blob))
                }));
            }
            let name = self.next_change.take()?;
            self.next_change = self.change_from(Bound::Excluded(&name));
            let key = name.catalog_key();
            self.committed
                .next_if(|cell| cell.as_ref().is_ok_and(|cell| cell.key_and_value().0 == key));
            if let Some(Some(draft)) = self.snapshot.changes.get(&name) {
                return Some(self.snapshot.decode_draft(&name, draft).map(|blob| (name, blob)));
            }
        }
    }
}

impl std::fmt::Debug for Blobs {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Blobs(under {})", self.prefix)
    }
}
