//! Summaries: for each stretch of a value, the set of its hashed 4-grams.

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
