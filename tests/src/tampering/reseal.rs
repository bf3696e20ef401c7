//! Repairing every checksum of a file, so that a change gets past them to the code behind.

use std::collections::{HashMap, HashSet};

use lobstore_format::v2::{Entry, Node, Record};
use lobstore_format::{
    Cells, Child, Extent, HEADER_BYTES, Header, PageKind, PageRef, PageSize, ROOT_BYTES, Root,
    checksum,
};

/// Longer chains are refused by the engine for their height, whatever their checksums.
const MAX_DEPTH: usize = 64;

/// Makes each checksum that the first root leads to match the bytes that it covers, even round a
/// cycle, and copies that root over the second. What does not decode is left as it is.
pub fn reseal(file: &mut [u8]) {
    let Some((covered, stored)) = file.get_mut(..ROOT_BYTES).and_then(<[u8]>::split_last_chunk_mut)
    else {
        return;
    };
    *stored = checksum(covered).to_le_bytes();
    let Ok(mut root) = Root::decode(file) else { return };
    let (page_size, sealed, open, on_cycle) =
        (root.page_size, HashMap::new(), Vec::new(), HashSet::new());
    let mut sealer = Sealer { file, page_size, sealed, open, on_cycle };
    root.catalog = root.catalog.map(|top| sealer.seal(top));
    root.space = root.space.map(|top| sealer.seal(top));
    for offset in [0, page_size.bytes()] {
        if let Some(slot) = file.get_mut(offset..offset + ROOT_BYTES) {
            slot.copy_from_slice(&root.encode());
        }
    }
}

/// The checksum that a page on a cycle is made to have.
const CYCLE_CHECKSUM: u32 = 0x00C1_C1E5;

struct Sealer<'a> {
    file: &'a mut [u8],
    page_size: PageSize,
    sealed: HashMap<u64, u32>,
    /// The pages from the top down to the one being sealed.
    open: Vec<u64>,
    on_cycle: HashSet<u64>,
}

impl Sealer<'_> {
    fn page(&mut self, page: u64) -> Option<&mut [u8]> {
        let offset = usize::try_from(self.page_size.offset_of(page)).ok()?;
        self.file.get_mut(offset..)?.get_mut(..self.page_size.bytes())
    }

    fn seal(&mut self, reference: PageRef) -> PageRef {
        let page = reference.page;
        if self.open.contains(&page) {
            self.on_cycle.insert(page);
            return PageRef { page, checksum: CYCLE_CHECKSUM };
        }
        if !self.sealed.contains_key(&page)
            && self.open.len() < MAX_DEPTH
            && let Some(mut bytes) = self.page(page).map(|bytes| bytes.to_vec())
        {
            self.open.push(page);
            set_own_checksum(&mut bytes);
            self.seal_children(&mut bytes);
            self.open.pop();
            if self.on_cycle.contains(&page) {
                force_checksum(&mut bytes[4..], CYCLE_CHECKSUM);
            }
            self.sealed.insert(page, set_own_checksum(&mut bytes));
            self.page(page).unwrap().copy_from_slice(&bytes);
        }
        PageRef { page, checksum: self.sealed.get(&page).copied().unwrap_or(reference.checksum) }
    }

    fn seal_children(&mut self, bytes: &mut [u8]) -> Option<()> {
        let (header, _) = Header::decode(bytes).ok()?;
        if header.kind == PageKind::Pointer {
            let node = self.seal_node(&Node::decode_page(&header, bytes, self.page_size).ok()?);
            let (encoded, _) = node.encode_page(0, 0, 0, self.page_size);
            bytes[HEADER_BYTES..].copy_from_slice(&encoded[HEADER_BYTES..]);
            return Some(());
        }
        let original = bytes.to_vec();
        let cells = Cells::new(&header, &original).ok()?;
        for (_, value) in (0..header.count.into()).filter_map(|index| cells.get(index).ok()) {
            let sealed = match (header.height, header.kind) {
                (0, PageKind::Catalog) => self.seal_record(value),
                (0, _) => None,
                _ => PageRef::decode(value).ok().map(|child| self.seal(child).encode().to_vec()),
            };
            if let Some(sealed) = sealed.filter(|sealed| sealed.len() == value.len()) {
                let offset = value.as_ptr().addr() - original.as_ptr().addr();
                bytes[offset..offset + value.len()].copy_from_slice(&sealed);
            }
        }
        Some(())
    }

    fn seal_record(&mut self, encoded: &[u8]) -> Option<Vec<u8>> {
        let mut record = Record::decode(encoded, self.page_size).ok()?;
        let original = record.clone();
        let ends = record.segments.as_mut().map(|segments| &mut segments.ends);
        let summaries =
            record.summaries.iter_mut().flat_map(|them| [&mut them.map, &mut them.slabs]);
        for content in [&mut record.data]
            .into_iter()
            .chain(ends)
            .chain(&mut record.attributes)
            .chain(summaries)
        {
            content.node = self.seal_node(&content.node);
        }
        // Encoding it again would also spell out the settings that it leaves unsaid.
        (record != original).then(|| record.encode())
    }

    fn seal_node(&mut self, node: &Node) -> Node {
        let mut entries = node.entries().to_vec();
        for entry in &mut entries {
            match entry {
                Entry::Child(Child { reference, .. }) => *reference = self.seal(*reference),
                Entry::Extent(extent) => self.seal_extent(extent),
                Entry::Block(block) => block.extents.iter_mut().for_each(|it| self.seal_extent(it)),
                _ => {}
            }
        }
        Node::new(node.height(), entries)
    }

    fn seal_extent(&mut self, extent: &mut Extent) {
        for (page, stored) in extent.pages().zip(&mut extent.checksums) {
            *stored = self.page(page).map_or(*stored, |bytes| checksum(bytes));
        }
    }
}

fn set_own_checksum(page: &mut [u8]) -> u32 {
    let own = checksum(&page[4..]);
    page[..4].copy_from_slice(&own.to_le_bytes());
    own
}

/// Sets the last four bytes so that the whole has `wanted`, by running the CRC register backwards.
fn force_checksum(bytes: &mut [u8], wanted: u32) {
    const POLYNOMIAL: u32 = 0xEDB8_8320;
    let unshift = |register: u32, _| match register >> 31 {
        1 => ((register ^ POLYNOMIAL) << 1) | 1,
        _ => register << 1,
    };
    let (before, last) = bytes.split_last_chunk_mut().unwrap();
    *last = ((0..32).fold(!wanted, unshift) ^ !checksum(before)).to_le_bytes();
}
