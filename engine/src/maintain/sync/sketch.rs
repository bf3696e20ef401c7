//! A few hashes of a value, which its copies and most of its versions have in common with it.

use lobstore_format::checksum;

use crate::blob::Locator;
use crate::catalog::Blob;
use crate::error::Result;
use crate::exec::delta::{SAMPLE_BYTES, fingerprint};

const END_BYTES: u64 = 1 << 10;
const LONGEST_MIDDLE_BYTES: u64 = 64 << 10;

/// Hashes of a value: of its length and the next three, of its start, of a sample near its middle
/// that a small shift leaves the same, and of its end. All are 0 for a value that has no pages.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Sketch(pub [u32; 4]);

impl Sketch {
    pub fn of(blob: &Blob) -> Result<Self> {
        if blob.level() == 0 {
            return Ok(Self::default());
        }
        let (value, length) = (blob.data(), blob.len());
        let hash = |part: Locator| part.to_vec().map(|bytes| checksum(&bytes));
        let start = hash(value.slice(..END_BYTES))?;
        let end = hash(value.slice(length.saturating_sub(END_BYTES)..))?;
        let middle = value.slice(length / 2..).slice(..LONGEST_MIDDLE_BYTES.min(length / 16));
        let middle = middle.to_vec()?;
        let samples = middle.windows(SAMPLE_BYTES).filter_map(<[u8]>::first_chunk);
        let middle = samples.map(fingerprint).min().map_or(start, |least| least as u32);
        let all = [length, start.into(), middle.into(), end.into()].map(u64::to_le_bytes);
        Ok(Self([checksum(all.as_flattened()), start, middle, end]))
    }

    pub fn traits(self) -> impl Iterator<Item = u32> {
        self.0.into_iter().filter(|hash| *hash != 0)
    }

    pub fn resembles(self, other: Self) -> bool {
        self.traits().any(|hash| other.0.contains(&hash))
    }
}
