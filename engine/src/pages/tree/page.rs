//! Loading one page of a tree.

use std::sync::{Arc, OnceLock};

use lobstore_format::{Cells, Header, Malformed, PageKind, PageRef};

use super::key_heads::KeyHeads;
use super::known_cells::KnownCells;
use crate::error::Result;
use crate::pages::{Access, Chunk, PageReader};

/// A tree as it lies in the file.
#[derive(Clone)]
pub(crate) struct Tree {
    pub pages: Arc<PageReader>,
    pub kind: PageKind,
    pub top: Option<PageRef>,
}

/// A verified page of a tree.
pub(crate) struct TreePage {
    pub header: Header,
    pub(super) bytes: Chunk,
    /// In a lowest branch, what look-ups have kept of each child.
    pub(super) leaves: OnceLock<Box<[OnceLock<KnownCells>]>>,
    /// Made once the reader has looked into many leaves.
    pub(super) heads: OnceLock<KeyHeads>,
}

impl Tree {
    /// Heights must fall by one at each step, which rules out cycles (invariant 9).
    pub(super) fn load(&self, reference: PageRef, height: Option<u8>) -> Result<Arc<TreePage>> {
        self.pages.pager.check_process()?;
        // Catalog leaves are too many to keep.
        let is_kept = |height| self.kind == PageKind::Space || height != Some(0);
        let known =
            is_kept(height).then(|| self.pages.cache.recall::<TreePage>(reference)).flatten();
        let page = match known {
            Some(page) => page,
            None => {
                let (header, bytes) = self.pages.structure(reference, self.kind)?;
                let (leaves, heads) = Default::default();
                if is_kept(Some(header.height)) {
                    let bytes = Chunk::owned(bytes.to_vec());
                    let page = Arc::new(TreePage { header, bytes, leaves, heads });
                    self.pages.cache.remember(reference, page.clone(), Access::Lookup);
                    page
                } else {
                    Arc::new(TreePage { header, bytes, leaves, heads })
                }
            }
        };
        let header = &page.header;
        let is_in_place = header.kind == self.kind && height.is_none_or(|h| h == header.height);
        if !is_in_place || (header.height > 0 && header.count == 0) {
            return Err(self
                .pages
                .pager
                .damaged(reference.page, "the page does not fit its place"));
        }
        Ok(page)
    }

    /// A branch that has been loaded before.
    pub(super) fn known_branch(&self, reference: PageRef) -> Option<Arc<TreePage>> {
        self.pages.pager.check_process().ok()?;
        let page = self.pages.cache.recall::<TreePage>(reference)?;
        (page.header.kind == self.kind && page.header.height > 0 && page.header.count > 0)
            .then_some(page)
    }

    pub(super) fn checked<'a, T>(
        &self,
        page: &'a TreePage,
        read: impl FnOnce(Cells<'a>) -> Result<T, Malformed>,
    ) -> Result<T> {
        let outcome = Cells::new(&page.header, &page.bytes).and_then(read);
        outcome.map_err(self.pages.pager.malformed(page.header.page))
    }

    pub(super) fn child_index(&self, branch: &TreePage, key: &[u8]) -> Result<usize> {
        if let Some(index) = branch.heads.get().and_then(|heads| heads.child_index(key)) {
            return Ok(index);
        }
        let place = self.checked(branch, |cells| cells.search(key))?;
        Ok(place.unwrap_or_else(|after| after.saturating_sub(1)))
    }

    pub(super) fn child_of(&self, branch: &TreePage, index: usize) -> Result<PageRef> {
        self.checked(branch, |cells| PageRef::decode(cells.get(index)?.1))
    }

    pub(super) fn load_child(&self, branch: &TreePage, index: usize) -> Result<Arc<TreePage>> {
        self.load(self.child_of(branch, index)?, Some(branch.header.height - 1))
    }
}
