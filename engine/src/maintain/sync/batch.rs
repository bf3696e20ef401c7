//! The changes of one commit to the destination, and the marks that follow it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::marks::{Mark, Marks};
use super::pairs::Stamp;
use super::sketch::Sketch;
use crate::catalog::{Blob, Name};
use crate::commit::{Committer, Transaction};
use crate::error::Result;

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
}

impl<'a> Batch<'a> {
    pub fn begin(committer: &'a Arc<Committer>) -> Result<Self> {
        let (transaction, (written, marks)) = (Transaction::new(committer)?, Default::default());
        Ok(Self { committer, transaction, written, marks, deleted_count: 0, bytes: 0 })
    }

    pub fn set(&mut self, name: &Name, blob: &Blob, from: Stamp, sketch: Sketch) -> Result<()> {
        self.transaction.set_dated(name.clone(), blob.clone(), Some(blob.modified()))?;
        self.written.insert(name.clone(), (from, sketch));
        self.bytes += blob.len();
        Ok(())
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
