//! The changes of one commit to the destination, and the marks that follow it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::marks::{Mark, Marks};
use super::pairs::Stamp;
use super::sketch::Sketch;
use crate::blob::tree::Relocator;
use crate::catalog::{self, Blob, Name};
use crate::commit::{Committer, Transaction};
use crate::error::Result;
use crate::maintain::relocate::move_record;
use crate::pages::{Holds, PageReader, Placement, View};

/// These bound the memory of a batch, and what an interruption costs.
const BATCH_RECORDS: usize = 4096;
const BATCH_BYTES: u64 = 64 << 20;

pub(super) struct Batch<'a> {
    pub committer: &'a Arc<Committer>,
    pub transaction: Transaction,
    written: BTreeMap<Name, (Stamp, Sketch)>,
    /// Of records that were found equal.
    marks: Vec<Mark>,
    deleted_count: usize,
    bytes: u64,
    /// Holds the pages of the records that are carried over as they are stored.
    relocator: Option<Relocator>,
}

impl<'a> Batch<'a> {
    pub fn begin(committer: &'a Arc<Committer>) -> Result<Self> {
        let (transaction, (written, marks)) = (Transaction::new(committer)?, Default::default());
        Ok(Self {
            committer,
            transaction,
            written,
            marks,
            deleted_count: 0,
            bytes: 0,
            relocator: None,
        })
    }

    /// `read_bytes` is how much of the source it took.
    pub fn set(
        &mut self,
        name: &Name,
        blob: &Blob,
        mark: (Stamp, Sketch),
        read_bytes: u64,
    ) -> Result<()> {
        self.transaction.set_dated(name.clone(), blob.clone(), Some(blob.modified()))?;
        self.written.insert(name.clone(), mark);
        self.bytes += read_bytes;
        Ok(())
    }

    /// The blob `name` of `from`, copied page by page, so that it shares all that it did there. The
    /// two stores have one page size.
    pub fn carry(&mut self, from: &View, name: &Name) -> Result<Option<Blob>> {
        let Some(cell) = catalog::tree_of(from).get(name.catalog_key())? else { return Ok(None) };
        let space = &self.committer.space;
        let relocator = self.relocator.get_or_insert_with(|| {
            Relocator::new(from.pages.clone(), space, 0, Placement::Contiguous)
        });
        let moved = move_record(relocator, from, cell.page(), cell.key_and_value())?;
        let pages = PageReader::of_drafts(&space.pager, Holds::default());
        moved.map(|record| Blob::decode(name, &record, &pages, 0)).transpose()
    }

    pub fn confirm(&mut self, mark: Mark, compared_bytes: u64) {
        self.marks.push(mark);
        self.bytes += compared_bytes;
    }

    pub fn delete(&mut self, name: &Name) -> Result<()> {
        self.deleted_count += 1;
        self.transaction.delete(name).map(drop)
    }

    pub fn is_full(&self) -> bool {
        self.written.len() + self.marks.len() + self.deleted_count >= BATCH_RECORDS
            || self.bytes >= BATCH_BYTES
    }

    /// Only a commit tells the new versions, so the marks take one of their own.
    pub fn commit(mut self, marks: &mut Marks) -> Result<()> {
        // Records get their versions in the order of their names.
        let versions = self.transaction.commit_for_version()?..;
        for ((from, sketch), to_version) in self.written.into_values().zip(versions) {
            self.marks.push(Mark { to_version, from, sketch });
        }
        if self.marks.is_empty() { Ok(()) } else { marks.add(self.committer, &self.marks) }
    }
}
