//! One commit, pinned for reading.

use std::io::ErrorKind::{InvalidInput, ReadOnlyFilesystem};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use lobstore_format::Root;

use super::pins::Pin;
use super::{PageReader, Pager, Roots};
use crate::error::Result;
use crate::file::Locks;
use crate::progress::Progress;

pub(crate) struct View {
    pub root: Root,
    pub pages: Arc<PageReader>,
}

impl View {
    /// The caller makes sure that no writer has gone past `root`.
    pub(super) fn new(pager: &Arc<Pager>, root: Root) -> Result<Arc<Self>> {
        let pages = PageReader::of_commit(pager, root.page_count, Pin::new(pager, root.commit)?)?;
        Ok(Arc::new(Self { root, pages }))
    }

    /// Pins the newest durable commit while another process may be writing. `roots` is a recent
    /// reading.
    pub fn pin_newest(pager: &Arc<Pager>, roots: &Roots) -> Result<Arc<Self>> {
        let mut root = durable_root(pager, roots)?;
        loop {
            let view = Self::new(pager, root)?;
            // The lock comes before this second look. A writer looks for pins only once a newer
            // root is durable, so if there is none yet, it will find ours (invariant 4).
            root = durable_root(pager, &pager.roots()?)?;
            if root == view.root {
                return Ok(view);
            }
        }
    }

    /// The same commit, read with positional reads and nothing remembered from earlier ones.
    pub fn unmapped(&self) -> Arc<Self> {
        Arc::new(Self { root: self.root, pages: self.pages.unmapped(None) })
    }

    /// As [`View::unmapped`], with every read counted in `progress`, and failing once that is
    /// cancelled.
    pub fn watched(&self, progress: &Progress) -> Arc<Self> {
        Arc::new(Self { root: self.root, pages: self.pages.unmapped(Some(progress)) })
    }

    pub fn pager(&self) -> &Arc<Pager> {
        &self.pages.pager
    }
}

/// The newest root that a loss of power would not undo (invariant 11).
fn durable_root(pager: &Pager, roots: &Roots) -> Result<Root> {
    let commit = roots.newest.commit;
    // A writer copies a root to the other slot only after it has synced it.
    if roots.is_mirrored
        || matches!(pager.locks, Locks::Unneeded)
        || pager.synced_commit.load(Relaxed) == commit
    {
        return Ok(roots.newest);
    }
    let Some(previous) = roots.previous else { return Ok(roots.newest) };
    if pager.is_marked_unsynced(commit)? {
        return Ok(previous);
    }
    // Mostly its writer has just finished. If not, it may have died before its sync.
    let again = pager.roots()?;
    if again.is_mirrored {
        return Ok(again.newest);
    }
    match pager.counted_sync().map(drop) {
        // A file system that cannot be written has nothing to lose.
        Err(error) if matches!(error.kind(), ReadOnlyFilesystem | InvalidInput) => {}
        outcome => outcome.map_err(pager.failed_to("sync the last commit of"))?,
    }
    pager.synced_commit.store(commit, Relaxed);
    Ok(roots.newest)
}
