//! What a sync is asked to do, and what it did.

use crate::progress::Progress;

/// How [`Store::sync_to`](crate::Store::sync_to) works.
#[derive(Clone, Debug, Default)]
pub struct SyncOptions {
    pub(super) prefix: Option<Vec<u8>>,
    pub(super) deletes: bool,
    pub(crate) is_dry_run: bool,
    pub(super) progress: Progress,
}

impl SyncOptions {
    /// The whole store, deleting nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Only the keys that start with `prefix`: no ids, tables or default settings.
    pub fn prefix(&mut self, prefix: impl AsRef<[u8]>) -> &mut Self {
        self.prefix = Some(prefix.as_ref().to_vec());
        self
    }

    /// Whether to delete the blobs, tables and rows that only the destination has.
    pub fn delete(&mut self, deletes: bool) -> &mut Self {
        self.deletes = deletes;
        self
    }

    /// Whether only to tell what would change. The destination may then be read-only.
    pub fn dry_run(&mut self, is_dry_run: bool) -> &mut Self {
        self.is_dry_run = is_dry_run;
        self
    }

    /// Counts the bytes read from the source in `progress`, which can also stop the work.
    pub fn progress(&mut self, progress: &Progress) -> &mut Self {
        self.progress = progress.clone();
        self
    }
}

/// What a sync does to a blob or a table of the destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SyncChange {
    /// Only the source has it.
    Add,
    /// The two differ.
    Update,
    /// Only the destination has it.
    Delete,
}

/// What a sync did, or in a dry run would do. A blob here has a key or an id.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SyncReport {
    /// The blobs that were added or updated.
    pub blobs: u64,
    /// Their total length.
    pub bytes: u64,
    /// How many of those bytes were not written, since the destination had them or they repeat
    /// others. A dry run does not look.
    pub shared_bytes: u64,
    /// The blobs that were up to date.
    pub unchanged: u64,
    /// The blobs that were deleted.
    pub deleted: u64,
    /// The tables that were added, updated or deleted.
    pub tables: u64,
    /// The blobs and rows that only the destination has, and that stay.
    pub kept: u64,
}
