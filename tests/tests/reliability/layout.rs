//! Which pages each byte of a sound store depends on, worked out without the engine.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use lobstore_format::{Cells, Entry, Header, Node, PageRef, Record, Root};

pub const PAGE_BYTES: usize = 4096;

#[derive(Default)]
pub struct BlobLayout {
    /// The catalog pages from the top down to the record.
    pub path: Vec<u64>,
    /// Each pointer and payload page with the bytes that need it, in order and parents first.
    pub pages: Vec<(u64, Range<u64>)>,
}

impl BlobLayout {
    /// The bytes that are lost with `bad_pages`, with neighbouring ranges joined.
    pub fn lost_ranges(&self, bad_pages: &BTreeSet<u64>) -> Vec<Range<u64>> {
        let mut lost: Vec<Range<u64>> = Vec::new();
        for (_, bytes) in self.pages.iter().filter(|(page, _)| bad_pages.contains(page)) {
            match lost.last_mut() {
                Some(last) if bytes.start <= last.end => last.end = last.end.max(bytes.end),
                _ => lost.push(bytes.clone()),
            }
        }
        lost
    }

    pub fn is_reachable(&self, bad_pages: &BTreeSet<u64>) -> bool {
        !self.path.iter().any(|page| bad_pages.contains(page))
    }
}

#[derive(Default)]
pub struct Layout {
    pub blobs: BTreeMap<String, BlobLayout>,
    /// The pages of the catalog and the space map.
    pub tree_pages: BTreeSet<u64>,
    /// Every page in use, the roots included.
    pub live_pages: BTreeSet<u64>,
    pub page_count: u64,
}

impl Layout {
    /// The store has the smallest pages, and text keys only.
    pub fn of(file: &[u8]) -> Self {
        let root = Root::decode(file).unwrap();
        let mut layout = Self { page_count: root.page_count, ..Self::default() };
        for top in root.catalog.into_iter().chain(root.space) {
            layout.add_tree(file, &root, top, Vec::new());
        }
        let blob_pages = layout.blobs.values().flat_map(|blob| &blob.pages).map(|(page, _)| *page);
        layout.live_pages = blob_pages.chain(layout.tree_pages.clone()).chain([0, 1]).collect();
        layout
    }

    fn add_tree(&mut self, file: &[u8], root: &Root, at: PageRef, mut path: Vec<u64>) {
        let (header, bytes) = page_at(file, at);
        self.tree_pages.insert(at.page);
        path.push(at.page);
        for (key, value) in Cells::new(&header, bytes).unwrap().all().unwrap() {
            if header.height > 0 {
                self.add_tree(file, root, PageRef::decode(value).unwrap(), path.clone());
            } else if header.kind == lobstore_format::PageKind::Catalog {
                let mut blob = BlobLayout { path: path.clone(), pages: Vec::new() };
                let record = Record::decode(value, root.page_size).unwrap();
                add_node(file, root, &record.data.node, 0, &mut blob.pages);
                self.blobs.insert(String::from_utf8(key[1..].to_vec()).unwrap(), blob);
            }
        }
    }
}

pub fn bytes_of(page: u64) -> Range<usize> {
    page as usize * PAGE_BYTES..(page as usize + 1) * PAGE_BYTES
}

fn page_at(file: &[u8], at: PageRef) -> (Header, &[u8]) {
    let bytes = &file[bytes_of(at.page)];
    (Header::verify(bytes, at).unwrap(), bytes)
}

fn add_node(file: &[u8], root: &Root, node: &Node, base: u64, pages: &mut Vec<(u64, Range<u64>)>) {
    for (start, entry) in node.placed_entries() {
        let (mut start, end) = (base + start, base + start + entry.length_bytes());
        match entry {
            Entry::Inline { .. } => {}
            Entry::Child(child) => {
                pages.push((child.reference.page, start..end));
                let (header, bytes) = page_at(file, child.reference);
                let below = Node::decode_page(&header, bytes, root.page_size).unwrap();
                add_node(file, root, &below, start, pages);
            }
            Entry::Extent(extent) => {
                let mut skip_bytes = u64::from(extent.skip_bytes);
                for page in extent.pages() {
                    let page_end = end.min(start + PAGE_BYTES as u64 - skip_bytes);
                    pages.push((page, start..page_end));
                    (start, skip_bytes) = (page_end, 0);
                }
            }
        }
    }
}
