//! What a salvage kept, what it lost, and what it cannot vouch for.

use std::fmt;
use std::ops::Range;

use crate::catalog::Name;
use crate::error::Damage;

/// The outcome of [`Store::salvage`](crate::Store::salvage).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Salvage {
    /// The records stored whole under their own names: blobs, and the parts of SQL tables.
    pub whole_blobs: u64,
    /// The sum of their lengths.
    pub whole_bytes: u64,
    /// Set if one root was damaged, or both.
    pub root_damage: Option<Damage>,
    /// The parts of the catalog that could not be followed. A blob there may be missing without
    /// being named in this report.
    pub catalog_gaps: Vec<CatalogGap>,
    /// The names found in those parts, in order.
    pub doubtful: Vec<DoubtfulBlob>,
    /// The blobs that could not be kept whole, in the order of their names.
    pub damaged: Vec<DamagedBlob>,
}

impl Salvage {
    /// Whether the new store is known to hold exactly what the last commit of the old one held.
    pub fn is_complete(&self) -> bool {
        self.root_damage.is_none() && self.catalog_gaps.is_empty() && self.damaged.is_empty()
    }
}

/// A range of names for which the catalog is destroyed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CatalogGap {
    /// The lowest name in the range, or `None` if it has no lower bound.
    pub from: Option<Name>,
    /// The lowest name after the range, or `None` if it has no upper bound.
    pub until: Option<Name>,
    /// The page that failed, and how.
    pub damage: Damage,
}

impl fmt::Display for CatalogGap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.from, &self.until) {
            (None, None) => write!(f, "all names"),
            (None, Some(until)) => write!(f, "names before {until}"),
            (Some(from), None) => write!(f, "names from {from} on"),
            (Some(from), Some(until)) => write!(f, "names from {from} and before {until}"),
        }?;
        write!(f, " (page {}: {})", self.damage.page, self.damage.reason)
    }
}

/// A blob that no sound catalog confirms. It may have been deleted, or be an older version.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DoubtfulBlob {
    /// Its name.
    pub name: Name,
    /// Its record lay in a page that a later commit is seen to have replaced, so it probably was
    /// deleted or rewritten. Otherwise nothing suggests that it was.
    pub is_probably_stale: bool,
}

/// A blob that is not in the new store under its own name.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DamagedBlob {
    /// The name that it had.
    pub name: Name,
    /// Its length, or `None` if its record cannot be used.
    pub length_bytes: Option<u64>,
    /// The bytes that are lost, in order. If there are none and the length is known, the loss is
    /// in its segment boundaries or attributes.
    pub lost: Vec<Range<u64>>,
    /// The key of what is left, `salvaged-partial/NUMBER/NAME`, or `None` if nothing is. That blob
    /// is binary and has the full length, with zeros in the lost ranges.
    pub saved_as: Option<Name>,
}
