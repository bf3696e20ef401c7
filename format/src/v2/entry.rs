//! One entry of a blob's tree.
//!
//! A run that starts with four zero bytes, where any other has its length, goes on with a kind:
//! 1 for zeros, and for a block that of its codec. Zeros then have their counts of bytes and of
//! characters, 8 bytes each.

use std::ops::Range;

use super::Block;
use crate::bytes::{Fields, require};
use crate::entry::{INLINE_OVERHEAD_BYTES, write_inline};
use crate::node::NodeEntry;
use crate::{CHILD_BYTES, Child, Compression, Extent, Features, Malformed, PageSize};

const ESCAPE: [u8; 4] = [0; 4];
const ZEROS_BYTES: usize = 21;

/// A non-empty part of a blob.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Entry {
    /// Payload too short to deserve a page.
    Inline {
        /// The payload.
        bytes: Vec<u8>,
        /// Its characters, if the blob is text.
        char_count: u32,
    },
    /// Payload in pages.
    Extent(Extent),
    /// A subtree.
    Child(Child),
    /// Compressed payload.
    Block(Block),
    /// A run of zero bytes, of any length.
    Zeros {
        /// The count of bytes.
        length_bytes: u64,
        /// The characters that they make, if the blob is text.
        char_count: u64,
    },
}

impl Entry {
    /// The count of the value's bytes.
    #[inline]
    pub fn length_bytes(&self) -> u64 {
        match self {
            Self::Inline { bytes, .. } => bytes.len() as u64,
            Self::Extent(extent) => extent.length_bytes.into(),
            Self::Child(child) => child.length_bytes,
            Self::Block(block) => block.length_bytes.into(),
            Self::Zeros { length_bytes, .. } => *length_bytes,
        }
    }

    /// The count of characters. It means something only in a text blob.
    #[inline]
    pub fn char_count(&self) -> u64 {
        match self {
            Self::Inline { char_count, .. } => (*char_count).into(),
            Self::Extent(extent) => extent.char_count.into(),
            Self::Child(child) => child.char_count,
            Self::Block(block) => block.char_count.into(),
            Self::Zeros { char_count, .. } => *char_count,
        }
    }

    /// The extents that hold the entry's stored bytes.
    #[inline]
    pub fn extents(&self) -> &[Extent] {
        match self {
            Self::Extent(extent) => std::slice::from_ref(extent),
            Self::Block(block) => &block.extents,
            Self::Inline { .. } | Self::Child(_) | Self::Zeros { .. } => &[],
        }
    }

    /// The pages that the entry itself refers to.
    pub fn page_runs(&self) -> impl Iterator<Item = Range<u64>> {
        let pointer = match self {
            Self::Child(child) => Some(child.reference.page..child.reference.page + 1),
            _ => None,
        };
        self.extents().iter().map(Extent::pages).chain(pointer)
    }

    /// The room that the entry takes in its node.
    #[inline]
    pub fn encoded_bytes(&self) -> usize {
        match self {
            Self::Inline { bytes, .. } => INLINE_OVERHEAD_BYTES + bytes.len(),
            Self::Extent(extent) => extent.encoded_bytes(),
            Self::Child(_) => CHILD_BYTES,
            Self::Block(block) => block.encoded_bytes(),
            Self::Zeros { .. } => ZEROS_BYTES,
        }
    }

    /// What a build needs in order to read the entry.
    pub fn features(&self) -> Features {
        Features::COMPRESSION.only_if(matches!(self, Self::Block(_) | Self::Zeros { .. }))
    }

    fn read_escaped(fields: &mut Fields<'_>, page_size: PageSize) -> Result<Self, Malformed> {
        fields.take(ESCAPE.len())?;
        let entry = match Compression::from_id(fields.u8()?) {
            None => return Err(Malformed("an entry is empty")),
            Some(Compression::None) => {
                Self::Zeros { length_bytes: fields.u64()?, char_count: fields.u64()? }
            }
            Some(codec) => Self::Block(Block::read(fields, codec, page_size)?),
        };
        require(entry.length_bytes() > 0, "an entry is empty")?;
        require(entry.char_count() <= entry.length_bytes(), "more characters than bytes")?;
        Ok(entry)
    }
}

impl From<crate::Entry> for Entry {
    #[inline]
    fn from(entry: crate::Entry) -> Self {
        match entry {
            crate::Entry::Inline { bytes, char_count } => Self::Inline { bytes, char_count },
            crate::Entry::Extent(extent) => Self::Extent(extent),
            crate::Entry::Child(child) => Self::Child(child),
        }
    }
}

