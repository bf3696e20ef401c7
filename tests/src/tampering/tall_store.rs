//! A sound store with blobs of levels 0 to 3 in a dozen pages.
//!
//! The engine fills a pointer page before it starts another, so its own level 3 lists tens of
//! thousands of pages, and each check of it takes tens of milliseconds. These pages are nearly empty.

use lobstore_format::{
    Cells, Entry, Extent, Header, Lifetime, Node, PageKind, PageRef, PageSize, PageUse, Record,
    Root, SpaceEntry, checksum,
};

const SIZE: PageSize = PageSize::ALL[0];
const STORE_ID: u64 = 7;
const PAYLOAD_PAGES: u64 = 3;

struct Maker {
    pages: Vec<Vec<u8>>,
    /// The pages that each entry so far refers to.
    references: Vec<u64>,
}

impl Maker {
    fn extent(&self, start: usize, end: usize) -> Entry {
        let checksums = self.pages[2..][..PAYLOAD_PAGES as usize].iter().map(|page| checksum(page));
        let whole = Extent {
            first_page: 2,
            born: 1,
            skip_bytes: 0,
            length_bytes: SIZE.offset_of(PAYLOAD_PAGES) as u32,
            char_count: 0,
            checksums: checksums.collect(),
        };
        Entry::Extent(whole.slice(start..end, SIZE))
    }

    fn node(&mut self, height: u8, entries: &[&Entry]) -> Node {
        self.references.extend(entries.iter().flat_map(|entry| entry.pages()));
        Node::new(height, entries.iter().copied().cloned().collect())
    }

    fn pointer(&mut self, height: u8, entries: &[&Entry]) -> Entry {
        let node = self.node(height, entries);
        let (page, child) = node.encode_page(self.pages.len() as u64, 1, STORE_ID, SIZE);
        self.pages.push(page);
        Entry::Child(child)
    }

    fn leaf(&mut self, kind: PageKind, cells: &[(Vec<u8>, Vec<u8>)]) -> PageRef {
        let (mut bytes, page) = (vec![0; SIZE.bytes()], self.pages.len() as u64);
        Cells::encode(cells.iter().map(|(key, value)| (&key[..], &value[..])), &mut bytes);
        let count = cells.len() as u16;
        let header = Header { kind, height: 0, count, page, born: 1, store_id: STORE_ID };
        let reference = header.seal(&mut bytes);
        self.pages.push(bytes);
        reference
    }
}

pub(super) fn tall_store() -> Vec<u8> {
    let pages = (0..2 + PAYLOAD_PAGES as u8).map(|page| vec![page / 2 * page; SIZE.bytes()]);
    let mut maker = Maker { pages: pages.collect(), references: Vec::new() };
    let [whole, middle, end] =
        [(0, 12_288), (1000, 7000), (9000, 12_000)].map(|(start, end)| maker.extent(start, end));
    let inline = Entry::Inline { bytes: b"inline".to_vec(), char_count: 0 };
    let first = maker.pointer(0, &[&whole, &inline, &middle]);
    let second = maker.pointer(0, &[&end, &whole]);
    let left = maker.pointer(1, &[&first, &second, &first]);
    let right = maker.pointer(1, &[&second, &second]);
    let tops = [
        Node::default(),
        maker.node(0, &[&middle, &inline, &end]),
        maker.node(1, &[&first, &second]),
        maker.node(2, &[&left, &right, &left]),
    ];
    let cell = |(level, node): (u64, Node)| {
        let mut record = Record::default();
        (record.version, record.data.node, record.data.tail) = (level + 1, node, b"tail".to_vec());
        (format!("\0level {level}").into_bytes(), record.encode())
    };
    let records: Vec<_> = (0..).zip(tops).map(cell).collect();

    // No entry refers to this last page, so it is free.
    maker.pages.push(vec![0; SIZE.bytes()]);
    let usage_of = |page| match maker.references.iter().filter(|other| **other == page).count() {
        0 => Some(PageUse::Free(Lifetime::default())),
        1 => None,
        count => Some(PageUse::Owned(count as u64)),
    };
    let run = |page| Some(SpaceEntry { pages: page..page + 1, usage: usage_of(page)? }.encode());
    let runs: Vec<_> = (2..maker.pages.len() as u64).filter_map(run).collect();

    let mut root = Root::new(SIZE, STORE_ID);
    root.catalog = Some(maker.leaf(PageKind::Catalog, &records));
    root.space = Some(maker.leaf(PageKind::Space, &runs));
    (root.commit, root.next_version, root.page_count) = (2, 5, maker.pages.len() as u64);
    for page in &mut maker.pages[..2] {
        page[..lobstore_format::ROOT_BYTES].copy_from_slice(&root.encode());
    }
    maker.pages.concat()
}
