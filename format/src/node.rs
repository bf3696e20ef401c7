//! A node of a blob's tree: entries laid end to end, in a pointer page or in the record.

use crate::bytes::{Fields, require};
use crate::{Child, Entry, HEADER_BYTES, Header, MAX_HEIGHT, Malformed, PageKind, PageSize};

/// The longest blob. A signed 64-bit integer can count its bits.
pub const MAX_BLOB_BYTES: u64 = (1 << 60) - 1;

/// What a node needs of its entries. Only this crate's two types of entry have it.
pub trait NodeEntry: Sized {
    fn length_bytes(&self) -> u64;
    fn char_count(&self) -> u64;
    fn encoded_bytes(&self) -> usize;
    fn write(&self, out: &mut Vec<u8>);
    fn read(fields: &mut Fields<'_>, height: u8, page_size: PageSize) -> Result<Self, Malformed>;
}

/// A node in a store with no required feature.
pub type Node = NodeOf<Entry>;

/// The entries of one node, indexed by offset.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct NodeOf<E> {
    height: u8,
    entries: Vec<E>,
    /// Where each entry's bytes end, counted from the node's first byte.
    ends: Vec<u64>,
}

impl<E> Default for NodeOf<E> {
    fn default() -> Self {
        Self { height: 0, entries: Vec::new(), ends: Vec::new() }
    }
}

impl<E: NodeEntry> NodeOf<E> {
    /// A node of runs if `height` is zero, and of children otherwise.
    pub fn new(height: u8, entries: Vec<E>) -> Self {
        let ends = entries.iter().scan(0u64, |end, entry| {
            *end = end.saturating_add(entry.length_bytes());
            Some(*end)
        });
        Self { height, ends: ends.collect(), entries }
    }

    /// The count of pointer pages between this node and a run.
    pub fn height(&self) -> u8 {
        self.height
    }

    /// The entries in order.
    pub fn entries(&self) -> &[E] {
        &self.entries
    }

    /// Each entry, with the offset of its first byte.
    pub fn placed_entries(&self) -> impl Iterator<Item = (u64, &E)> {
        std::iter::once(0).chain(self.ends.iter().copied()).zip(&self.entries)
    }

    /// The entry that holds a byte, with the offset of its first byte.
    #[inline]
    pub fn entry_at(&self, offset: u64) -> Option<(u64, &E)> {
        let index = self.ends.partition_point(|end| *end <= offset);
        Some((index.checked_sub(1).map_or(0, |before| self.ends[before]), self.entries.get(index)?))
    }

    /// The bytes below the node.
    pub fn length_bytes(&self) -> u64 {
        self.ends.last().copied().unwrap_or(0)
    }

    /// The characters below the node.
    pub fn char_count(&self) -> u64 {
        self.entries.iter().map(E::char_count).fold(0, u64::saturating_add)
    }

    /// The room that the entries take.
    pub fn encoded_bytes(&self) -> usize {
        self.entries.iter().map(E::encoded_bytes).sum()
    }

    /// The node as a pointer page, with the entry that its parent holds. It must fit a page.
    pub fn encode_page(
        &self,
        page: u64,
        born: u64,
        store_id: u64,
        page_size: PageSize,
    ) -> (Vec<u8>, Child) {
        let mut bytes = Vec::with_capacity(page_size.bytes());
        bytes.resize(HEADER_BYTES, 0);
        self.write(&mut bytes);
        assert!(bytes.len() <= page_size.bytes(), "a node overflows its page");
        bytes.resize(page_size.bytes(), 0);
        let (kind, height, count) = (PageKind::Pointer, self.height, self.entries.len() as u16);
        let reference = Header { kind, height, count, page, born, store_id }.seal(&mut bytes);
        (
            bytes,
            Child { reference, length_bytes: self.length_bytes(), char_count: self.char_count() },
        )
    }

    /// Decodes a whole pointer page with this header.
    pub fn decode_page(
        header: &Header,
        page: &[u8],
        page_size: PageSize,
    ) -> Result<Self, Malformed> {
        require(header.kind == PageKind::Pointer, "the page is of the wrong kind")?;
        require(header.count > 0, "a pointer page is empty")?;
        let mut fields = Fields(page);
        fields.take(HEADER_BYTES)?;
        Self::read(&mut fields, header.height, header.count, page_size)
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        self.entries.iter().for_each(|entry| entry.write(out));
    }

    pub(crate) fn read(
        fields: &mut Fields<'_>,
        height: u8,
        count: u16,
        page_size: PageSize,
    ) -> Result<Self, Malformed> {
        require(height <= MAX_HEIGHT, "the tree is too tall")?;
        let entries = (0..count).map(|_| E::read(fields, height, page_size));
        let node = Self::new(height, entries.collect::<Result<_, _>>()?);
        require(node.length_bytes() <= MAX_BLOB_BYTES, "the blob is too long")?;
        Ok(node)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::PageRef;
    use crate::bytes::testing::refusal;

    const SIZE: PageSize = PageSize::ALL[0];

    fn node_of(lengths: &[u64]) -> Node {
        let reference = PageRef { page: 5, checksum: 0 };
        let child = |&length_bytes| Entry::Child(Child { reference, length_bytes, char_count: 1 });
        Node::new(1, lengths.iter().map(child).collect())
    }

    fn decoded(node: &Node, change: fn(&mut Header)) -> Result<Node, Malformed> {
        let (page, child) = node.encode_page(7, 3, 9, SIZE);
        let mut header = Header::verify(&page, child.reference).unwrap();
        change(&mut header);
        Node::decode_page(&header, &page, SIZE)
    }

    #[test]
    fn a_node_survives_its_page_and_finds_each_byte() {
        let node = node_of(&[2, 1, 3]);
        assert_eq!(decoded(&node, |_| {}).as_ref(), Ok(&node));
        let (_, child) = node.encode_page(7, 3, 9, SIZE);
        assert_eq!((child.reference.page, child.length_bytes, child.char_count), (7, 6, 3));
        let starts = [0, 1, 2, 3, 5, 6].map(|offset| Some(node.entry_at(offset)?.0));
        assert_eq!(starts, [Some(0), Some(0), Some(2), Some(3), Some(3), None]);
    }

    #[test]
    fn unsound_nodes_are_refused() {
        let reason = |change| refusal(decoded(&node_of(&[1]), change));
        assert_eq!(reason(|it| it.kind = PageKind::Space), "the page is of the wrong kind");
        assert_eq!(reason(|it| it.count = 0), "a pointer page is empty");
        assert_eq!(reason(|it| it.height = MAX_HEIGHT + 1), "the tree is too tall");
        assert!(decoded(&node_of(&[MAX_BLOB_BYTES]), |_| {}).is_ok());
        for lengths in [[MAX_BLOB_BYTES, 1], [u64::MAX, 2]] {
            assert_eq!(refusal(decoded(&node_of(&lengths), |_| {})), "the blob is too long");
        }
    }
}