impl NodeEntry for Entry {
    #[inline]
    fn length_bytes(&self) -> u64 {
        self.length_bytes()
    }

    #[inline]
    fn char_count(&self) -> u64 {
        self.char_count()
    }

    #[inline]
    fn encoded_bytes(&self) -> usize {
        self.encoded_bytes()
    }

    fn write(&self, out: &mut Vec<u8>) {
        match self {
            Self::Inline { bytes, char_count } => write_inline(bytes, *char_count, out),
            Self::Extent(extent) => extent.write(out),
            Self::Child(child) => child.write(out),
            Self::Block(block) => {
                out.extend(ESCAPE);
                out.push(block.compression as u8);
                block.write(out);
            }
            Self::Zeros { length_bytes, char_count } => {
                out.extend(ESCAPE);
                out.push(Compression::None as u8);
                out.extend(length_bytes.to_le_bytes());
                out.extend(char_count.to_le_bytes());
            }
        }
    }

    #[inline]
    fn read(fields: &mut Fields<'_>, height: u8, page_size: PageSize) -> Result<Self, Malformed> {
        match height == 0 && fields.0.starts_with(&ESCAPE) {
            true => Self::read_escaped(fields, page_size),
            false => crate::Entry::read(fields, height, page_size).map(Self::from),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bytes::testing::{hex, patched, refusal};
    use crate::v2::Node;

    const SIZE: PageSize = PageSize::ALL[0];
    const ZEROS: &str = "00000000 01 0000000001000000 0700000000000000";
    const BLOCK: &str = "00000000 03 00000100 07000000 01 0200
        03000000 00000000 0500000000000000 0900000000000000 0100 aa000000   6162";

    fn block_in(pages: Range<u64>) -> Entry {
        let mut block = Block::new(Compression::Zstd, 1 << 16, 7, b"ab".to_vec());
        block.extents.push(Extent {
            first_page: pages.start,
            born: 9,
            skip_bytes: 1,
            length_bytes: 3,
            char_count: 0,
            checksums: pages.map(|_| 0xAA).collect(),
        });
        Entry::Block(block)
    }

    #[test]
    fn zeros_and_a_block_have_their_golden_bytes_and_are_no_released_entry() {
        let zeros = Entry::Zeros { length_bytes: 1 << 32, char_count: 7 };
        for (golden, entry) in [(ZEROS, zeros), (BLOCK, block_in(5..6))] {
            let (golden, mut written) = (hex(golden), Vec::new());
            entry.write(&mut written);
            assert_eq!((&written, entry.encoded_bytes()), (&golden, golden.len()));
            assert_eq!(Entry::read(&mut Fields(&golden), 0, SIZE), Ok(entry));
            assert!(crate::Entry::read(&mut Fields(&golden), 0, SIZE).is_err());
            for length in 0..golden.len() {
                let outcome = Entry::read(&mut Fields(&golden[..length]), 0, SIZE);
                assert_eq!(refusal(outcome), "a field runs past the end");
            }
        }
    }

    #[test]
    fn unsound_zeros_and_blocks_are_refused() {
        for (golden, offset, field, reason) in [
            (ZEROS, 4, "04", "an entry is empty"),
            (ZEROS, 9, "00", "an entry is empty"),
            (ZEROS, 18, "01", "more characters than bytes"),
            (BLOCK, 5, "01000200", "a block is too long"),
            (BLOCK, 5, "05000000", "a block is empty, or saves nothing"),
            (BLOCK, 13, "000000", "a block is empty, or saves nothing"),
            (BLOCK, 11, "01", "more characters than bytes"),
            (BLOCK, 14, "a107", "an inline run is too long"),
            (BLOCK, 24, "00", "an extent names an impossible page"),
        ] {
            let bytes = patched(&hex(golden), offset, &hex(field));
            assert_eq!(refusal(Entry::read(&mut Fields(&bytes), 0, SIZE)), reason);
        }
    }

    #[test]
    fn neighbouring_blocks_own_the_page_between_them_once() {
        let zeros = Entry::Zeros { length_bytes: 1, char_count: 0 };
        let extent = Entry::Extent(block_in(8..9).extents()[0].clone());
        let entries =
            vec![block_in(5..7), block_in(6..7), zeros, block_in(6..9), extent, block_in(8..9)];
        let node = Node::new(0, entries);
        let owned = Vec::from_iter(node.owned_pages().map(|(pages, ..)| pages));
        assert_eq!(owned, [5..7, 7..9, 8..9, 8..9]);
    }
}
