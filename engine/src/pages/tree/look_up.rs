//! Finding one key, at the price of its own cell if its leaf has been verified before.

use std::sync::{Arc, OnceLock};

use lobstore_format::PageRef;

use super::key_heads::KeyHeads;
use super::known_cells::KnownCells;
use super::page::{Tree, TreePage};
use crate::error::Result;

impl Tree {
    /// The lowest branch on the way to `key`, and the child to take. `None` until the top is known.
    fn branch_for(&self, key: &[u8]) -> Result<Option<(Arc<TreePage>, usize)>> {
        let Some(mut page) = self.top.and_then(|top| self.known_branch(top)) else {
            return Ok(None);
        };
        loop {
            if page.heads.get().is_none()
                && self.pages.cache.has_many_look_ups()
                && let Ok(cells) = self.checked(&page, |cells| cells.all())
            {
                page.heads.get_or_init(|| KeyHeads::new(&cells));
            }
            let index = self.child_index(&page, key)?;
            if page.header.height == 1 {
                return Ok(Some((page, index)));
            }
            page = self.load_child(&page, index)?;
        }
    }

    /// The leaf that would hold `key`, if the top of the tree has been read. It reads only branches.
    pub fn leaf_for(&self, key: &[u8]) -> Result<Option<PageRef>> {
        self.branch_for(key)?.map(|(branch, index)| self.child_of(&branch, index)).transpose()
    }

    /// Passes the value of `key`, and the number of its page, to `read`.
    pub fn look_up<T>(&self, key: &[u8], read: impl FnOnce(&[u8], u64) -> T) -> Result<Option<T>> {
        let Some((branch, index)) = self.branch_for(key)? else {
            return Ok(self.get(key)?.map(|cell| read(cell.key_and_value().1, cell.page())));
        };
        let leaf = self.child_of(&branch, index)?;
        // Only a cell that is as it was counts, so an absent key costs the whole leaf (invariant 5).
        let known = branch.leaves.get().and_then(|leaves| leaves[index].get());
        if let Some(known) = known
            && let Ok(bytes) = self.pages.unverified_structure(leaf.page)
            && let Some(value) = known.value_of(&bytes, key)
        {
            return Ok(Some(read(value, leaf.page)));
        }
        let page = self.load(leaf, Some(0))?;
        if known.is_none()
            && self.pages.cache.admits_leaf(KnownCells::memory_bytes(page.header.count.into()))
            && let Ok(cells) = self.checked(&page, |cells| cells.all())
        {
            let leaves = || (0..branch.header.count).map(|_| OnceLock::new()).collect();
            branch.leaves.get_or_init(leaves)[index]
                .get_or_init(|| KnownCells::new(&page.bytes, &cells));
        }
        let Ok(index) = self.checked(&page, |cells| cells.search(key))? else { return Ok(None) };
        Ok(Some(read(self.checked(&page, |cells| cells.get(index))?.1, leaf.page)))
    }
}
