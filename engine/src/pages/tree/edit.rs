//! Changing a tree: each page on the way to a change is copied into memory, then written anew.

use std::collections::HashSet;

use lobstore_format::{Cells, Header, PageRef};

use super::Tree;
use super::node::{Key, Link, Node};
use crate::error::Result;

/// The pages that an edit reads, and those of them that it has replaced.
pub(super) struct Source {
    pub tree: Tree,
    /// Each page with its birth.
    retired: Vec<(u64, u64)>,
    /// A page reached twice could multiply the work of a merge without limit.
    opened: HashSet<u64>,
    held_bytes: usize,
}

impl Source {
    /// The node behind `link`, copied into memory if it is not there yet.
    pub fn open<'a>(&mut self, link: &'a mut Link, height: Option<u8>) -> Result<&'a mut Node> {
        match link {
            Link::Changed(node) => Ok(node),
            Link::Stored(reference) => {
                let (node, born) = Node::load(&self.tree, *reference, height)?;
                if !self.opened.insert(reference.page) {
                    return Err(self
                        .tree
                        .pages
                        .pager
                        .damaged(reference.page, "the page has two parents"));
                }
                self.retired.push((reference.page, born));
                self.held_bytes += self.tree.pages.pager.page_size.bytes();
                *link = Link::Changed(Box::new(node));
                self.open(link, height)
            }
        }
    }

    fn subtree(&self, top: PageRef) -> Tree {
        Tree { top: Some(top), ..self.tree.clone() }
    }

    fn first_from(&self, link: &Link, key: &[u8]) -> Result<Option<(Key, Vec<u8>)>> {
        let node = match link {
            Link::Changed(node) => node,
            Link::Stored(reference) => {
                let cell = self.subtree(*reference).cursor(key).next().transpose()?;
                let cell = cell.as_ref().map(|cell| cell.key_and_value());
                return Ok(cell.map(|(key, value)| (key.to_vec(), value.to_vec())));
            }
        };
        for (_, child) in node.children.iter().skip(node.child_index(key)) {
            if let Some(cell) = self.first_from(child, key)? {
                return Ok(Some(cell));
            }
        }
        let (Ok(index) | Err(index)) = node.search(key);
        Ok(node.cells.get(index).cloned())
    }
}

pub(crate) struct TreeEdit {
    pub(super) source: Source,
    pub(super) top: Option<Link>,
}

impl TreeEdit {
    pub fn new(tree: Tree) -> Self {
        let top = tree.top.map(Link::Stored);
        let source = Source { tree, retired: Vec::new(), opened: HashSet::new(), held_bytes: 0 };
        Self { source, top }
    }

    pub fn get(&self, key: &[u8]) -> Result<Option<Vec<u8>>> {
        let Some(mut link) = self.top.as_ref() else { return Ok(None) };
        loop {
            match link {
                Link::Stored(reference) => {
                    let cell = self.source.subtree(*reference).get(key)?;
                    return Ok(cell.map(|cell| cell.key_and_value().1.to_vec()));
                }
                Link::Changed(node) if node.height == 0 => {
                    return Ok(node.search(key).ok().map(|index| node.cells[index].1.clone()));
                }
                Link::Changed(node) => link = &node.children[node.child_index(key)].1,
            }
        }
    }

    /// The first cell whose key is `key` or later.
    pub fn first_from(&self, key: &[u8]) -> Result<Option<(Key, Vec<u8>)>> {
        self.top.as_ref().map_or(Ok(None), |top| self.source.first_from(top, key))
    }

    fn leaf_for(&mut self, key: &[u8]) -> Result<&mut Node> {
        let top = self.top.get_or_insert_with(|| Link::Changed(Box::default()));
        let mut node = self.source.open(top, None)?;
        while let Some(child_height) = node.height.checked_sub(1) {
            let index = node.child_index(key);
            node.grows_at_end = index + 1 == node.children.len();
            node = self.source.open(&mut node.children[index].1, Some(child_height))?;
        }
        Ok(node)
    }

