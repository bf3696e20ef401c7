//! Changing a tree: each page on the way to a change is copied into memory, then written anew.

use std::collections::HashSet;

use lobstore_format::{Cells, Header, PageRef};

use super::Tree;
use super::open_page::{Key, Link, OpenPage};
use crate::error::Result;

/// The pages that an edit reads, and those of them that it has replaced.
pub(super) struct Loader {
    pub tree: Tree,
    /// Each page with its birth.
    retired: Vec<(u64, u64)>,
    /// A page reached twice could multiply the work of a merge without limit.
    opened: HashSet<u64>,
    held_bytes: usize,
}

impl Loader {
    /// The page behind `link`, copied into memory if it is not there yet.
    pub fn open<'a>(&mut self, link: &'a mut Link, height: Option<u8>) -> Result<&'a mut OpenPage> {
        match link {
            Link::Changed(open) => Ok(open),
            Link::Stored(reference) => {
                let (open, born) = OpenPage::load(&self.tree, *reference, height)?;
                if !self.opened.insert(reference.page) {
                    return Err(self
                        .tree
                        .pages
                        .pager
                        .damaged(reference.page, "the page has two parents"));
                }
                self.retired.push((reference.page, born));
                self.held_bytes += self.tree.pages.pager.page_size.bytes();
                *link = Link::Changed(Box::new(open));
                self.open(link, height)
            }
        }
    }

    fn subtree(&self, top: PageRef) -> Tree {
        Tree { top: Some(top), ..self.tree.clone() }
    }

    fn first_from(&self, link: &Link, key: &[u8]) -> Result<Option<(Key, Vec<u8>)>> {
        let open = match link {
            Link::Changed(open) => open,
            Link::Stored(reference) => {
                let cell = self.subtree(*reference).cursor(key).next().transpose()?;
                let cell = cell.as_ref().map(|cell| cell.key_and_value());
                return Ok(cell.map(|(key, value)| (key.to_vec(), value.to_vec())));
            }
        };
        for (_, child) in open.children.iter().skip(open.child_index(key)) {
            if let Some(cell) = self.first_from(child, key)? {
                return Ok(Some(cell));
            }
        }
        let (Ok(index) | Err(index)) = open.search(key);
        Ok(open.cells.get(index).cloned())
    }
}

pub(crate) struct TreeEdit {
    pub(super) loader: Loader,
    pub(super) top: Option<Link>,
}

impl TreeEdit {
    pub fn new(tree: Tree) -> Self {
        let top = tree.top.map(Link::Stored);
        let loader = Loader { tree, retired: Vec::new(), opened: HashSet::new(), held_bytes: 0 };
        Self { loader, top }
    }

    pub fn get(&self, key: &[u8]) -> Result<Option<Vec<u8>>> {
        let Some(mut link) = self.top.as_ref() else { return Ok(None) };
        loop {
            match link {
                Link::Stored(reference) => {
                    let cell = self.loader.subtree(*reference).get(key)?;
                    return Ok(cell.map(|cell| cell.key_and_value().1.to_vec()));
                }
                Link::Changed(open) if open.height == 0 => {
                    return Ok(open.search(key).ok().map(|index| open.cells[index].1.clone()));
                }
                Link::Changed(open) => link = &open.children[open.child_index(key)].1,
            }
        }
    }

    /// The first cell whose key is `key` or later.
    pub fn first_from(&self, key: &[u8]) -> Result<Option<(Key, Vec<u8>)>> {
        self.top.as_ref().map_or(Ok(None), |top| self.loader.first_from(top, key))
    }

    fn leaf_for(&mut self, key: &[u8]) -> Result<&mut OpenPage> {
        let top = self.top.get_or_insert_with(|| Link::Changed(Box::default()));
        let mut open = self.loader.open(top, None)?;
        while let Some(child_height) = open.height.checked_sub(1) {
            let index = open.child_index(key);
            open.grows_at_end = index + 1 == open.children.len();
            open = self.loader.open(&mut open.children[index].1, Some(child_height))?;
        }
        Ok(open)
    }

    /// Has the pages on the way to `key` written anew.
    pub fn touch(&mut self, key: &[u8]) -> Result<()> {
        self.leaf_for(key).map(drop)
    }

    /// Returns the value that it replaced. The cell must fit a page.
    pub fn insert(&mut self, key: &[u8], value: Vec<u8>) -> Result<Option<Vec<u8>>> {
        self.loader.held_bytes += key.len() + value.len() + size_of::<(Key, Vec<u8>)>();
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
        self.loader.held_bytes
    }

    /// The pages replaced since the last call, each with its birth.
    pub fn take_retired(&mut self) -> Vec<(u64, u64)> {
        std::mem::take(&mut self.loader.retired)
    }

