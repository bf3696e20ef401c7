//! Every decoder of the format. None may panic, and what decodes must encode to the same value.
#![no_main]

use lobstore_format::v2::{Node, Record};
use lobstore_format::{Cells, Header, PageRef, PageSize, ROOT_BYTES, Root, SpaceEntry, checksum};

// The first byte chooses the decoder and the page size, and whether the checksum is repaired.
libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((mode, bytes)) = input.split_first() else { return };
    let page_size = PageSize::ALL[usize::from(mode >> 3) % PageSize::ALL.len()];
    let is_repaired = mode & 4 != 0;
    match mode & 3 {
        0 => root(bytes.to_vec(), is_repaired),
        1 => record(bytes, page_size),
        2 => {
            let (key, value) = bytes.split_at(bytes.len().min(8));
            space_entry(key, value);
        }
        _ => page(bytes.to_vec(), page_size, is_repaired),
    }
});

fn root(mut bytes: Vec<u8>, is_repaired: bool) {
    if is_repaired {
        bytes.resize(ROOT_BYTES - 4, 0);
        bytes.extend(checksum(&bytes).to_le_bytes());
    }
    if let Ok(root) = Root::decode(&bytes) {
        assert_eq!(Root::decode(&root.encode()), Ok(root));
    }
}

fn record(bytes: &[u8], page_size: PageSize) {
    if let Ok(record) = Record::decode(bytes, page_size) {
        if let Some(summaries) = &record.summaries {
            let (bytes, slab_bytes) = (&summaries.map.tail, summaries.slabs.length_bytes());
            let map = lobstore_format::summary::Map::decode(
                bytes,
                record.data.length_bytes(),
                slab_bytes,
            );
            map.into_iter().for_each(|map| assert_eq!(&map.encode(), bytes));
        }
        record.contents().for_each(|content| seek_in(&content.node));
        assert_eq!(Record::decode(&record.encode(), page_size), Ok(record));
    }
}

fn space_entry(key: &[u8], value: &[u8]) {
    if let Ok(entry) = SpaceEntry::decode(key, value) {
        assert_eq!(entry.encode(), (key.to_vec(), value.to_vec()));
    }
}

fn seek_in(node: &Node) {
    assert!(node.owned_pages().all(|(pages, ..)| !pages.is_empty()));
    for (start, entry) in node.placed_entries() {
        assert_eq!(node.entry_at(start + entry.length_bytes() - 1), Some((start, entry)));
    }
}

fn page(mut bytes: Vec<u8>, page_size: PageSize, is_repaired: bool) {
    bytes.resize(page_size.bytes(), 0);
    if is_repaired {
        let own = checksum(&bytes[4..]);
        bytes[..4].copy_from_slice(&own.to_le_bytes());
    }
    let Ok((header, reference)) = Header::decode(&bytes) else { return };
    assert_eq!(Header::verify(&bytes, reference), Ok(header));
    let recognised = Header::recognise(&bytes, page_size.offset_of(header.page));
    assert!(recognised.is_none_or(|(found, _)| found == header));

    if let Ok(node) = Node::decode_page(&header, &bytes, page_size) {
        seek_in(&node);
        let (encoded, _) = node.encode_page(header.page, header.born, header.store_id, page_size);
        assert_eq!(Node::decode_page(&header, &encoded, page_size), Ok(node));
    }
    let Ok(cells) = Cells::new(&header, &bytes) else { return };
    let _ = cells.search(b"key");
    for (index, (key, value)) in cells.all().unwrap_or_default().into_iter().enumerate() {
        assert_eq!(cells.search(key), Ok(Ok(index)));
        assert!(PageRef::decode(value).iter().all(|child| child.encode() == value));
        space_entry(key, value);
        record(value, page_size);
    }
}
