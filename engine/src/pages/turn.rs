//! The turn, under which one commit at a time is made and the file is cut.

use std::sync::Arc;
use std::time::Duration;

use lobstore_format::PageUse;
use rangemap::RangeMap;

use super::blocks::reserve_pages;
use super::commit_lock::Held;
use super::settled::settle;
use super::space::{Leases, Sharing, Space};
use super::view::View;
use crate::error::{ErrorKind, Result};
use crate::sync::MutexGuard;

/// The right to commit. It holds the root slot that the next commit writes first.
pub(crate) struct Turn<'a> {
    space: &'a Space,
    /// It goes before the mutex, after which another thread may take it again.
    _commit_lock: Option<Held>,
    pub(super) spare_slot: MutexGuard<'a, u64>,
}

impl Turn<'_> {
    pub(super) fn shrink_file(&self) -> Result<()> {
        let page_count = self.space.newest()?.root.page_count;
        let mut free = self.space.free.lock();
        if !self.space.has_readers_before(free.space.shortened_at)? {
            free.space.blocks.lower_floor(page_count);
        }
        self.space.cut_file(&mut free)
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        if self.space.sharing.is_some() {
            let mut free = self.space.free.lock();
            // The view goes before the lock, after which it may no longer be the newest.
            *self.space.newest.write() = None;
            free.space.allocator.forget_foreign();
        }
    }
}

impl Space {
    /// It fails with `Busy` if another process has it, and shows no life for the busy timeout.
    pub fn turn(&self) -> Result<Turn<'_>> {
        let timeout = self.sharing.as_ref().map_or(Duration::ZERO, |sharing| sharing.busy_timeout);
        self.begin_turn(self.spare_slot.lock(), timeout)
    }

    pub(super) fn try_turn(&self) -> Result<Option<Turn<'_>>> {
        match self.spare_slot.try_lock().map(|slot| self.begin_turn(slot, Duration::ZERO)) {
            Some(Err(error)) if error.kind() == ErrorKind::Busy => Ok(None),
            outcome => outcome.transpose(),
        }
    }

    fn begin_turn<'a>(
        &'a self,
        mut spare_slot: MutexGuard<'a, u64>,
        timeout: Duration,
    ) -> Result<Turn<'a>> {
        self.check_writable()?;
        let Some(Sharing { commit_lock, .. }) = &self.sharing else {
            // The disk may have gained blocks since the last commit.
            self.free.lock().space.blocks.refused.clear();
            return Ok(Turn { space: self, _commit_lock: None, spare_slot });
        };
        let commit_lock = commit_lock.take(&self.pager, timeout)?;
        // Read under that lock, so that they stay the newest (invariant 13).
        let roots = self.pager.roots()?;
        if self.free.lock().space.root != Some(roots.newest) || !roots.is_mirrored {
            *spare_slot = roots.spare_slot;
        }
        if !roots.is_mirrored {
            settle(&self.pager, &roots, || self.sync().map_err(|cause| self.fail(&cause)))?;
        }
        let mut free = self.free.lock();
        let known = free.last_view.upgrade().filter(|view| view.root == roots.newest);
        let view = known.map_or_else(|| View::new(&self.pager, roots.newest), Ok)?;
        free.end_ahead();
        free.space.follow(view.root);
        let page_count = view.root.page_count;
        free.space.blocks.refused.clear();
        free.space.blocks.forget_from(page_count + reserve_pages(page_count));
        *self.newest.write() = Some(view);
        Ok(Turn { space: self, _commit_lock: Some(commit_lock), spare_slot })
    }

    /// Makes sure that the reserve exists once `base` has grown to `page_count` pages.
    pub(super) fn keep_reserve(&self, base: &View, page_count: u64) -> Result<()> {
        self.free.lock().space.keep_reserve(base, page_count)
    }

    /// Makes a durable commit the one that new readers and allocations start from.
    pub(super) fn publish(&self, view: Arc<View>, touched: &RangeMap<u64, PageUse>) {
        let mut free = self.free.lock();
        free.space.committed(view.root, touched);
        free.last_view = Arc::downgrade(&view);
        *self.newest.write() = Some(view);
    }

    pub(super) fn cut_file(&self, free: &mut Leases) -> Result<()> {
        // The pages of a failed commit look free, and may be in a root on the disk.
        self.check_writable()?;
        free.space.cut(&self.pager)
    }

    /// Cuts the file to the newest commit and its reserve, unless a longer commit has a reader,
    /// whose map may reach further (invariant 8).
    pub fn shrink_file(&self) -> Result<()> {
        self.turn()?.shrink_file()
    }
}
