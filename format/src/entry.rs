//! One entry of a blob's tree.
//!
//! In a node of height 0, an entry is a run of payload:
//!
//! | Offset | Size | Field |
//! |--:|--:|---|
//! | 0 | 4 | count of bytes |
//! | 4 | 4 | count of characters |
//! | 8 | 8 | first page; 0 if the bytes themselves follow, in place of the fields below |
//! | 16 | 8 | birth of the pages |
//! | 24 | 2 | bytes to skip in the first page |
//! | 26 | 4 per page | CRC-32 of each whole page |
//!
//! In a taller node, it is a child:
//!
//! | Offset | Size | Field |
//! |--:|--:|---|
//! | 0 | 12 | the pointer page and its checksum |
//! | 12 | 8 | count of bytes below |
//! | 20 | 8 | count of characters below |

use std::ops::Range;

use crate::bytes::{Fields, require};
use crate::node::NodeEntry;
use crate::{FIRST_DATA_PAGE, Malformed, PageRef, PageSize};

/// The most bytes in one extent. It bounds what a seek by character must read.
pub const MAX_EXTENT_BYTES: usize = 256 << 10;
/// The encoded size of an [`Extent`], less its checksums.
pub const EXTENT_OVERHEAD_BYTES: usize = 26;
/// The encoded size of a [`Child`].
pub const CHILD_BYTES: usize = 28;
pub(crate) const INLINE_OVERHEAD_BYTES: usize = 16;

/// Payload in consecutive pages. It may begin and end inside a page.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Extent {
    /// The first page.
    pub first_page: u64,
    /// No commit before this one can reach the pages.
    pub born: u64,
    /// Where the payload starts in the first page.
    pub skip_bytes: u16,
    /// The length of the payload.
    pub length_bytes: u32,
    /// The characters in the payload, if the blob is text.
    pub char_count: u32,
    /// The checksum of each whole page.
    pub checksums: Vec<u32>,
}

impl Extent {
    /// The pages that hold the payload.
    pub fn pages(&self) -> Range<u64> {
        self.first_page..self.first_page + self.checksums.len() as u64
    }

    /// The extent of a non-empty `range` of this one's payload, with no characters counted.
    pub fn slice(&self, range: Range<usize>, page_size: PageSize) -> Self {
        let start = usize::from(self.skip_bytes) + range.start;
        let first = start / page_size.bytes();
        let end = (start + range.len()).div_ceil(page_size.bytes());
        Self {
            first_page: self.first_page + first as u64,
            born: self.born,
            skip_bytes: (start % page_size.bytes()) as u16,
            length_bytes: range.len() as u32,
            char_count: 0,
            checksums: self.checksums[first..end].to_vec(),
        }
    }

    #[inline]
    pub(crate) fn encoded_bytes(&self) -> usize {
        EXTENT_OVERHEAD_BYTES + 4 * self.checksums.len()
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        out.extend(self.length_bytes.to_le_bytes());
        out.extend(self.char_count.to_le_bytes());
        out.extend(self.first_page.to_le_bytes());
        out.extend(self.born.to_le_bytes());
        out.extend(self.skip_bytes.to_le_bytes());
        out.extend(self.checksums.iter().flat_map(|checksum| checksum.to_le_bytes()));
    }
}

/// A reference to a pointer page, with the counts of all that lies below it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Child {
    /// The pointer page.
    pub reference: PageRef,
    /// The bytes below it.
    pub length_bytes: u64,
    /// The characters below it, if the blob is text.
    pub char_count: u64,
}

impl Child {
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        out.extend(self.reference.encode());
        out.extend(self.length_bytes.to_le_bytes());
        out.extend(self.char_count.to_le_bytes());
    }
}

pub(crate) fn write_inline(bytes: &[u8], char_count: u32, out: &mut Vec<u8>) {
    out.extend((bytes.len() as u32).to_le_bytes());
    out.extend(char_count.to_le_bytes());
    out.extend([0; 8]);
    out.extend(bytes);
}

/// A non-empty part of a blob, in a store with no required feature. [`crate::v2::Entry`] has all.
#[derive(Clone, Debug, PartialEq, Eq)]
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
}

impl Entry {
    /// The count of payload bytes.
    pub fn length_bytes(&self) -> u64 {
        match self {
            Self::Inline { bytes, .. } => bytes.len() as u64,
            Self::Extent(extent) => extent.length_bytes.into(),
            Self::Child(child) => child.length_bytes,
        }
    }

    /// The count of characters. It means something only in a text blob.
    pub fn char_count(&self) -> u64 {
        match self {
            Self::Inline { char_count, .. } => (*char_count).into(),
            Self::Extent(extent) => extent.char_count.into(),
            Self::Child(child) => child.char_count,
        }
    }

    /// The pages that the entry itself refers to.
    pub fn pages(&self) -> Range<u64> {
        match self {
            Self::Inline { .. } => 0..0,
            Self::Extent(extent) => extent.pages(),
            Self::Child(child) => child.reference.page..child.reference.page + 1,
        }
    }

    /// The room that the entry takes in its node.
    pub fn encoded_bytes(&self) -> usize {
        match self {
            Self::Inline { bytes, .. } => INLINE_OVERHEAD_BYTES + bytes.len(),
            Self::Extent(extent) => extent.encoded_bytes(),
            Self::Child(_) => CHILD_BYTES,
        }
    }

