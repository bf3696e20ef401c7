//! Reading a tree's cells in key order.

use std::sync::Arc;

use lobstore_format::Cells;

use super::{Tree, TreePage};
use crate::error::Result;

/// A leaf cell that lies within its page.
#[derive(Clone)]
pub(crate) struct Cell {
    pub(super) leaf: Arc<TreePage>,
    pub(super) index: usize,
}

impl Cell {
    pub fn key_and_value(&self) -> (&[u8], &[u8]) {
        let cells = Cells::new(&self.leaf.header, &self.leaf.bytes);
        cells.and_then(|cells| cells.get(self.index)).unwrap_or_default()
    }

    pub fn page(&self) -> u64 {
        self.leaf.header.page
    }
}

/// An iterator over cells. After an unreadable page it goes on with the next.
pub(crate) struct Cursor {
    tree: Tree,
    /// The key to start from, until the first descent has used it.
    start: Option<Vec<u8>>,
    /// Children whose keys cannot start with this are not read.
    prefix: Vec<u8>,
    /// The pages from the top down, each with the index of its next cell.
    path: Vec<(Arc<TreePage>, usize)>,
    previous: Option<Cell>,
    pages_left: u64,
}

impl Cursor {
    pub(super) fn new(tree: Tree, start: &[u8]) -> Self {
        let (pages_left, start) = (tree.pages.page_limit(), Some(start.to_vec()));
        Self { tree, start, prefix: Vec::new(), path: Vec::new(), previous: None, pages_left }
    }

    /// Ends the iteration after the keys that start with `prefix`.
    pub fn within_prefix(mut self, prefix: &[u8]) -> Self {
        self.prefix = prefix.to_vec();
        self
    }

    fn descend(&mut self, key: &[u8]) -> Result<()> {
        let Some(top) = self.tree.top else { return Ok(()) };
        let mut page = self.tree.load(top, None)?;
        while page.header.height > 0 {
            let index = self.tree.child_index(&page, key)?;
            self.path.push((page.clone(), index + 1));
            page = self.tree.load_child(&page, index)?;
        }
        let (Ok(index) | Err(index)) = self.tree.checked(&page, |cells| cells.search(key))?;
        self.path.push((page, index));
        Ok(())
    }

    fn step(&mut self) -> Result<Option<Cell>> {
        if let Some(key) = self.start.take() {
            self.descend(&key)?;
        }
        while let Some((page, next_index)) = self.path.last_mut() {
            let (page, index) = (page.clone(), *next_index);
            *next_index += 1;
            if index >= page.header.count.into() {
                self.path.pop();
                continue;
            }
            let cell = self.tree.checked(&page, |cells| cells.get(index));
            let (key, _) = cell.inspect_err(|_| drop(self.path.pop()))?;
            if !key.starts_with(&self.prefix) {
                break;
            }
            let is_repeated =
                self.previous.as_ref().is_some_and(|cell| cell.key_and_value().0 >= key);
            if is_repeated || self.pages_left == 0 {
                self.path.clear();
                return Err(self
                    .tree
                    .pages
                    .pager
                    .damaged(page.header.page, "keys are out of order"));
            }
            if page.header.height == 0 {
                self.previous = Some(Cell { leaf: page, index });
                return Ok(self.previous.clone());
            }
            self.pages_left -= 1;
            self.path.push((self.tree.load_child(&page, index)?, 0));
        }
        self.path.clear();
        Ok(None)
    }
}

impl Iterator for Cursor {
    type Item = Result<Cell>;

    fn next(&mut self) -> Option<Result<Cell>> {
        self.step().transpose()
    }
}