    /// Has the pages on the way to `key` written anew.
    pub fn touch(&mut self, key: &[u8]) -> Result<()> {
        self.leaf_for(key).map(drop)
    }

    /// Returns the value that it replaced. The cell must fit a page.
    pub fn insert(&mut self, key: &[u8], value: Vec<u8>) -> Result<Option<Vec<u8>>> {
        self.source.held_bytes += key.len() + value.len() + size_of::<(Key, Vec<u8>)>();
        let leaf = self.leaf_for(key)?;
        match leaf.search(key) {
            Ok(index) => {
                leaf.has_shrunk |= value.len() < leaf.cells[index].1.len();
                Ok(Some(std::mem::replace(&mut leaf.cells[index].1, value)))
            }
            Err(index) => {
                leaf.grows_at_end = index == leaf.cells.len();
                leaf.cells.insert(index, (key.to_vec(), value));
                Ok(None)
            }
        }
    }

    pub fn remove(&mut self, key: &[u8]) -> Result<Option<Vec<u8>>> {
        let leaf = self.leaf_for(key)?;
        leaf.has_shrunk = true;
        Ok(leaf.search(key).ok().map(|index| leaf.cells.remove(index).1))
    }

    /// Whether the tree has no page at all.
    pub fn is_empty(&self) -> bool {
        self.top.is_none()
    }

    /// About how much memory the changes take.
    pub fn held_bytes(&self) -> usize {
        self.source.held_bytes
    }

    /// The pages replaced since the last call, each with its birth.
    pub fn take_retired(&mut self) -> Vec<(u64, u64)> {
        std::mem::take(&mut self.source.retired)
    }

    fn for_each_changed(&mut self, mut action: impl FnMut(&mut Node)) {
        if let Some(Link::Changed(top)) = &mut self.top {
            top.for_each_changed(&mut action);
        }
    }

    /// Lets `rewrite` alter the cells of each changed leaf, within the leaf's range of keys.
    pub fn rewrite_changed_leaves(&mut self, mut rewrite: impl FnMut(&mut Vec<(Key, Vec<u8>)>)) {
        self.for_each_changed(|node| {
            let count_before = node.cells.len();
            rewrite(&mut node.cells);
            node.has_shrunk |= node.cells.len() < count_before;
        });
    }

    pub fn changed_page_count(&mut self) -> u64 {
        let mut count = 0;
        self.for_each_changed(|_| count += 1);
        count
    }

    /// Encodes the changed nodes, which have been split to fit, into `out`. They take the numbers
    /// in `pages` in order, one each. Returns the top page.
    pub fn encode(&mut self, pages: &[u64], born: u64, out: &mut Vec<u8>) -> Option<PageRef> {
        self.source.held_bytes = 0;
        let tree = &self.source.tree;
        self.top.as_mut().map(|top| encode(top, tree, pages, born, out))
    }
}

fn encode(link: &mut Link, tree: &Tree, pages: &[u64], born: u64, out: &mut Vec<u8>) -> PageRef {
    let node = match link {
        Link::Stored(reference) => return *reference,
        Link::Changed(node) => node,
    };
    let links = node.children.iter_mut().map(|(_, link)| link);
    let references: Vec<_> =
        links.map(|link| encode(link, tree, pages, born, out).encode()).collect();

    let (page_bytes, store_id) = (tree.pages.pager.page_size.bytes(), tree.pages.pager.store_id);
    let start = out.len();
    out.resize(start + page_bytes, 0);
    let bytes = &mut out[start..];
    if node.height == 0 {
        Cells::encode(node.cells.iter().map(|(key, value)| (&key[..], &value[..])), bytes);
    } else {
        let children = node.children.iter().zip(&references);
        Cells::encode(children.map(|((key, _), child)| (&key[..], &child[..])), bytes);
    }
    let (page, count) = (pages[start / page_bytes], (node.cells.len() + references.len()) as u16);
    let header = Header { kind: tree.kind, height: node.height, count, page, born, store_id };
    let reference = header.seal(bytes);
    *link = Link::Stored(reference);
    reference
}
