//! The header that every pointer, catalog and space page starts with.
//!
//! | Offset | Size | Field |
//! |--:|--:|---|
//! | 0 | 4 | CRC-32 of the rest of the page |
//! | 4 | 1 | kind |
//! | 5 | 1 | height above the leaves |
//! | 6 | 2 | count of entries or cells |
//! | 8 | 8 | the page's own number |
//! | 16 | 8 | birth: no earlier commit can reach the page |
//! | 24 | 8 | store id |

use crate::bytes::{Fields, require};
use crate::{FIRST_DATA_PAGE, Malformed, PageSize};

/// The size of a [`Header`].
pub const HEADER_BYTES: usize = 32;
/// The greatest height of any tree. It bounds every recursion over disk data.
pub const MAX_HEIGHT: u8 = 40;

/// The checksum of the format: CRC-32 as in zlib.
pub fn checksum(bytes: &[u8]) -> u32 {
    crc32fast::hash(bytes)
}

/// The tree that a page belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PageKind {
    /// A node of a blob's tree.
    Pointer = 1,
    /// A node of the tree of records.
    Catalog = 2,
    /// A node of the tree of free and shared pages.
    Space = 3,
}

/// A parent's reference to a page that has a header.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PageRef {
    /// The page's number.
    pub page: u64,
    /// The checksum that the page must have.
    pub checksum: u32,
}

impl PageRef {
    /// The encoded size.
    pub const BYTES: usize = 12;

    /// The page number, then the checksum.
    pub fn encode(self) -> [u8; Self::BYTES] {
        let mut bytes = [0; Self::BYTES];
        bytes[..8].copy_from_slice(&self.page.to_le_bytes());
        bytes[8..].copy_from_slice(&self.checksum.to_le_bytes());
        bytes
    }

    /// Decodes the value of a branch cell.
    pub fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        let mut fields = Fields(bytes);
        let reference = Self::read(&mut fields)?.ok_or(Malformed("a reference names no page"))?;
        fields.finish().map(|()| reference)
    }

    /// Page 0 stands for no page.
    pub(crate) fn read(fields: &mut Fields<'_>) -> Result<Option<Self>, Malformed> {
        let (page, checksum) = (fields.u64()?, fields.u32()?);
        let is_possible = (FIRST_DATA_PAGE..PageSize::ALL[0].max_page_count()).contains(&page);
        require(page == 0 || is_possible, "a reference names an impossible page")?;
        Ok(is_possible.then_some(Self { page, checksum }))
    }
}

/// What a page says of itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// The tree that the page belongs to.
    pub kind: PageKind,
    /// Zero for a leaf.
    pub height: u8,
    /// The count of entries or cells in the body.
    pub count: u16,
    /// The place that the page was written for.
    pub page: u64,
    /// No commit before this one can reach the page.
    pub born: u64,
    /// Tells the store's own pages from those of a store kept in it as a blob.
    pub store_id: u64,
}

impl Header {
    /// Writes the header and checksum into a whole page whose body is in place.
    pub fn seal(&self, page: &mut [u8]) -> PageRef {
        page[4] = self.kind as u8;
        page[5] = self.height;
        page[6..8].copy_from_slice(&self.count.to_le_bytes());
        page[8..16].copy_from_slice(&self.page.to_le_bytes());
        page[16..24].copy_from_slice(&self.born.to_le_bytes());
        page[24..32].copy_from_slice(&self.store_id.to_le_bytes());
        let checksum = checksum(&page[4..]);
        page[..4].copy_from_slice(&checksum.to_le_bytes());
        PageRef { page: self.page, checksum }
    }

    /// Checks a whole page against its own checksum. Returns the header, and the reference that a
    /// parent of this page would hold.
    pub fn decode(page: &[u8]) -> Result<(Self, PageRef), Malformed> {
        let mut fields = Fields(page);
        let stored = fields.u32()?;
        require(stored == checksum(fields.0), "checksum mismatch")?;
        let header = Self::read(&mut fields)?;
        Ok((header, PageRef { page: header.page, checksum: stored }))
    }

