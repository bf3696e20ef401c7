//! Summaries: for each stretch of a value, the set of its hashed 4-grams.
//!
//! A record keeps them in two contents. One is [`Slab`]s end to end, which hold the sets. The other
//! is a [`Map`], which says what covers each byte of the value.

use crate::Malformed;
use crate::bytes::{Fields, require};

/// The length of a gram.
pub const GRAM_BYTES: usize = 4;
/// A stretch's set also has the grams that end within so many bytes after it. So grams that lie
/// within this length of one another are all in the set of the stretch where the first starts.
pub const OVERLAP_BYTES: usize = 64;

const CASE_BIT: u8 = 0x20;
const MULTIPLIER: u32 = 0x9E37_79B1;

/// A byte as grams see it. The two cases of an ASCII letter fold alike, as do those of most
/// letters in single-byte character sets.
pub fn fold(byte: u8) -> u8 {
    byte | CASE_BIT
}

/// The hash of four folded bytes. Grams sort as their bits in a set do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Gram(u32);

impl Gram {
    /// Folds and hashes `bytes`.
    #[inline(always)]
    pub fn new(bytes: [u8; GRAM_BYTES]) -> Self {
        let folded = u32::from_le_bytes(bytes) | u32::from_le_bytes([CASE_BIT; GRAM_BYTES]);
        Self(folded.wrapping_mul(MULTIPLIER))
    }

    /// Its bit in a set of 2 to the power of `set_order` bits, for an order up to 16.
    #[inline(always)]
    pub fn bit(self, set_order: u8) -> usize {
        (self.0 >> 16) as usize >> (16 - set_order)
    }
}

/// The sets of some stretches, stored by bit: first bit 0 of every set, then bit 1, and so on.
/// A search then reads one short row for each gram.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Slab {
    /// The count of sets, or 0 for a vacant place in the map.
    pub column_count: u16,
    /// A stretch has 2 to the power of this many bytes. The last may have up to twice as many.
    pub stretch_order: u8,
    /// A set has 2 to the power of this many bits.
    pub set_order: u8,
}

impl Slab {
    /// The size of a slab's entry in the map.
    pub const ENCODED_BYTES: usize = 4;
    /// The most sets in a slab.
    pub const MAX_COLUMNS: u16 = 1024;

    /// The size of the slab itself.
    pub fn length_bytes(self) -> u64 {
        u64::from(self.column_count) << self.set_order >> 3
    }

    /// The length of a stretch.
    pub fn stretch_bytes(self) -> u64 {
        1 << self.stretch_order
    }

    /// The set that covers `position`, which counts through the slab's stretches.
    pub fn column_at(self, position: u64) -> usize {
        (position >> self.stretch_order).min(u64::from(self.column_count) - 1) as usize
    }

    /// The position at which a column's stretch ends. The last one takes all the rest.
    pub fn end_of(self, column: usize) -> u64 {
        let is_last = column + 1 >= self.column_count.into();
        (column as u64 + 1 + u64::from(is_last)) << self.stretch_order
    }

    /// Its entry in the map.
    pub fn encode(self) -> [u8; Self::ENCODED_BYTES] {
        let [low, high] = self.column_count.to_le_bytes();
        [low, high, self.stretch_order, self.set_order]
    }

    fn read(fields: &mut Fields<'_>) -> Result<Self, Malformed> {
        let slab = Self {
            column_count: fields.u16()?,
            stretch_order: fields.u8()?,
            set_order: fields.u8()?,
        };
        let is_sound = (1..=Self::MAX_COLUMNS).contains(&slab.column_count)
            && (6..=20).contains(&slab.stretch_order)
            && (6..=16).contains(&slab.set_order);
        require(is_sound || slab == Self::default(), "a slab of summaries has no valid shape")?;
        Ok(slab)
    }
}

/// What is known of a run of a value's bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cover {
    /// Nothing yet: the run is too short for a set of its own.
    Pending,
    /// Nothing, and a set would not help: it would be nearly full.
    Opaque,
    /// The sets of a slab hold the run's grams.
    Sets {
        /// The slab's place in the map.
        slot: u32,
        /// Where the run starts, counted through the slab's stretches.
        position: u32,
    },
}

/// Some consecutive bytes of a value. No gram that reaches from one run into the next is in a set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    /// Its length, which is not 0.
    pub length_bytes: u64,
    /// What is known of it.
    pub cover: Cover,
}

impl Run {
    /// The size of a run's entry in the map.
    pub const ENCODED_BYTES: usize = 16;

    /// A part of the run.
    pub fn slice(self, range: std::ops::Range<u64>) -> Self {
        let mut cover = self.cover;
        if let Cover::Sets { position, .. } = &mut cover {
            *position += range.start as u32;
        }
        Self { length_bytes: range.end - range.start, cover }
    }

    /// Its entry in the map.
    pub fn encode(self) -> [u8; Self::ENCODED_BYTES] {
        let (kind, position) = match self.cover {
            Cover::Pending => (0, 0),
            Cover::Opaque => (1, 0),
            Cover::Sets { slot, position } => (slot + 2, position),
        };
        (u128::from(self.length_bytes) | u128::from(kind) << 64 | u128::from(position) << 96)
            .to_le_bytes()
    }

