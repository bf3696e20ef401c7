//! Laying out a store page by page, with no regard for the rules.

use lobstore_format::{
    Cells, Child, Content, Entry, Extent, Header, Lifetime, Node, PageKind, PageRef, PageSize,
    PageUse, Record, Root, SpaceEntry,
};
use lobstore_tests::tampering::reseal;

use crate::layout::PAGE_BYTES;

const PAGE_SIZE: PageSize = PageSize::ALL[0];
const STORE_ID: u64 = 7;

pub type Cell = (Vec<u8>, Vec<u8>);

pub struct Crafter {
    file: Vec<u8>,
    /// Its page count is set at the end, unless it has been changed.
    pub root: Root,
}

impl Crafter {
    pub fn new() -> Self {
        let mut root = Root::new(PAGE_SIZE, STORE_ID);
        (root.commit, root.next_version) = (5, 5);
        Self { file: vec![0; 2 * PAGE_BYTES], root }
    }

    /// A reference to the page that is written next.
    pub fn next(&self) -> PageRef {
        PageRef { page: (self.file.len() / PAGE_BYTES) as u64, checksum: 0 }
    }

    pub fn payload(&mut self, page_count: usize) -> Entry {
        let first_page = self.next().page;
        self.file.resize(self.file.len() + page_count * PAGE_BYTES, b'x');
        extent(first_page, page_count)
    }

    pub fn pointer(&mut self, height: u8, entries: Vec<Entry>) -> Entry {
        let (bytes, child) =
            Node::new(height, entries).encode_page(self.next().page, 1, STORE_ID, PAGE_SIZE);
        self.file.extend(bytes);
        Entry::Child(child)
    }

    /// `height` pointer pages above `run`, each naming the one below `fan_out` times.
    pub fn tower(&mut self, run: Entry, height: u8, fan_out: usize) -> Entry {
        (0..height).fold(run, |below, height| self.pointer(height, vec![below; fan_out]))
    }

    pub fn tree_page(&mut self, kind: PageKind, height: u8, cells: &[Cell]) -> PageRef {
        let mut bytes = vec![0; PAGE_BYTES];
        Cells::encode(cells.iter().map(|(key, value)| (&key[..], &value[..])), &mut bytes);
        let (count, page) = (cells.len() as u16, self.next().page);
        let reference =
            Header { kind, height, count, page, born: 1, store_id: STORE_ID }.seal(&mut bytes);
        self.file.extend(bytes);
        reference
    }

    /// A branch that names one child `fan_out` times.
    pub fn branch(&mut self, kind: PageKind, height: u8, child: PageRef, fan_out: u8) -> PageRef {
        let key = |index| if index == 0 { Vec::new() } else { vec![0, b'b', index] };
        let cells: Vec<_> =
            (0..fan_out).map(|index| (key(index), child.encode().to_vec())).collect();
        self.tree_page(kind, height, &cells)
    }

    pub fn set_catalog(&mut self, cells: &[Cell]) {
        self.root.catalog = Some(self.tree_page(PageKind::Catalog, 0, cells));
    }

    pub fn set_space(&mut self, entries: &[SpaceEntry]) {
        let cells: Vec<_> = entries.iter().map(SpaceEntry::encode).collect();
        self.root.space = Some(self.tree_page(PageKind::Space, 0, &cells));
    }

    /// Overwrites bytes of the page written last.
    pub fn patch(&mut self, offset: usize, bytes: &[u8]) {
        let start = self.file.len() - PAGE_BYTES + offset;
        self.file[start..start + bytes.len()].copy_from_slice(bytes);
    }

    /// The file, with every checksum valid.
    pub fn finish(mut self) -> Vec<u8> {
        if self.root.page_count == 2 {
            self.root.page_count = self.next().page;
        }
        let root = self.root.encode();
        self.file[..root.len()].copy_from_slice(&root);
        reseal(&mut self.file);
        self.file
    }
}

pub fn extent(first_page: u64, page_count: usize) -> Entry {
    let (length_bytes, checksums) = ((page_count * PAGE_BYTES) as u32, vec![0; page_count]);
    Entry::Extent(Extent {
        first_page,
        born: 1,
        skip_bytes: 0,
        length_bytes,
        char_count: 0,
        checksums,
    })
}

pub fn child(reference: PageRef, length_bytes: u64) -> Entry {
    Entry::Child(Child { reference, length_bytes, char_count: 0 })
}

pub fn free(pages: std::ops::Range<u64>) -> SpaceEntry {
    SpaceEntry { pages, usage: PageUse::Free(Lifetime::default()) }
}

/// The catalog cell of a blob whose top node has this height and these entries.
pub fn blob(key: &str, height: u8, entries: Vec<Entry>) -> Cell {
    let mut record = Record::default();
    record.data = Content { node: Node::new(height, entries), ..Content::default() };
    ([&[0], key.as_bytes()].concat(), record.encode())
}
