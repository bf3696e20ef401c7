//! A cell of the space map. A page that no cell covers has exactly one owner.
//!
//! The key is the number of the page after the run, big-endian so that keys sort. The value:
//!
//! | Offset | Size | Field |
//! |--:|--:|---|
//! | 0 | 8 | count of pages |
//! | 8 | 8 | count of owners: 0 for free pages, or else 2 and up |
//! | 16 | 8 | free pages only: the first commit that may reach them |
//! | 24 | 8 | free pages only: the commit that freed them |

use std::ops::Range;

use crate::bytes::{Fields, require};
use crate::{FIRST_DATA_PAGE, Malformed};

/// The commits that may reach a free page: those in `born..died`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Lifetime {
    /// The first such commit.
    pub born: u64,
    /// The commit that freed the page.
    pub died: u64,
}

/// What a page is used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PageUse {
    /// Nothing in this commit refers to it.
    Free(Lifetime),
    /// This many references name it.
    Owned(u64),
}

impl PageUse {
    /// The count of references to the page.
    pub fn owner_count(self) -> u64 {
        match self {
            Self::Free(_) => 0,
            Self::Owned(count) => count,
        }
    }
}

/// A run of pages that are free, or that have several owners.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SpaceEntry {
    /// The run.
    pub pages: Range<u64>,
    /// What each of its pages is used for.
    pub usage: PageUse,
}

impl SpaceEntry {
    /// The key of an entry whose run ends before `end_page`.
    pub fn key(end_page: u64) -> [u8; 8] {
        end_page.to_be_bytes()
    }

    /// The cell's key and value.
    pub fn encode(&self) -> (Vec<u8>, Vec<u8>) {
        let mut value = Vec::with_capacity(32);
        value.extend((self.pages.end - self.pages.start).to_le_bytes());
        value.extend(self.usage.owner_count().to_le_bytes());
        if let PageUse::Free(lifetime) = self.usage {
            value.extend(lifetime.born.to_le_bytes());
            value.extend(lifetime.died.to_le_bytes());
        }
        (Self::key(self.pages.end).to_vec(), value)
    }

    /// Decodes a leaf cell.
    pub fn decode(key: &[u8], value: &[u8]) -> Result<Self, Malformed> {
        let key = key.try_into().map_err(|_| Malformed("a space key is not 8 bytes"))?;
        let end = u64::from_be_bytes(key);
        let mut fields = Fields(value);
        let start = end.saturating_sub(fields.u64()?);
        require((FIRST_DATA_PAGE..end).contains(&start), "impossible run of pages")?;
        let usage = match fields.u64()? {
            0 => PageUse::Free(Lifetime { born: fields.u64()?, died: fields.u64()? }),
            1 | 0x8000_0000_0000_0000.. => return Err(Malformed("impossible owner count")),
            count => PageUse::Owned(count),
        };
        fields.finish().map(|()| Self { pages: start..end, usage })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bytes::testing::{hex, refusal};

    const KEY: &str = "0000000000000102";

    #[test]
    fn free_and_shared_runs_have_their_golden_bytes() {
        let free = "0300000000000000 0000000000000000 0400000000000000 0500000000000000";
        for (golden, usage) in [
            (free, PageUse::Free(Lifetime { born: 4, died: 5 })),
            ("0300000000000000 0200000000000000", PageUse::Owned(2)),
        ] {
            let entry = SpaceEntry { pages: 255..258, usage };
            assert_eq!(entry.encode(), (hex(KEY), hex(golden)));
            assert_eq!(SpaceEntry::decode(&hex(KEY), &hex(golden)), Ok(entry));
        }
    }

    #[test]
    fn unsound_runs_are_refused() {
        assert_eq!(refusal(SpaceEntry::decode(&[1; 7], &[])), "a space key is not 8 bytes");
        for (value, reason) in [
            ("0000000000000000 0200000000000000", "impossible run of pages"),
            ("0101000000000000 0200000000000000", "impossible run of pages"),
            ("ffffffffffffffff 0200000000000000", "impossible run of pages"),
            ("0100000000000000 0100000000000000", "impossible owner count"),
            ("0100000000000000 0000000000000080", "impossible owner count"),
            ("0100000000000000 0000000000000000", "a field runs past the end"),
            ("0100000000000000 0200000000000000 00", "bytes are left over after the last field"),
        ] {
            assert_eq!(refusal(SpaceEntry::decode(&hex(KEY), &hex(value))), reason);
        }
    }
}
