//! Edits of a stored blob. Each makes a locator of the new value and stores that, so it costs what
//! it changes.

use std::ops::{Range, RangeBounds};

use super::Transaction;
use crate::blob::{Locator, clip};
use crate::catalog::{Blob, Name};
use crate::error::{Error, Result};
use crate::exec::check_zstd_edit;

/// An edit keeps the blob's type and attributes, and drops its segment boundaries. Offsets count
/// bytes. An edit that would leave text malformed is refused (SQLSTATE 22021), as is one that would
/// leave a blob of the subtype `ZSTD` undecodable (22000). To tell, whole frames that are added at
/// either end are decoded alone, and after any other edit the whole blob is.
///
/// # Errors
///
/// Those of [`Transaction::set`], `NotFound` if the blob is missing, and `InvalidInput` for an
/// offset past its end.
impl Transaction {
    /// Puts `bytes` in place of `range`, which must not start past the end.
    fn edit(&mut self, name: Name, blob: &Blob, range: Range<u64>, bytes: Locator) -> Result<()> {
        let value = within(blob.data(), range.start)?.splice(range.clone(), &bytes)?;
        let replaced = clip(range, blob.len());
        if !replaced.is_empty() || !bytes.is_empty() {
            let is_at_an_end = replaced.is_empty() && [0, blob.len()].contains(&replaced.start);
            let doubtful = if is_at_an_end { &bytes } else { &value };
            check_zstd_edit(blob.blob_type().sub_type(), doubtful, 0)
                .map_err(|error| error.context(format_args!("cannot edit blob {name}")))?;
        }
        self.set(name, blob.edited(value))
    }

    fn edit_existing(&mut self, name: Name, range: Range<u64>, bytes: Locator) -> Result<()> {
        let blob = self.existing(&name)?;
        self.edit(name, &blob, range, bytes)
    }

    /// Adds bytes at the end. A missing blob counts as an empty one.
    pub fn append(&mut self, name: impl Into<Name>, bytes: impl Into<Locator>) -> Result<()> {
        let name = name.into();
        let blob = self.blob(&name)?.unwrap_or_default();
        self.edit(name, &blob, blob.len()..blob.len(), bytes.into())
    }

    /// Adds bytes at the start.
    pub fn prepend(&mut self, name: impl Into<Name>, bytes: impl Into<Locator>) -> Result<()> {
        self.insert_at(name, 0, bytes)
    }

    /// Inserts bytes before `offset`, which must not be past the end.
    pub fn insert_at(
        &mut self,
        name: impl Into<Name>,
        offset: u64,
        bytes: impl Into<Locator>,
    ) -> Result<()> {
        self.edit_existing(name.into(), offset..offset, bytes.into())
    }

    /// Removes `range`, as far as the blob reaches. It must not start past the end.
    pub fn cut(&mut self, name: impl Into<Name>, range: impl RangeBounds<u64>) -> Result<()> {
        self.edit_existing(name.into(), clip(range, u64::MAX), Locator::default())
    }

    /// Replaces bytes from `offset` on, which must not be past the end. The blob grows if they
    /// reach further.
    pub fn overwrite(
        &mut self,
        name: impl Into<Name>,
        offset: u64,
        bytes: impl Into<Locator>,
    ) -> Result<()> {
        let bytes = bytes.into();
        self.edit_existing(name.into(), offset..offset.saturating_add(bytes.len()), bytes)
    }

    /// Keeps the first `length_bytes`. A shorter blob keeps all of its bytes.
    pub fn truncate(&mut self, name: impl Into<Name>, length_bytes: u64) -> Result<()> {
        let name = name.into();
        let blob = self.existing(&name)?;
        self.edit(name, &blob, length_bytes.min(blob.len())..blob.len(), Locator::default())
    }

    /// Gives a blob a second name, in place of any blob there. The two share every page, and the
    /// copy keeps the type and segment boundaries.
    pub fn copy(&mut self, from: impl Into<Name>, to: impl Into<Name>) -> Result<()> {
        let blob = self.existing(&from.into())?;
        self.set(to, blob)
    }

    /// Moves a blob to another name, in place of any blob there.
    pub fn rename(&mut self, from: impl Into<Name>, to: impl Into<Name>) -> Result<()> {
        let (from, to) = (from.into(), to.into());
        if from == to {
            return self.existing(&from).map(drop);
        }
        self.atomically(|moving| {
            moving.copy(&from, to).and_then(|()| moving.delete(from)).map(drop)
        })
    }
}

fn within(value: &Locator, offset: u64) -> Result<&Locator> {
    if offset > value.len() {
        let length = value.len();
        return Err(Error::invalid(format!(
            "offset {offset} is past the end of a blob of {length} bytes"
        )));
    }
    Ok(value)
}
