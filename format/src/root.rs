//! The root record, at the start of pages 0 and 1. It fits in one sector, so no crash tears it.
//!
//! | Offset | Size | Field |
//! |--:|--:|---|
//! | 0 | 8 | magic |
//! | 8 | 4 | format version |
//! | 12 | 4 | page size |
//! | 16 | 8 | required feature bits |
//! | 24 | 8 | optional feature bits |
//! | 32 | 8 | store id |
//! | 40 | 8 | commit number |
//! | 48 | 8 | page count |
//! | 56 | 8 | next blob id |
//! | 64 | 8 | next record version |
//! | 72 | 12 | the catalog's top page |
//! | 84 | 12 | the space map's top page |
//! | 96 | 4 | flags |
//! | 100 | 16 | zero |
//! | 116 | 4 | CRC-32 of the bytes before it |

use std::fmt;

use crate::bytes::{Fields, require};
use crate::features::name_of_bit;
use crate::{Features, Malformed, PageRef, PageSize, checksum};

/// The size of an encoded [`Root`].
pub const ROOT_BYTES: usize = 120;
/// The format version that this build writes, and the newest that it reads. [`Features`] leave it
/// alone, since a build that lacks one can name it only in a root of a version that it knows.
pub const FORMAT_VERSION: u32 = 1;
/// The pages before this one hold the two roots.
pub const FIRST_DATA_PAGE: u64 = 2;

const MAGIC: &[u8; 8] = b"lobstore";
const NEEDS_RECOUNT: u32 = 1;
/// Counters stay below this, so adding to one never overflows.
const COUNTER_LIMIT: u64 = 1 << 60;

/// The state of a store as of one commit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Root {
    /// The size of every page.
    pub page_size: PageSize,
    /// Features that a build must have to open the store.
    pub required_features: Features,
    /// Features that a build may ignore. A writer clears those that it does not keep up.
    pub optional_features: u64,
    /// A random number, fixed at creation.
    pub store_id: u64,
    /// Counts commits. Zero while the store is being created.
    pub commit: u64,
    /// Pages from this one on are free, whatever the file's length.
    pub page_count: u64,
    /// The lowest blob id that was never committed.
    pub next_id: u64,
    /// The version that the next stored record gets.
    pub next_version: u64,
    /// The top of the catalog. An empty one has no page.
    pub catalog: Option<PageRef>,
    /// The top of the space map.
    pub space: Option<PageRef>,
    /// A damaged blob was deleted, so the space map may count owners that are gone.
    pub needs_recount: bool,
}

/// Why bytes are not a usable root.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RootError {
    /// They do not start with the magic.
    NoMagic,
    /// They start like a root, and fail a check.
    Malformed(Malformed),
    /// They are a sound root of this later format version.
    NewerVersion(u32),
    /// They are a sound root that requires this feature bit.
    UnknownFeature(u32),
}

impl Root {
    /// The root that creation writes first.
    pub fn new(page_size: PageSize, store_id: u64) -> Self {
        Self {
            page_size,
            required_features: Features::NONE,
            optional_features: 0,
            store_id,
            commit: 0,
            page_count: FIRST_DATA_PAGE,
            next_id: 1,
            next_version: 1,
            catalog: None,
            space: None,
            needs_recount: false,
        }
    }

    /// The record's [`ROOT_BYTES`] bytes.
    pub fn encode(&self) -> Vec<u8> {
        let mut out = MAGIC.to_vec();
        out.extend(FORMAT_VERSION.to_le_bytes());
        out.extend((self.page_size.bytes() as u32).to_le_bytes());
        let counters = [self.commit, self.page_count, self.next_id, self.next_version];
        let features = [self.required_features.bits(), self.optional_features];
        for field in features.into_iter().chain([self.store_id]).chain(counters) {
            out.extend(field.to_le_bytes());
        }
        for top in [self.catalog, self.space] {
            out.extend(top.map(PageRef::encode).unwrap_or_default());
        }
        out.extend((if self.needs_recount { NEEDS_RECOUNT } else { 0 }).to_le_bytes());
        out.resize(ROOT_BYTES - 4, 0);
        out.extend(checksum(&out).to_le_bytes());
        out
    }

