//! Listing blobs in order: the committed ones, merged with a transaction's changes.

use std::sync::Arc;

use super::changes::Changes;
use super::written::DraftRecord;
use crate::catalog::{self, Blob, Name};
use crate::error::Result;
use crate::pages::View;
use crate::pages::tree::{Cell, Cursor, Direction, KeyRange};

/// Stepping over this many deleted names costs about as much as a leap.
const STEPS_BEFORE_LEAP: usize = 8;

/// An iterator over blobs in the order of their names, or with `rev` against it. It reads no
/// payload.
///
/// A damaged part of the catalog gives an error, and the blobs after it still follow.
///
/// ```
/// let store = lobstore::Store::in_memory()?;
/// for key in ["log/1", "log/2", "log/3", "notes"] {
///     store.set(key, "")?;
/// }
/// let (newest, _) = store.list("log/")?.next_back().expect("there are three")?;
/// assert_eq!(newest.key(), Some(&b"log/3"[..]));
/// assert_eq!(store.list("log/")?.starting_at("log/2").count(), 2);
/// assert_eq!(store.list_range("log/3".."z")?.count(), 2);
/// # Ok::<(), lobstore::Error>(())
/// ```
pub struct Blobs {
    view: Arc<View>,
    changes: Changes,
    /// The catalog keys that neither end has passed.
    left: KeyRange,
    /// The rising end and the falling one, once they are in use.
    ends: [Option<End>; 2],
}

struct End {
    cursor: Cursor,
    /// A committed blob that has been read and not yet returned.
    ahead: Option<(Name, Cell)>,
}

impl Blobs {
    pub(super) fn new(view: Arc<View>, changes: Changes, range: KeyRange) -> Self {
        Self { view, changes, left: range, ends: [None, None] }
    }

    /// Leaves out the names before `name`, without reading them.
    pub fn starting_at(mut self, name: impl Into<Name>) -> Self {
        self.skip_to(name.into().catalog_key());
        self
    }

    /// Leaves out `name` and the names after it, without reading them.
    pub fn ending_before(mut self, name: impl Into<Name>) -> Self {
        self.end_before(name.into().catalog_key());
        self
    }

    pub(super) fn skip_to(&mut self, catalog_key: &[u8]) {
        if *catalog_key > *self.left.lower {
            (self.left.lower, self.ends[0]) = (catalog_key.to_vec(), None);
        }
    }

    fn end_before(&mut self, catalog_key: &[u8]) {
        if self.left.upper.as_ref().is_none_or(|upper| *catalog_key < **upper) {
            (self.left.upper, self.ends[1]) = (Some(catalog_key.to_vec()), None);
        }
    }

    /// Reads ahead to the next committed blob that the transaction has not deleted.
    fn look_ahead(&mut self, direction: Direction) -> Result<&mut Option<(Name, Cell)>> {
        let cursor = |range| catalog::tree_of(&self.view).cells(range, direction);
        let end = self.ends[direction as usize]
            .get_or_insert_with(|| End { cursor: cursor(self.left.clone()), ahead: None });
        let mut step_count = 0;
        while end.ahead.is_none()
            && let Some(cell) = end.cursor.next().transpose()?
        {
            let name = Name::from_catalog_key(cell.key_and_value().0);
            step_count += 1;
            match self.changes.emptied.around(&name) {
                None => end.ahead = Some((name, cell)),
                Some(_) if step_count < STEPS_BEFORE_LEAP => {}
                Some((first, after)) => {
                    let mut rest = self.left.clone();
                    match direction {
                        Direction::Rising => rest.lower = after.catalog_key().to_vec(),
                        Direction::Falling => rest.upper = Some(first.catalog_key().to_vec()),
                    }
                    (end.cursor, step_count) = (cursor(rest), 0);
                }
            }
        }
        // The other end may have come this far.
        end.ahead.take_if(|(name, _)| !self.left.contains(name.catalog_key()));
        Ok(&mut end.ahead)
    }

    fn next_written(&mut self, direction: Direction) -> Result<Option<(Name, DraftRecord)>> {
        if self.changes.written.len() == 0 {
            return Ok(None);
        }
        let start = if direction == Direction::Rising {
            Some(&self.left.lower)
        } else {
            self.left.upper.as_ref()
        };
        let next = self
            .changes
            .written
            .nearest(start.map(|key| Name::from_catalog_key(key)).as_ref(), direction);
        // It ends the listing, or the same error would come for ever.
        let next = next.inspect_err(|_| {
            (self.left.upper, self.changes) = (Some(Vec::new()), Changes::default())
        })?;
        Ok(next.filter(|(name, _)| self.left.contains(name.catalog_key())))
    }

    fn step(&mut self, direction: Direction) -> Result<Option<(Name, Blob)>> {
        let written = self.next_written(direction)?;
        let ahead = self.look_ahead(direction)?;
        let committed = ahead.take_if(|(name, _)| match (&written, direction) {
            (None, _) => true,
            (Some((other, _)), Direction::Rising) => *name <= *other,
            (Some((other, _)), Direction::Falling) => *name >= *other,
        });
        let pages = &self.view.pages;
        let (blob, name) = match (committed, written) {
            (Some((name, cell)), written) if written.as_ref().is_none_or(|own| own.0 != name) => {
                (Blob::decode(&name, cell.key_and_value().1, pages, cell.page()), name)
            }
            (_, Some((name, draft))) => (self.changes.decode(&name, &draft, pages), name),
            _ => return Ok(None),
        };
        match direction {
            Direction::Rising => {
                name.catalog_key().clone_into(&mut self.left.lower);
                self.left.lower.push(0);
            }
            Direction::Falling => {
                name.catalog_key().clone_into(self.left.upper.get_or_insert_default())
            }
        }
        Ok(Some((name, blob?)))
    }
}

impl Iterator for Blobs {
    type Item = Result<(Name, Blob)>;

    fn next(&mut self) -> Option<Self::Item> {
        self.step(Direction::Rising).transpose()
    }
}

impl DoubleEndedIterator for Blobs {
    fn next_back(&mut self) -> Option<Self::Item> {
        self.step(Direction::Falling).transpose()
    }
}

impl std::fmt::Debug for Blobs {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Blobs(from {})", Name::from_catalog_key(&self.left.lower))
    }
}