    fn read(fields: &mut Fields<'_>, slabs: &[Slab]) -> Result<Self, Malformed> {
        let (length_bytes, kind, position) = (fields.u64()?, fields.u32()?, fields.u32()?);
        let cover = match kind {
            0 => Cover::Pending,
            1 => Cover::Opaque,
            _ => Cover::Sets { slot: kind - 2, position },
        };
        let fits = match cover {
            Cover::Sets { slot, .. } => slabs.get(slot as usize).is_some_and(|slab| {
                let last = usize::from(slab.column_count).checked_sub(1);
                let end = length_bytes.saturating_add(position.into());
                last.is_some_and(|last| end <= slab.end_of(last))
            }),
            _ => position == 0,
        };
        require(fits && length_bytes > 0, "a run of the summaries lies outside its slab")?;
        Ok(Self { length_bytes, cover })
    }
}

/// The count of slabs in 4 bytes, an entry for each, and then the runs of the value in order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Map {
    /// In the order of the slabs' bytes.
    pub slabs: Vec<Slab>,
    /// Their lengths add up to the value's.
    pub runs: Vec<Run>,
}

impl Map {
    /// The size of the count of slabs.
    pub const HEADER_BYTES: usize = 4;
    /// The most runs, and the most slabs.
    pub const MAX_ENTRIES: usize = 1 << 20;
    /// The size of the longest map.
    pub const MAX_BYTES: usize =
        Self::HEADER_BYTES + Self::MAX_ENTRIES * (Slab::ENCODED_BYTES + Run::ENCODED_BYTES);

    /// The map's bytes.
    pub fn encode(&self) -> Vec<u8> {
        let mut out = (self.slabs.len() as u32).to_le_bytes().to_vec();
        out.extend(self.slabs.iter().flat_map(|slab| slab.encode()));
        out.extend(self.runs.iter().flat_map(|run| run.encode()));
        out
    }

    /// Decodes the map of a value of `value_bytes`, whose slabs take `slab_bytes`.
    pub fn decode(bytes: &[u8], value_bytes: u64, slab_bytes: u64) -> Result<Self, Malformed> {
        let (mut fields, mut map) = (Fields(bytes), Self::default());
        for _ in 0..fields.u32()? {
            map.slabs.push(Slab::read(&mut fields)?);
        }
        while !fields.0.is_empty() {
            map.runs.push(Run::read(&mut fields, &map.slabs)?);
        }
        let is_short = map.slabs.len().max(map.runs.len()) <= Self::MAX_ENTRIES;
        require(is_short, "the map of the summaries is too long")?;
        let covered = map.runs.iter().try_fold(0u64, |sum, run| sum.checked_add(run.length_bytes));
        require(covered == Some(value_bytes), "the summaries do not cover the value")?;
        let listed_bytes: u64 = map.slabs.iter().map(|slab| slab.length_bytes()).sum();
        require(listed_bytes == slab_bytes, "the slabs of summaries differ from their map")?;
        Ok(map)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bytes::testing::{hex, patched, refusal};

    const GOLDEN: &str = "02000000   0000 00 00   0300 12 10
        0500000000000000 00000000 00000000   0000100000000000 01000000 00000000
        0000080000000000 03000000 07000000";
    const VALUE_BYTES: u64 = 5 + (3 << 19);

    #[test]
    fn the_hash_is_fixed_and_blind_to_case() {
        assert_eq!(Gram::new(*b"lobs"), Gram(0x7362_6F6Cu32.wrapping_mul(2_654_435_761)));
        assert_eq!(Gram::new(*b"LoBS"), Gram::new(*b"lobs"));
        assert_eq!([16, 6].map(|order| Gram(0xABCD_1234).bit(order)), [0xABCD, 0x2A]);
    }

    #[test]
    fn a_map_has_its_golden_bytes() {
        let slab = Slab { column_count: 3, stretch_order: 18, set_order: 16 };
        let sets = Cover::Sets { slot: 1, position: 7 };
        let runs = [(5, Cover::Pending), (1 << 20, Cover::Opaque), (1 << 19, sets)];
        let runs = runs.map(|(length_bytes, cover)| Run { length_bytes, cover }).to_vec();
        let map = Map { slabs: vec![Slab::default(), slab], runs };
        assert_eq!(map.encode(), hex(GOLDEN));
        assert_eq!(Map::decode(&hex(GOLDEN), VALUE_BYTES, 3 << 13), Ok(map));
    }

    #[test]
    fn unsound_maps_are_refused() {
        for (offset, byte, expected) in [
            (10, 21, "a slab of summaries has no valid shape"),
            (11, 17, "a slab of summaries has no valid shape"),
            (8, 4, "the slabs of summaries differ from their map"),
            (12, 6, "the summaries do not cover the value"),
            (12, 0, "a run of the summaries lies outside its slab"),
            (46, 16, "a run of the summaries lies outside its slab"),
            (52, 2, "a run of the summaries lies outside its slab"),
            (52, 4, "a run of the summaries lies outside its slab"),
        ] {
            let bytes = patched(&hex(GOLDEN), offset, &[byte]);
            assert_eq!(refusal(Map::decode(&bytes, VALUE_BYTES, 3 << 13)), expected);
        }
    }
}
