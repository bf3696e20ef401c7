//! What a page is used for. Payload has no header, so only a walk from the root can tell.

use std::collections::HashSet;

use lobstore_format::v2::{Entry, Node, Record};
use lobstore_format::{PageKind, PageRef, PageUse, SpaceEntry};

use super::raw::RawStore;

pub enum Role {
    /// A page with a header, as its parent describes it.
    Tree {
        kind: PageKind,
        reference: PageRef,
        above: Option<u8>,
    },
    Payload {
        checksum: u32,
    },
    Free,
    /// Nothing that can be read leads to it.
    Unreached,
}

/// The role of `page`, and the catalog key of the first blob that has it.
pub fn find(raw: &RawStore, page: u64) -> (Role, Option<Vec<u8>>) {
    let Some(root) = raw.newest_root() else { return (Role::Unreached, None) };
    if page >= root.page_count {
        return (Role::Free, None);
    }
    let mut search = Search { raw, page, visited: HashSet::new(), owner: None };
    let tops = [(root.space, PageKind::Space), (root.catalog, PageKind::Catalog)];
    let role = tops.into_iter().find_map(|(top, kind)| search.in_tree(top?, kind, None));
    (role.unwrap_or(Role::Unreached), search.owner)
}

/// It passes over whatever is damaged, and opens each page once.
struct Search<'a> {
    raw: &'a RawStore,
    page: u64,
    visited: HashSet<PageRef>,
    owner: Option<Vec<u8>>,
}

impl Search<'_> {
    fn in_tree(&mut self, reference: PageRef, kind: PageKind, above: Option<u8>) -> Option<Role> {
        if reference.page == self.page {
            return Some(Role::Tree { kind, reference, above });
        }
        self.visited.insert(reference).then_some(())?;
        let page = self.raw.follow(reference, kind, above).ok()?;
        page.cells().ok()?.into_iter().find_map(|(key, value)| match (page.header.height, kind) {
            (0, PageKind::Catalog) => self.in_record(key, value),
            (0, _) => {
                let entry = SpaceEntry::decode(key, value).ok()?;
                let is_free = matches!(entry.usage, PageUse::Free(_));
                (is_free && entry.pages.contains(&self.page)).then_some(Role::Free)
            }
            (height, _) => self.in_tree(PageRef::decode(value).ok()?, kind, Some(height)),
        })
    }

    fn in_record(&mut self, key: &[u8], value: &[u8]) -> Option<Role> {
        let record = Record::decode(value, self.raw.page_size).ok()?;
        let role = record.contents().find_map(|content| self.in_node(&content.node))?;
        self.owner = Some(key.to_vec());
        Some(role)
    }

    fn in_node(&mut self, node: &Node) -> Option<Role> {
        node.entries().iter().find_map(|entry| match entry {
            Entry::Child(child) if child.reference.page == self.page => {
                let (kind, reference) = (PageKind::Pointer, child.reference);
                Some(Role::Tree { kind, reference, above: Some(node.height()) })
            }
            Entry::Child(child) => {
                self.visited.insert(child.reference).then_some(())?;
                self.in_node(&self.raw.child_node(node, child.reference).ok()?)
            }
            _ => entry.extents().iter().find_map(|extent| {
                let index = usize::try_from(self.page.checked_sub(extent.first_page)?).ok()?;
                Some(Role::Payload { checksum: *extent.checksums.get(index)? })
            }),
        })
    }
}
