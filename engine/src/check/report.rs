//! What `stats` and `check` answer with.

use std::collections::HashMap;

use crate::catalog::Name;
use crate::catalog::table::with_places;
use crate::error::Damage;
use crate::pages::View;

/// The file's pages by use. Every page is in exactly one class.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PageCounts {
    /// Pages of blobs' bytes.
    pub payload: u64,
    /// Inner pages of blobs' trees.
    pub pointer: u64,
    /// Pages of records, which include level-0 blobs and tails.
    pub catalog: u64,
    /// The two roots, and the map of free and shared pages.
    pub bookkeeping: u64,
    /// Pages that the next commit may use.
    pub free: u64,
    /// Freed pages that a reader of an older commit can still see.
    pub pinned: u64,
    /// Pages that are neither free nor reachable. Only damage leaves any.
    pub lost: u64,
}

impl PageCounts {
    /// The count of pages in the file.
    pub fn total(&self) -> u64 {
        let Self { payload, pointer, catalog, bookkeeping, free, pinned, lost } = *self;
        payload + pointer + catalog + bookkeeping + free + pinned + lost
    }
}

/// The blobs of one level.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LevelStats {
    /// How many there are.
    pub blobs: u64,
    /// The sum of their lengths.
    pub bytes: u64,
    /// Their payload and pointer pages. A shared page counts for the first blob that has it.
    pub pages: u64,
}

/// An account of a whole store, made by [`Store::stats`](crate::Store::stats).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// The size of a page.
    pub page_size: u32,
    /// The size of the file.
    pub file_bytes: u64,
    /// The number of the commit described.
    pub commit: u64,
    /// The count of blobs with a key or an id, or that a table row refers to.
    pub blobs: u64,
    /// The sum of their lengths.
    pub blob_bytes: u64,
    /// The sum of their [stored lengths](crate::Blob::stored_bytes), which compression makes less.
    pub stored_bytes: u64,
    /// The bytes of the pages that would be needed in addition if nothing were shared.
    pub shared_bytes: u64,
    /// The file's pages by use.
    pub pages: PageCounts,
    /// The blobs of each level, from level 0 up.
    pub levels: Vec<LevelStats>,
}

/// The findings of [`Store::check`](crate::Store::check).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CheckReport {
    /// The account of all that could be reached.
    pub stats: Stats,
    /// What is damaged. Those that affect a blob come in the order of names and offsets.
    pub damage: Vec<Damage>,
    /// Whether there was more damage than the list holds.
    pub is_truncated: bool,
    /// The names of the blobs, by what [`Damage::blob`] calls them.
    names: HashMap<String, Name>,
}

impl CheckReport {
    /// Bounds the memory that a ruined file can take.
    const MAX_FINDINGS: usize = 200_000;

    /// Whether nothing is damaged.
    pub fn is_clean(&self) -> bool {
        self.damage.is_empty()
    }

    /// The name of the blob that a finding affects, which [`Damage::blob`] has only in words.
    pub fn name_of(&self, damage: &Damage) -> Option<&Name> {
        self.names.get(damage.blob.as_ref()?)
    }

    pub(super) fn add(&mut self, damage: Damage) {
        self.add_to(None, damage);
    }

    pub(super) fn add_to(&mut self, name: Option<Name>, mut damage: Damage) {
        if self.damage.len() == Self::MAX_FINDINGS {
            self.is_truncated = true;
            return;
        }
        if let Some(name) = name {
            let words = name.to_string();
            damage.blob = Some(words.clone());
            self.names.insert(words, name);
        }
        self.damage.push(damage);
    }

    pub(super) fn append(&mut self, other: Self) {
        for damage in &other.damage {
            self.add_to(other.name_of(damage).cloned(), damage.clone());
        }
        self.is_truncated |= other.is_truncated;
    }

    /// Has the findings in tables say which table, row and column they are in.
    pub(super) fn place_in_tables(&mut self, view: &View) {
        let mut unplaced = std::mem::take(self);
        with_places(view, unplaced.names.values_mut());
        self.stats = std::mem::take(&mut unplaced.stats);
        self.append(unplaced);
    }
}