    #[inline]
    pub(crate) fn read(
        fields: &mut Fields<'_>,
        height: u8,
        page_size: PageSize,
    ) -> Result<Self, Malformed> {
        let entry = if height == 0 {
            Self::read_run(fields, page_size)?
        } else {
            let reference = PageRef::read(fields)?.ok_or(Malformed("a child names no page"))?;
            Self::Child(Child { reference, length_bytes: fields.u64()?, char_count: fields.u64()? })
        };
        require(entry.length_bytes() > 0, "an entry is empty")?;
        require(entry.char_count() <= entry.length_bytes(), "more characters than bytes")?;
        Ok(entry)
    }

    #[inline]
    fn read_run(fields: &mut Fields<'_>, page_size: PageSize) -> Result<Self, Malformed> {
        let (length_bytes, char_count, first_page) = (fields.u32()?, fields.u32()?, fields.u64()?);
        let length = length_bytes as usize;
        if first_page == 0 {
            require(length <= page_size.inline_bytes(), "an inline run is too long")?;
            return Ok(Self::Inline { bytes: fields.take(length)?.to_vec(), char_count });
        }
        let (born, skip_bytes) = (fields.u64()?, fields.u16()?);
        let possible_pages = FIRST_DATA_PAGE..page_size.max_page_count();
        require(possible_pages.contains(&first_page), "an extent names an impossible page")?;
        require(length <= MAX_EXTENT_BYTES, "an extent is too long")?;
        require(usize::from(skip_bytes) < page_size.bytes(), "an extent skips a whole page")?;
        let page_count = (usize::from(skip_bytes) + length).div_ceil(page_size.bytes());
        let checksums = fields.take(4 * page_count)?.as_chunks().0;
        let checksums = checksums.iter().copied().map(u32::from_le_bytes).collect();
        Ok(Self::Extent(Extent {
            first_page,
            born,
            skip_bytes,
            length_bytes,
            char_count,
            checksums,
        }))
    }
}

impl NodeEntry for Entry {
    fn length_bytes(&self) -> u64 {
        self.length_bytes()
    }

    fn char_count(&self) -> u64 {
        self.char_count()
    }

    fn encoded_bytes(&self) -> usize {
        self.encoded_bytes()
    }

    fn write(&self, out: &mut Vec<u8>) {
        match self {
            Self::Inline { bytes, char_count } => write_inline(bytes, *char_count, out),
            Self::Extent(extent) => extent.write(out),
            Self::Child(child) => child.write(out),
        }
    }

    fn read(fields: &mut Fields<'_>, height: u8, page_size: PageSize) -> Result<Self, Malformed> {
        Self::read(fields, height, page_size)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bytes::testing::{hex, patched, refusal};

    const SIZE: PageSize = PageSize::ALL[0];
    const INLINE: &str = "03000000 02000000 0000000000000000 61c3a9";
    const EXTENT: &str =
        "00100000 07000000 0500000000000000 0900000000000000 0100 aa000000 bb000000";
    const CHILD: &str = "0500000000000000 aa000000 0001000000000000 0700000000000000";

    fn extent() -> Extent {
        let checksums = vec![0xAA, 0xBB];
        Extent {
            first_page: 5,
            born: 9,
            skip_bytes: 1,
            length_bytes: 4096,
            char_count: 7,
            checksums,
        }
    }

    #[test]
    fn each_kind_of_entry_has_its_golden_bytes() {
        let reference = PageRef { page: 5, checksum: 0xAA };
        for (golden, height, entry) in [
            (INLINE, 0, Entry::Inline { bytes: "aé".into(), char_count: 2 }),
            (EXTENT, 0, Entry::Extent(extent())),
            (CHILD, 1, Entry::Child(Child { reference, length_bytes: 256, char_count: 7 })),
        ] {
            let (golden, mut written) = (hex(golden), Vec::new());
            entry.write(&mut written);
            assert_eq!((&written, entry.encoded_bytes()), (&golden, golden.len()));
            assert_eq!(Entry::read(&mut Fields(&golden), height, SIZE), Ok(entry));
            for length in 0..golden.len() {
                let outcome = Entry::read(&mut Fields(&golden[..length]), height, SIZE);
                assert_eq!(refusal(outcome), "a field runs past the end");
            }
        }
    }

    #[test]
    fn unsound_entries_are_refused() {
        for (golden, offset, field, reason) in [
            (INLINE, 0, "00", "an entry is empty"),
            (INLINE, 0, "0101", "an inline run is too long"),
            (INLINE, 4, "04", "more characters than bytes"),
            (EXTENT, 0, "01000400", "an extent is too long"),
            (EXTENT, 8, "01", "an extent names an impossible page"),
            (EXTENT, 8, "0000000000000200", "an extent names an impossible page"),
            (EXTENT, 24, "0010", "an extent skips a whole page"),
            (CHILD, 0, "00", "a child names no page"),
            (CHILD, 12, "0000", "an entry is empty"),
            (CHILD, 20, "0101", "more characters than bytes"),
        ] {
            let bytes = patched(&hex(golden), offset, &hex(field));
            let height = u8::from(golden == CHILD);
            assert_eq!(refusal(Entry::read(&mut Fields(&bytes), height, SIZE)), reason);
        }
    }

    #[test]
    fn a_slice_of_an_extent_keeps_only_the_pages_that_it_touches() {
        let place = |range| {
            let slice = extent().slice(range, SIZE);
            (slice.first_page, slice.skip_bytes, slice.checksums)
        };
        assert_eq!(place(0..4095), (5, 1, vec![0xAA]));
        assert_eq!(place(4094..4096), (5, 4095, vec![0xAA, 0xBB]));
        assert_eq!(place(4095..4096), (6, 0, vec![0xBB]));
    }
}
