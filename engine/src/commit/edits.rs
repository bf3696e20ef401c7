//! Edits of a stored blob. Each makes a locator of the new value and stores that, so it costs what
//! it changes.

use std::ops::RangeBounds;

use super::Transaction;
use crate::blob::{Locator, clip};
use crate::catalog::Name;
use crate::error::{Error, Result};

/// An edit keeps the blob's type and attributes, and drops its segment boundaries. Offsets count
/// bytes, and an edit that would leave text malformed is refused.
impl Transaction {
    fn edit(&mut self, name: Name, change: impl FnOnce(&Locator) -> Result<Locator>) -> Result<()> {
        let blob = self.existing(&name)?;
        self.set(name, blob.edited(change(blob.data())?))
    }

    /// Adds bytes at the end. A missing blob counts as an empty one.
    pub fn append(&mut self, name: impl Into<Name>, bytes: impl Into<Locator>) -> Result<()> {
        let name = name.into();
        let blob = self.blob(&name)?.unwrap_or_default();
        self.set(name, blob.edited(blob.data().concat(bytes)?))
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
        self.edit(name.into(), |value| within(value, offset)?.splice(offset..offset, bytes))
    }

    /// Removes `range`, as far as the blob reaches. It must not start past the end.
    pub fn cut(&mut self, name: impl Into<Name>, range: impl RangeBounds<u64>) -> Result<()> {
        let range = clip(range, u64::MAX);
        self.edit(name.into(), |value| {
            within(value, range.start)?.splice(range, Locator::default())
        })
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
        self.edit(name.into(), |value| {
            within(value, offset)?.splice(offset..offset + bytes.len(), bytes)
        })
    }

    /// Keeps the first `length_bytes`. A shorter blob keeps all of its bytes.
    pub fn truncate(&mut self, name: impl Into<Name>, length_bytes: u64) -> Result<()> {
        self.edit(name.into(), |value| Ok(value.slice(..length_bytes)))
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
        let before = self.savepoint();
        let moved = self.copy(&from, to).and_then(|()| self.delete(from));
        moved.map(drop).inspect_err(|_| self.rollback_to(before))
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