    /// Decodes the root that `bytes` start with.
    pub fn decode(bytes: &[u8]) -> Result<Self, RootError> {
        if !bytes.starts_with(MAGIC) {
            return Err(RootError::NoMagic);
        }
        let mut whole = Fields(bytes);
        let covered = whole.take(ROOT_BYTES - 4)?;
        require(whole.u32()? == checksum(covered), "checksum mismatch")?;

        let mut fields = Fields(&covered[MAGIC.len()..]);
        let (version, page_size, required) = (fields.u32()?, fields.u32()?, fields.u64()?);
        if version > FORMAT_VERSION {
            return Err(RootError::NewerVersion(version));
        }
        let required_features = Features::from_bits(required).map_err(RootError::UnknownFeature)?;
        require(version > 0, "the format version is zero")?;
        let root = Self {
            page_size: PageSize::new(page_size).ok_or(Malformed("impossible page size"))?,
            required_features,
            optional_features: fields.u64()?,
            store_id: fields.u64()?,
            commit: fields.u64()?,
            page_count: fields.u64()?,
            next_id: fields.u64()?,
            next_version: fields.u64()?,
            catalog: PageRef::read(&mut fields)?,
            space: PageRef::read(&mut fields)?,
            needs_recount: fields.u32()? & NEEDS_RECOUNT != 0,
        };
        let page_counts = FIRST_DATA_PAGE..=root.page_size.max_page_count();
        require(page_counts.contains(&root.page_count), "impossible page count")?;
        let highest = root.commit.max(root.next_id).max(root.next_version);
        require(highest < COUNTER_LIMIT, "a counter is out of range")?;
        Ok(root)
    }
}

impl From<Malformed> for RootError {
    fn from(malformed: Malformed) -> Self {
        Self::Malformed(malformed)
    }
}

impl fmt::Display for RootError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::NoMagic => write!(f, "no lobstore signature"),
            Self::Malformed(malformed) => write!(f, "{malformed}"),
            Self::NewerVersion(version) => {
                write!(f, "format version {version} is newer than this build's {FORMAT_VERSION}")
            }
            Self::UnknownFeature(bit) => match name_of_bit(bit) {
                Some(name) => write!(f, "this build lacks the required feature \"{name}\""),
                None => write!(f, "this build lacks required feature {bit}"),
            },
        }
    }
}

impl std::error::Error for RootError {}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bytes::testing::{hex, patched};

    const GOLDEN: &str = "6c6f6273746f7265 01000000 00200000 0000000000000000 0100000000000000
        0200000000000000 0300000000000000 0900000000000000 0400000000000000 0500000000000000
        0600000000000000 aa000000 0700000000000000 bb000000 01000000
        00000000000000000000000000000000 860b1090";

    /// Decodes the golden root with one field changed behind a valid checksum.
    fn decode_with(offset: usize, field: &str) -> Result<Root, RootError> {
        let bytes = patched(&hex(GOLDEN), offset, &hex(field));
        Root::decode(&patched(&bytes, 116, &checksum(&bytes[..116]).to_le_bytes()))
    }

    #[test]
    fn a_root_has_its_golden_bytes() {
        let root = Root {
            optional_features: 1,
            commit: 3,
            page_count: 9,
            next_id: 4,
            next_version: 5,
            catalog: Some(PageRef { page: 6, checksum: 0xAA }),
            space: Some(PageRef { page: 7, checksum: 0xBB }),
            needs_recount: true,
            ..Root::new(PageSize::DEFAULT, 2)
        };
        assert_eq!(root.encode(), hex(GOLDEN));
        assert_eq!(Root::decode(&hex(GOLDEN)), Ok(root));
    }

    #[test]
    fn any_changed_or_missing_byte_is_refused() {
        let golden = hex(GOLDEN);
        for offset in 0..ROOT_BYTES {
            let expected = |reason| match offset < MAGIC.len() {
                true => Err(RootError::NoMagic),
                false => Err(Malformed(reason).into()),
            };
            let changed = patched(&golden, offset, &[!golden[offset]]);
            assert_eq!(Root::decode(&changed), expected("checksum mismatch"));
            assert_eq!(Root::decode(&golden[..offset]), expected("a field runs past the end"));
        }
    }

    #[test]
    fn known_features_are_kept_and_named_and_others_are_refused() {
        let root = decode_with(16, "0d").unwrap();
        let names = Vec::from_iter(root.required_features.names());
        assert_eq!(names, ["compression", "summaries", "SQL definitions"]);
        assert_eq!(root.encode()[8..24], hex("01000000 00200000 0d00000000000000"));
        let refusal = decode_with(16, "03").unwrap_err().to_string();
        assert_eq!(refusal, "this build lacks the required feature \"encryption\"");
    }

    #[test]
    fn a_root_from_the_future_is_told_from_an_unsound_one() {
        assert_eq!(decode_with(8, "63"), Err(RootError::NewerVersion(99)));
        assert_eq!(decode_with(23, "80"), Err(RootError::UnknownFeature(63)));
        for (offset, field, reason) in [
            (8, "00", "the format version is zero"),
            (12, "0030", "impossible page size"),
            (47, "10", "a counter is out of range"),
            (48, "01", "impossible page count"),
            (54, "01", "impossible page count"),
            (63, "10", "a counter is out of range"),
            (71, "10", "a counter is out of range"),
            (72, "01", "a reference names an impossible page"),
        ] {
            assert_eq!(decode_with(offset, field), Err(Malformed(reason).into()));
        }
    }
}
