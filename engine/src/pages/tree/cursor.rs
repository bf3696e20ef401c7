//! Reading a tree's cells in key order, or against it.

use std::ops::Range;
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

    /// The key after this one, if it is in the same leaf.
    pub fn next_key_in_leaf(&self) -> Option<&[u8]> {
        let cells = Cells::new(&self.leaf.header, &self.leaf.bytes).ok()?;
        cells.get(self.index + 1).ok().map(|(key, _)| key)
    }

    pub fn page(&self) -> u64 {
        self.leaf.header.page
    }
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

    fn cell(&self, leaf: Arc<TreePage>, index: usize) -> Result<Cell> {
        self.checked(&leaf, |cells| cells.get(index))?;
        Ok(Cell { leaf, index })
    }
}

/// The keys from `lower` on that are below `upper`.
#[derive(Clone, Debug, Default)]
pub(crate) struct KeyRange {
    pub lower: Vec<u8>,
    pub upper: Option<Vec<u8>>,
}

impl KeyRange {
    /// The keys that start with `prefix`.
    pub fn under(prefix: &[u8]) -> Self {
        let raisable = prefix.iter().rposition(|byte| *byte < u8::MAX);
        let upper = raisable.map(|index| [&prefix[..index], &[prefix[index] + 1]].concat());
        Self { lower: prefix.to_vec(), upper }
    }

    pub fn contains(&self, key: &[u8]) -> bool {
        *self.lower <= *key && !self.is_passed_by(key)
    }

    fn is_passed_by(&self, key: &[u8]) -> bool {
        self.upper.as_ref().is_some_and(|upper| **upper <= *key)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Direction {
    Rising,
    Falling,
}

/// An iterator over cells. After an unreadable page it goes on with the next. It reads no page
/// whose keys all lie outside its range.
pub(crate) struct Cursor {
    tree: Tree,
    range: KeyRange,
    direction: Direction,
    has_descended: bool,
    /// The pages from the top down, each with the cells that it has left.
    path: Vec<(Arc<TreePage>, Range<usize>)>,
    previous: Option<Cell>,
    pages_left: u64,
}

impl Cursor {
    pub(super) fn new(tree: Tree, range: KeyRange, direction: Direction) -> Self {
        let pages_left = tree.pages.page_limit();
        let (path, previous) = Default::default();
        Self { tree, range, direction, has_descended: false, path, previous, pages_left }
    }

    fn descend(&mut self) -> Result<()> {
        let Some(top) = self.tree.top else { return Ok(()) };
        let mut page = self.tree.load(top, None)?;
        let is_rising = self.direction == Direction::Rising;
        let start = if is_rising { Some(&self.range.lower) } else { self.range.upper.as_ref() };
        loop {
            let count = usize::from(page.header.count);
            let place = start.map(|key| self.tree.checked(&page, |cells| cells.search(key)));
            let place = place.unwrap_or(Ok(Err(count)))?;
            let (Ok(index) | Err(index)) = place;
            if page.header.height == 0 {
                self.path.push((page, if is_rising { index..count } else { 0..index }));
                return Ok(());
            }
            let index = if is_rising && place.is_ok() { index } else { index.saturating_sub(1) };
            self.path.push((page.clone(), if is_rising { index + 1..count } else { 0..index }));
            page = self.tree.load_child(&page, index)?;
        }
    }

    /// Whether cell `index` of `page`, and all that comes after it, lies outside the range.
    fn is_beyond(&self, page: &TreePage, index: usize, key: &[u8]) -> bool {
        match self.direction {
            Direction::Rising => self.range.is_passed_by(key),
            Direction::Falling if page.header.height == 0 => *key < *self.range.lower,
            // A child's keys end where those of the next begin.
            Direction::Falling => (self.tree.checked(page, |cells| cells.get(index + 1)))
                .is_ok_and(|(next_key, _)| *next_key <= *self.range.lower),
        }
    }

    fn is_out_of_order(&self, key: &[u8]) -> bool {
        let previous = self.previous.as_ref().map(|cell| cell.key_and_value().0);
        match self.direction {
            Direction::Rising => previous.is_some_and(|previous| previous >= key),
            Direction::Falling => previous.is_some_and(|previous| previous <= key),
        }
    }

    fn step(&mut self) -> Result<Option<Cell>> {
        if !std::mem::replace(&mut self.has_descended, true) {
            self.descend()?;
        }
        while let Some((page, left)) = self.path.last_mut() {
            let is_rising = self.direction == Direction::Rising;
            let Some(index) = (if is_rising { left.next() } else { left.next_back() }) else {
                self.path.pop();
                continue;
            };
            let page = page.clone();
            let cell = self.tree.checked(&page, |cells| cells.get(index));
            let (key, _) = cell.inspect_err(|_| drop(self.path.pop()))?;
            if self.is_beyond(&page, index, key) {
                break;
            }
            let is_leaf = page.header.height == 0;
            let is_astray = is_leaf && self.previous.is_none() && !self.range.contains(key);
            if is_astray || self.is_out_of_order(key) || self.pages_left == 0 {
                self.path.clear();
                let pager = &self.tree.pages.pager;
                return Err(pager.damaged(page.header.page, "keys are out of order"));
            }
            if is_leaf {
                self.previous = Some(Cell { leaf: page, index });
                return Ok(self.previous.clone());
            }
            self.pages_left -= 1;
            let child = self.tree.load_child(&page, index)?;
            let count = child.header.count.into();
            self.path.push((child, 0..count));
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
