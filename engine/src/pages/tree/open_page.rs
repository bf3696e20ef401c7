//! A tree page that is being changed, held in memory. It may outgrow a page until it is split.

use lobstore_format::{CELL_OVERHEAD_BYTES, MAX_CATALOG_KEY_BYTES, PageRef};

use super::Tree;
use crate::error::Result;

pub(super) type Key = Vec<u8>;

pub(super) enum Link {
    Stored(PageRef),
    Changed(Box<OpenPage>),
}

/// A leaf uses `cells` and a branch `children`. A branch's first key is its own lower bound.
#[derive(Default)]
pub(super) struct OpenPage {
    pub height: u8,
    pub cells: Vec<(Key, Vec<u8>)>,
    pub children: Vec<(Key, Link)>,
    /// The last insertion was at the end, so more are likely there and a split leaves no slack.
    pub grows_at_end: bool,
    pub has_shrunk: bool,
}

impl OpenPage {
    /// Reads a page, and returns it with its birth.
    pub fn load(tree: &Tree, reference: PageRef, height: Option<u8>) -> Result<(Self, u64)> {
        let page = tree.load(reference, height)?;
        let mut open = Self { height: page.header.height, ..Self::default() };
        for (key, value) in tree.checked(&page, |cells| cells.all())? {
            if key.len() > MAX_CATALOG_KEY_BYTES {
                return Err(tree.pages.pager.damaged(reference.page, "a key is too long"));
            }
            if open.height == 0 {
                open.cells.push((key.to_vec(), value.to_vec()));
            } else {
                let child = tree.checked(&page, |_| PageRef::decode(value))?;
                open.children.push((key.to_vec(), Link::Stored(child)));
            }
        }
        Ok((open, page.header.born))
    }

    /// The room that each cell or child takes in a page.
    pub fn sizes(&self) -> impl Iterator<Item = usize> {
        let cells = self.cells.iter().map(|(key, value)| key.len() + value.len());
        let children = self.children.iter().map(|(key, _)| key.len() + PageRef::BYTES);
        cells.chain(children).map(|size| size + CELL_OVERHEAD_BYTES)
    }

    pub fn search(&self, key: &[u8]) -> Result<usize, usize> {
        // A commit applies its changes in key order, so most of a load lands at the end.
        if self.cells.last().is_none_or(|(last, _)| last.as_slice() < key) {
            return Err(self.cells.len());
        }
        self.cells.binary_search_by(|(other, _)| other.as_slice().cmp(key))
    }

    pub fn child_index(&self, key: &[u8]) -> usize {
        if self.children.last().is_some_and(|(lower, _)| lower.as_slice() <= key) {
            return self.children.len() - 1;
        }
        self.children.partition_point(|(lower, _)| lower.as_slice() <= key).saturating_sub(1)
    }

    pub fn changed_children(&mut self) -> impl Iterator<Item = &mut OpenPage> {
        self.children.iter_mut().filter_map(|(_, link)| match link {
            Link::Stored(_) => None,
            Link::Changed(open) => Some(&mut **open),
        })
    }

    /// Applies `action` to this page and every changed page below it.
    pub fn for_each_changed(&mut self, action: &mut impl FnMut(&mut OpenPage)) {
        action(self);
        self.changed_children().for_each(|child| child.for_each_changed(action));
    }
}
