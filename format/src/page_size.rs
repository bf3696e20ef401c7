//! The page size, and the thresholds that follow from it.

use crate::HEADER_BYTES;

/// A valid page size: a power of two from 4 KiB to 64 KiB.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PageSize(u32);

impl PageSize {
    /// Every valid size, smallest first.
    pub const ALL: [Self; 5] =
        [Self(4 << 10), Self(8 << 10), Self(16 << 10), Self(32 << 10), Self(64 << 10)];
    /// The size of a new store's pages, unless another is asked for.
    pub const DEFAULT: Self = Self(8 << 10);

    /// The size of `bytes`, if that is valid.
    pub fn new(bytes: u32) -> Option<Self> {
        Self::ALL.into_iter().find(|size| size.0 == bytes)
    }

    /// The size in bytes.
    pub fn bytes(self) -> usize {
        self.0 as usize
    }

    /// The offset of a page in the file, which is also the size of that many pages.
    pub fn offset_of(self, page: u64) -> u64 {
        page.saturating_mul(self.0.into())
    }

    /// How many whole pages fit in `length_bytes`.
    pub fn pages_in(self, length_bytes: u64) -> u64 {
        length_bytes >> self.0.trailing_zeros()
    }

    /// The most pages that a file can have. Locks take the offsets above them.
    pub fn max_page_count(self) -> u64 {
        self.pages_in(1 << 61)
    }

    /// The room in a page after its header.
    pub fn body_bytes(self) -> usize {
        self.bytes() - HEADER_BYTES
    }

    /// The room in a record for a blob's entries and tail, and so the longest level-0 blob.
    pub fn content_bytes(self) -> usize {
        self.bytes() / 2 - 96
    }

    /// The room in a record for each of the two contents of a value's summaries.
    pub fn summary_bytes(self) -> usize {
        if self == Self::ALL[0] { 80 } else { 384 }
    }

    /// The longest run of payload that sits among a node's entries.
    pub fn inline_bytes(self) -> usize {
        self.bytes() / 16
    }
}
