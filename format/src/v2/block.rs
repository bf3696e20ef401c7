//! A stretch of a value that is compressed by itself.
//!
//! After the five bytes that start every such entry:
//!
//! | Size | Field |
//! |--:|---|
//! | 4 | count of bytes, once expanded |
//! | 4 | count of characters |
//! | 1 | count of extents |
//! | 2 | count of inline bytes |
//! | varies | the extents, then the inline bytes |

use crate::bytes::{Fields, require};
use crate::{Compression, Extent, Malformed, PageSize};

/// The most bytes that a block expands to. It bounds what any file can make a reader allocate.
pub const MAX_BLOCK_BYTES: usize = 128 << 10;
const OVERHEAD_BYTES: usize = 16;

/// Compressed bytes: those of the extents in order, then those that are inline.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Block {
    /// The codec. It is never [`Compression::None`].
    pub compression: Compression,
    /// The length once expanded.
    pub length_bytes: u32,
    /// The characters in those bytes, if the blob is text.
    pub char_count: u32,
    /// The part that lies in pages. They count no characters.
    pub extents: Vec<Extent>,
    /// The rest, which the entry itself holds.
    pub inline: Vec<u8>,
}

impl Block {
    /// A block with all of its `stored` bytes inline.
    pub fn new(
        compression: Compression,
        length_bytes: u32,
        char_count: u32,
        stored: Vec<u8>,
    ) -> Self {
        Self { compression, length_bytes, char_count, extents: Vec::new(), inline: stored }
    }

    /// The length as stored.
    pub fn stored_bytes(&self) -> usize {
        let paged = self.extents.iter().map(|extent| extent.length_bytes as usize);
        paged.sum::<usize>() + self.inline.len()
    }

    /// The room that the entry takes in its node.
    pub fn encoded_bytes(&self) -> usize {
        OVERHEAD_BYTES
            + self.extents.iter().map(Extent::encoded_bytes).sum::<usize>()
            + self.inline.len()
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        out.extend(self.length_bytes.to_le_bytes());
        out.extend(self.char_count.to_le_bytes());
        out.push(self.extents.len() as u8);
        out.extend((self.inline.len() as u16).to_le_bytes());
        self.extents.iter().for_each(|extent| extent.write(out));
        out.extend(&self.inline);
    }

    pub(super) fn read(
        fields: &mut Fields<'_>,
        compression: Compression,
        page_size: PageSize,
    ) -> Result<Self, Malformed> {
        let mut block = Self::new(compression, fields.u32()?, fields.u32()?, Vec::new());
        let (extent_count, inline_bytes) = (fields.u8()?, usize::from(fields.u16()?));
        require(block.length_bytes as usize <= MAX_BLOCK_BYTES, "a block is too long")?;
        require(inline_bytes <= page_size.content_bytes(), "an inline run is too long")?;
        for _ in 0..extent_count {
            match crate::Entry::read(fields, 0, page_size)? {
                crate::Entry::Extent(extent) => block.extents.push(extent),
                _ => return Err(Malformed("an extent names an impossible page")),
            }
        }
        block.inline = fields.take(inline_bytes)?.to_vec();
        let is_smaller = (1..block.length_bytes as usize).contains(&block.stored_bytes());
        require(is_smaller, "a block is empty, or saves nothing")?;
        // So the entry fits a page, even once each of its pages has moved to a place of its own.
        let page_count: usize = block.extents.iter().map(|extent| extent.checksums.len()).sum();
        let most_pages = MAX_BLOCK_BYTES / page_size.bytes() + 2;
        require(page_count <= most_pages, "a block lies in too many pages")?;
        Ok(block)
    }
}
