//! The copy-on-write B+tree that holds both the catalog and the space map.

mod cursor;
mod edit;
mod node;
mod page;
mod rebalance;
mod walk;

use std::sync::Arc;

pub(crate) use cursor::{Cell, Cursor, Direction, KeyRange};
pub(crate) use edit::TreeEdit;
use lobstore_format::{PageKind, PageRef};
pub(crate) use page::TreePage;
pub(crate) use rebalance::split_evenly;
pub(crate) use walk::Visit;

use super::PageReader;
use crate::error::Result;

/// A tree as it lies in the file.
#[derive(Clone)]
pub(crate) struct Tree {
    pub pages: Arc<PageReader>,
    pub kind: PageKind,
    pub top: Option<PageRef>,
}

impl Tree {
    pub fn get(&self, key: &[u8]) -> Result<Option<Cell>> {
        let Some(top) = self.top else { return Ok(None) };
        let mut page = self.load(top, None)?;
        while page.header.height > 0 {
            page = self.load_child(&page, self.child_index(&page, key)?)?;
        }
        let found = self.checked(&page, |cells| cells.search(key))?.ok();
        found.map(|index| self.cell(page, index)).transpose()
    }

    /// The cells from `key` on, in order.
    pub fn cursor(&self, key: &[u8]) -> Cursor {
        self.cells(KeyRange { lower: key.to_vec(), upper: None }, Direction::Rising)
    }

    pub fn cells(&self, range: KeyRange, direction: Direction) -> Cursor {
        Cursor::new(self.clone(), range, direction)
    }
}