    fn for_each_changed(&mut self, mut action: impl FnMut(&mut OpenPage)) {
        if let Some(Link::Changed(top)) = &mut self.top {
            top.for_each_changed(&mut action);
        }
    }

    /// Lets `rewrite` alter the cells of each changed leaf, within the leaf's range of keys.
    pub fn rewrite_changed_leaves(&mut self, mut rewrite: impl FnMut(&mut Vec<(Key, Vec<u8>)>)) {
        self.for_each_changed(|open| {
            let count_before = open.cells.len();
            rewrite(&mut open.cells);
            open.has_shrunk |= open.cells.len() < count_before;
        });
    }

    pub fn changed_page_count(&mut self) -> u64 {
        let mut count = 0;
        self.for_each_changed(|_| count += 1);
        count
    }

    /// Encodes the changed pages, which have been split to fit, into `out`. They take the numbers
    /// in `pages` in order, one each. Returns the top page.
    pub fn encode(&mut self, pages: &[u64], born: u64, out: &mut Vec<u8>) -> Option<PageRef> {
        self.loader.held_bytes = 0;
        let tree = &self.loader.tree;
        self.top.as_mut().map(|top| encode(top, tree, pages, born, out))
    }
}

fn encode(link: &mut Link, tree: &Tree, pages: &[u64], born: u64, out: &mut Vec<u8>) -> PageRef {
    let open = match link {
        Link::Stored(reference) => return *reference,
        Link::Changed(open) => open,
    };
    let links = open.children.iter_mut().map(|(_, link)| link);
    let references: Vec<_> =
        links.map(|link| encode(link, tree, pages, born, out).encode()).collect();

    let (page_bytes, store_id) = (tree.pages.pager.page_size.bytes(), tree.pages.pager.store_id);
    let start = out.len();
    out.resize(start + page_bytes, 0);
    let bytes = &mut out[start..];
    if open.height == 0 {
        Cells::encode(open.cells.iter().map(|(key, value)| (&key[..], &value[..])), bytes);
    } else {
        let children = open.children.iter().zip(&references);
        Cells::encode(children.map(|((key, _), child)| (&key[..], &child[..])), bytes);
    }
    let (page, count) = (pages[start / page_bytes], (open.cells.len() + references.len()) as u16);
    let header = Header { kind: tree.kind, height: open.height, count, page, born, store_id };
    let reference = header.seal(bytes);
    *link = Link::Stored(reference);
    reference
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use lobstore_format::PageKind;

    use super::*;
    use crate::pages::tree::{Direction, KeyRange};
    use crate::pages::{Commit, Placement, Space};

    #[test]
    fn a_tree_agrees_with_a_map_as_it_grows_and_empties() {
        let (space, mut random) = (Space::in_memory(), fastrand::Rng::with_seed(1));
        let (mut model, mut tallest) = (BTreeMap::new(), 0);
        let newest = || {
            let view = space.newest().unwrap();
            Tree { pages: view.pages.clone(), kind: PageKind::Catalog, top: view.root.catalog }
        };
        // A long common start makes long separators, and so a tall tree.
        let key_of = |number: u16| [&[7; 400][..], &number.to_be_bytes()].concat();
        for round in 0..30 {
            let mut edit = TreeEdit::new(newest());
            for number in 0..500 {
                if round == 29 || random.f32() < round as f32 / 60.0 {
                    assert_eq!(
                        edit.remove(&key_of(number)).unwrap(),
                        model.remove(&key_of(number))
                    );
                } else if random.u8(..8) == 0 {
                    let value = vec![round; random.usize(..1500)];
                    let old = edit.insert(&key_of(number), value.clone()).unwrap();
                    assert_eq!(old, model.insert(key_of(number), value));
                }
            }
            let mut turn = space.turn().unwrap();
            let mut commit = Commit::begin(&space, &mut turn, Placement::Contiguous).unwrap();
            commit.root.catalog = commit.write_tree(&mut edit).unwrap();
            commit.finish().unwrap();

            let tree = newest();
            tree.walk(&mut |visit| visit.cells.map(drop)).unwrap();
            tallest =
                tallest.max(tree.top.map_or(0, |top| tree.load(top, None).unwrap().header.height));
            let (lower, upper) = (key_of(random.u16(..250)), key_of(random.u16(250..500)));
            let mut expected: Vec<_> = model.range(lower.clone()..upper.clone()).collect();
            for direction in [Direction::Rising, Direction::Falling] {
                let range = KeyRange { lower: lower.clone(), upper: Some(upper.clone()) };
                let cells: Vec<_> = tree.cells(range, direction).map(Result::unwrap).collect();
                let pairs = expected.iter().map(|(key, value)| (&key[..], &value[..]));
                assert!(cells.iter().map(|cell| cell.key_and_value()).eq(pairs));
                expected.reverse();
            }
        }
        assert!(tallest >= 2 && newest().top.is_none());
    }
}
