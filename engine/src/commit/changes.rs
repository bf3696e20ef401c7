//! What a transaction has set and deleted.

use std::ops::Bound;
use std::sync::Arc;

use lobstore_format::Features;

use super::name_map::NameMap;
use super::name_ranges::NameRanges;
use super::spill::Pages;
use super::written::{DraftRecord, Written};
use crate::catalog::{Blob, Name};
use crate::error::Result;
use crate::pages::tree::Direction;
use crate::pages::{Gatherer, PageReader, Pager};

const CHANGES_BEFORE_GATHERING: usize = 2;

/// A clone costs nothing, and later changes leave it alone.
#[derive(Clone, Default)]
pub(super) struct Changes {
    pub written: Written,
    deleted: NameMap<()>,
    /// Ranges in which every committed name has been deleted.
    pub emptied: NameRanges,
    /// What the records need that their encoding does not show.
    pub features: Features,
    gatherer: Option<Arc<Gatherer>>,
}

impl Changes {
    /// The count of names, or more.
    pub fn len(&self) -> usize {
        self.written.len() + self.deleted.len()
    }

    /// `Some(None)` is a deletion.
    pub fn get(&self, name: &Name) -> Result<Option<Option<DraftRecord>>> {
        if self.deleted.get(name).is_some() {
            return Ok(Some(None));
        }
        Ok(self.written.get(name)?.map(Some))
    }

    /// The blob of one of these records. `committed` reads for a record that has no pages.
    pub fn decode(
        &self,
        name: &Name,
        draft: &DraftRecord,
        committed: &Arc<PageReader>,
    ) -> Result<Blob> {
        if draft.pages.is_some() {
            self.flush()?;
        }
        Blob::decode(name, &draft.encoded, draft.pages.as_ref().unwrap_or(committed), 0)
    }

    /// Where the next value's pages can wait. The first few changes have nothing to gain by it.
    pub fn gatherer(&mut self, pager: &Arc<Pager>) -> Option<&Arc<Gatherer>> {
        let is_load = self.len() >= CHANGES_BEFORE_GATHERING;
        is_load.then(|| &*self.gatherer.get_or_insert_with(|| Gatherer::new(pager).into()))
    }

    /// Puts every page of the records in the file.
    pub fn flush(&self) -> Result<()> {
        self.gatherer.as_ref().map_or(Ok(()), |gatherer| gatherer.flush())
    }

    /// Visits each catalog key with its new record. Deletions come last, so that the pages of a
    /// renamed blob never lose their last owner.
    pub fn try_for_each(
        &self,
        mut visit: impl FnMut(&[u8], Option<&[u8]>) -> Result<()>,
    ) -> Result<()> {
        self.written.try_for_each(&mut |key, record, _| visit(key, Some(record)))?;
        self.deleted.iter().try_for_each(|(name, ())| visit(name.catalog_key(), None))
    }

    /// Every name, unless there are too many for memory.
    pub fn names(&self) -> Option<Vec<Name>> {
        let mut names = Vec::new();
        let note = |key: &[u8], _: Option<&[u8]>| {
            names.push(Name::from_catalog_key(key));
            Ok(())
        };
        (!self.written.has_spilled() && self.try_for_each(note).is_ok()).then_some(names)
    }

    pub fn has_any_under(&self, prefix: &Name) -> Result<bool> {
        let written = self.written.nearest(Some(prefix), Direction::Rising)?.map(|(name, _)| name);
        let deleted =
            self.deleted.nearest(Bound::Included(prefix), Direction::Rising).map(|(name, _)| name);
        Ok(written
            .iter()
            .chain(deleted)
            .any(|name| name.catalog_key().starts_with(prefix.catalog_key())))
    }

    /// Whether the changes delete something, and write no payload page. A host's bookkeeping may go
    /// along with a delete, and must not keep it from working on a full disk.
    pub fn is_removal(&self) -> bool {
        self.deleted.len() >= self.written.len() && !self.written.may_have_pages()
    }

    pub fn write(&mut self, name: Name, record: &[u8], pages: Pages) {
        self.deleted.remove(&name);
        self.written.insert(name, record, pages);
    }

    /// Deletes a committed name. No other lies between it and `next`.
    pub fn delete(&mut self, name: Name, next: Name) -> Result<()> {
        self.written.remove(&name)?;
        self.deleted.insert(name.clone(), ());
        self.emptied.insert(name, next);
        Ok(())
    }
}
