//! Walking two catalogs side by side, without decoding a record.

use std::cmp::Ordering;

use crate::catalog::{self, Name};
use crate::error::Result;
use crate::pages::View;
use crate::pages::tree::{Cell, Direction, KeyRange};

/// What tells one write of a store from every other. A file that is a copy of the store goes on to
/// give out the same versions, but at other times.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Stamp {
    pub store_id: u64,
    pub version: u64,
    pub modified_micros: u64,
}

impl Stamp {
    /// A record starts with its version and its time. No record has version 0.
    pub fn of(view: &View, cell: &Cell) -> Self {
        let [version, modified_micros, ..] = *cell.key_and_value().1.as_chunks().0 else {
            return Self::default();
        };
        let [version, modified_micros] = [version, modified_micros].map(u64::from_le_bytes);
        Self { store_id: view.root.store_id, version, modified_micros }
    }
}

/// The records of one name, of which at least one exists.
pub(super) struct Pair<'a> {
    pub catalog_key: &'a [u8],
    pub from: Option<Stamp>,
    pub to_version: Option<u64>,
}

impl Pair<'_> {
    pub fn name(&self) -> Name {
        Name::from_catalog_key(self.catalog_key)
    }
}

pub(super) fn for_each_pair(
    from: &View,
    to: &View,
    range: &KeyRange,
    mut visit: impl FnMut(&Pair<'_>) -> Result<()>,
) -> Result<()> {
    let [mut sources, mut targets] =
        [from, to].map(|view| catalog::tree_of(view).cells(range.clone(), Direction::Rising));
    let (mut source, mut target) = (sources.next().transpose()?, targets.next().transpose()?);
    loop {
        let keys = [&source, &target].map(|cell| cell.as_ref().map(|cell| cell.key_and_value().0));
        let (catalog_key, order) = match keys {
            [None, None] => return Ok(()),
            [Some(key), None] => (key, Ordering::Less),
            [None, Some(key)] => (key, Ordering::Greater),
            [Some(left), Some(right)] => (left.min(right), left.cmp(right)),
        };
        let stamp = |view, cell: &Option<Cell>| cell.as_ref().map(|cell| Stamp::of(view, cell));
        visit(&Pair {
            catalog_key,
            from: stamp(from, &source).filter(|_| order.is_le()),
            to_version: stamp(to, &target).filter(|_| order.is_ge()).map(|stamp| stamp.version),
        })?;
        if order.is_le() {
            source = sources.next().transpose()?;
        }
        if order.is_ge() {
            target = targets.next().transpose()?;
        }
    }
}