    /// Checks a whole page against its parent's reference.
    pub fn verify(page: &[u8], reference: PageRef) -> Result<Self, Malformed> {
        let (header, found) = Self::decode(page)?;
        require(found.page == reference.page, "the page was written for another place")?;
        require(found == reference, "the page is not the one that its parent refers to")?;
        Ok(header)
    }

    /// Recognises a page with no help from a root: `bytes` start at `offset` in the file, and
    /// reach at least to the end of the page.
    pub fn recognise(bytes: &[u8], offset: u64) -> Option<(Self, PageSize)> {
        let header = Self::read(&mut Fields(bytes.get(4..)?)).ok()?;
        let size = PageSize::ALL.into_iter().find(|size| size.offset_of(header.page) == offset)?;
        Self::decode(bytes.get(..size.bytes())?).ok().map(|_| (header, size))
    }

    fn read(fields: &mut Fields<'_>) -> Result<Self, Malformed> {
        let kind = match fields.u8()? {
            1 => PageKind::Pointer,
            2 => PageKind::Catalog,
            3 => PageKind::Space,
            _ => return Err(Malformed("unknown page kind")),
        };
        let (height, count) = (fields.u8()?, fields.u16()?);
        require(height <= MAX_HEIGHT, "the tree is too tall")?;
        Ok(Self {
            kind,
            height,
            count,
            page: fields.u64()?,
            born: fields.u64()?,
            store_id: fields.u64()?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bytes::testing::{hex, patched, refusal};

    const HEADER: Header =
        Header { kind: PageKind::Space, height: 1, count: 0x102, page: 5, born: 6, store_id: 7 };

    fn sealed(header: Header) -> (Vec<u8>, PageRef) {
        let mut page = vec![0; 4096];
        let reference = header.seal(&mut page);
        (page, reference)
    }

    #[test]
    fn a_header_and_a_reference_have_their_golden_bytes() {
        assert_eq!(checksum(b"123456789"), 0xCBF4_3926);
        let (page, reference) = sealed(HEADER);
        let golden = "1f0b684c 03 01 0201 0500000000000000 0600000000000000 0700000000000000";
        assert_eq!(page[..HEADER_BYTES], hex(golden));
        assert_eq!(Header::verify(&page, reference), Ok(HEADER));
        assert_eq!(reference.encode()[..], hex("0500000000000000 1f0b684c"));
        assert_eq!(PageRef::decode(&reference.encode()), Ok(reference));
    }

    #[test]
    fn a_page_that_is_damaged_misplaced_or_stale_is_refused() {
        let (page, reference) = sealed(HEADER);
        let reason = |page: &[u8]| refusal(Header::verify(page, reference));
        for offset in [0, 4, 4095] {
            assert_eq!(reason(&patched(&page, offset, &[!page[offset]])), "checksum mismatch");
        }
        for (header, expected) in [
            (Header { page: 6, ..HEADER }, "the page was written for another place"),
            (Header { born: 5, ..HEADER }, "the page is not the one that its parent refers to"),
            (Header { height: MAX_HEIGHT + 1, ..HEADER }, "the tree is too tall"),
        ] {
            assert_eq!(reason(&sealed(header).0), expected);
        }
        let unknown = patched(&page, 4, &[0]);
        let unknown = patched(&unknown, 0, &checksum(&unknown[4..]).to_le_bytes());
        assert_eq!(reason(&unknown), "unknown page kind");
    }

    #[test]
    fn unsound_references_are_refused() {
        for (bytes, reason) in [
            ("0000000000000000 00000000", "a reference names no page"),
            ("0100000000000000 00000000", "a reference names an impossible page"),
            ("0000000000000200 00000000", "a reference names an impossible page"),
            ("0200000000000000 000000", "a field runs past the end"),
            ("0200000000000000 00000000 00", "bytes are left over after the last field"),
        ] {
            assert_eq!(refusal(PageRef::decode(&hex(bytes))), reason);
        }
    }

    #[test]
    fn a_page_is_recognised_only_whole_and_in_its_own_place() {
        let (page, _) = sealed(HEADER);
        assert_eq!(Header::recognise(&page, 5 * 4096), Some((HEADER, PageSize::ALL[0])));
        assert_eq!(Header::recognise(&page, 6 * 4096), None);
        assert_eq!(Header::recognise(&page[..4095], 5 * 4096), None);
    }
}
