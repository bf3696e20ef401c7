//! Finding one key, at the price of its own cell if its leaf has been verified before.

use lobstore_format::{Cells, Header, PageRef, checksum};

use super::page::Tree;
use crate::error::Result;
use crate::pages::cache::CellSums;

fn sum_of((key, value): (&[u8], &[u8])) -> u32 {
    checksum(key).rotate_left(1) ^ checksum(value)
}

impl Tree {
    /// The leaf that would hold `key`, and its height if a parent says so. It reads only branches.
    pub fn leaf_for(&self, key: &[u8]) -> Result<Option<(PageRef, Option<u8>)>> {
        let Some(top) = self.top else { return Ok(None) };
        let Some(mut page) = self.known_branch(top) else { return Ok(Some((top, None))) };
        loop {
            let index = self.child_index(&page, key)?;
            if page.header.height == 1 {
                return Ok(Some((
                    self.checked(&page, |cells| PageRef::decode(cells.get(index)?.1))?,
                    Some(0),
                )));
            }
            page = self.load_child(&page, index)?;
        }
    }

    /// Passes the value of `key`, and the number of its page, to `read`.
    pub fn look_up<T>(&self, key: &[u8], read: impl FnOnce(&[u8], u64) -> T) -> Result<Option<T>> {
        let Some((leaf, height @ Some(_))) = self.leaf_for(key)? else {
            return Ok(self.get(key)?.map(|cell| read(cell.key_and_value().1, cell.page())));
        };
        let cache = &self.pages.cache;
        // The search runs over bytes that nobody has checked, and only a cell that is as it was
        // counts. So a key that is absent always costs the whole leaf (invariant 5).
        if let Some(known) = cache.recall_cell_sums(leaf)
            && let Ok(bytes) = self.pages.unverified_structure(leaf.page)
            && let Some(value) = known_value(&known.header, &known.sums, &bytes, key)
        {
            return Ok(Some(read(value, leaf.page)));
        }
        let page = self.load(leaf, height)?;
        cache.remember_cell_sums(leaf, || {
            let cells = self.checked(&page, |cells| cells.all()).ok()?;
            Some(CellSums { header: page.header, sums: cells.into_iter().map(sum_of).collect() })
        });
        let Ok(index) = self.checked(&page, |cells| cells.search(key))? else { return Ok(None) };
        Ok(Some(read(self.checked(&page, |cells| cells.get(index))?.1, leaf.page)))
    }
}

fn known_value<'a>(header: &Header, sums: &[u32], page: &'a [u8], key: &[u8]) -> Option<&'a [u8]> {
    let cells = Cells::new(header, page).ok()?;
    let index = cells.search(key).ok()?.ok()?;
    let cell = cells.get(index).ok()?;
    (sums.get(index) == Some(&sum_of(cell))).then_some(cell.1)
}
