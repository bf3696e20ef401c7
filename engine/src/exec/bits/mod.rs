//! Bit strings.

mod packed;
mod position;

use std::cmp::Ordering;
use std::fmt;
use std::ops::RangeBounds;

use crate::blob::Locator;
use crate::error::Result;

/// An immutable string of bits, of any length. The first is the high bit of the first byte.
///
/// As with a [`Locator`], slicing and joining copy nothing and read nothing, at any bit offset.
///
/// ```
/// use lobstore::Bits;
///
/// let bits = Bits::new(&[0b0011_0101, 0b1011_0000], 12)?;
/// assert_eq!(bits.position(&Bits::new(&[0b1011_0000], 4)?)?, Some(5));
/// let joined = bits.slice(2..5).concat(&bits.slice(10..))?;
/// assert_eq!(joined.len(), 5);
/// assert_eq!(joined.to_locator()?.to_vec()?, [0b1101_1000]);
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Bits {
    /// A value with one byte for each bit. Its rope does the slicing and joining, and keeps long
    /// chains flat; reads go round it to the packed bytes.
    unpacked: Locator,
}

impl Bits {
    /// The first `length_bits` bits of `bytes`, or all if it has fewer.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Limit`](crate::ErrorKind::Limit) for more than [`Locator::MAX_BYTES`] bits,
    /// here and in every call that makes a longer string.
    pub fn new(bytes: impl Into<Locator>, length_bits: u64) -> Result<Self> {
        let bytes = bytes.into().slice(..length_bits.div_ceil(8));
        Ok(Self { unpacked: packed::unpack(bytes)?.slice(..length_bits) })
    }

    /// All the bits of `bytes`.
    pub fn from_bytes(bytes: impl Into<Locator>) -> Result<Self> {
        Self::new(bytes, u64::MAX)
    }

    /// A run of zero bits that takes no memory.
    pub fn zeros(length_bits: u64) -> Result<Self> {
        Self::new(Locator::zeros(length_bits.div_ceil(8))?, length_bits)
    }

    /// The length in bits.
    pub fn len(&self) -> u64 {
        self.unpacked.len()
    }

    /// Whether the string has no bits.
    pub fn is_empty(&self) -> bool {
        self.unpacked.is_empty()
    }

    /// The bits at `range`, clipped to the string.
    pub fn slice(&self, range: impl RangeBounds<u64>) -> Self {
        Self { unpacked: self.unpacked.slice(range) }
    }

    /// This string followed by `other`.
    pub fn concat(&self, other: &Self) -> Result<Self> {
        Ok(Self { unpacked: self.unpacked.concat(&other.unpacked)? })
    }

    /// This string with `range`, clipped to it, replaced.
    pub fn splice(&self, range: impl RangeBounds<u64>, replacement: &Self) -> Result<Self> {
        Ok(Self { unpacked: self.unpacked.splice(range, &replacement.unpacked)? })
    }

    /// The bits as bytes, with zero bits to fill the last. Stored stretches that keep their place
    /// within a byte stay shared; others are shifted as they are read.
    pub fn to_locator(&self) -> Result<Locator> {
        packed::pack(&self.unpacked)
    }

    /// Orders two strings bit by bit. A proper prefix sorts first.
    pub fn compare(&self, other: &Self) -> Result<Ordering> {
        let (left, right) = (self.slice(..other.len()), other.slice(..self.len()));
        Ok(left.to_locator()?.compare(right.to_locator()?)?.then(self.len().cmp(&other.len())))
    }

    /// Whether two strings have the same bits. It reads nothing if their lengths differ.
    pub fn equals(&self, other: &Self) -> Result<bool> {
        Ok(self.len() == other.len() && self.compare(other)?.is_eq())
    }
}

impl fmt::Debug for Bits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Bits({} bits)", self.len())
    }
}
