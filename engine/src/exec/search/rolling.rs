//! Karp and Rabin's search: linear on any data, in constant memory.

use std::io::{BufRead, Seek, SeekFrom};

use crate::blob::{Locator, Reader};
use crate::error::Result;

const PRIME: u64 = (1 << 61) - 1;

/// The offsets at which a value's hash equals a needle's. The base is random, so no data is slow
/// on purpose.
pub(super) struct RollingMatches {
    base: u64,
    wanted_hash: u64,
    /// For each byte, what cancels it once it is a needle's length behind.
    cancellations: Vec<u64>,
    /// The hash of the needle's length of bytes at `start`.
    hash: u64,
    start: u64,
    is_start_reported: bool,
    leaving: Reader,
    entering: Reader,
}

impl RollingMatches {
    /// The needle fits in the value at `start`.
    pub fn new(value: &Locator, needle: &Locator, start: u64) -> Result<Self> {
        let base = fastrand::u64(256..PRIME);
        let weight = power(base, needle.len());
        let (mut leaving, mut entering) = (value.reader(), value.reader());
        leaving.seek(SeekFrom::Start(start))?;
        entering.seek(SeekFrom::Start(start + needle.len()))?;
        Ok(Self {
            base,
            wanted_hash: hash_of(needle, base)?,
            cancellations: (0..256).map(|byte| PRIME - multiply_add(weight, byte, 0)).collect(),
            hash: hash_of(&value.slice(start..start + needle.len()), base)?,
            start,
            is_start_reported: false,
            leaving,
            entering,
        })
    }

    pub fn next(&mut self) -> Result<Option<u64>> {
        while self.is_start_reported || self.hash != self.wanted_hash {
            let mut count = 0;
            for (old, new) in self.leaving.fill_buf()?.iter().zip(self.entering.fill_buf()?) {
                let change = self.cancellations[usize::from(*old)] + u64::from(*new);
                self.hash = multiply_add(self.hash, self.base, change);
                count += 1;
                if self.hash == self.wanted_hash {
                    break;
                }
            }
            if count == 0 {
                return Ok(None);
            }
            self.leaving.consume(count);
            self.entering.consume(count);
            self.start += count as u64;
            self.is_start_reported = false;
        }
        self.is_start_reported = true;
        Ok(Some(self.start))
    }
}

fn hash_of(value: &Locator, base: u64) -> Result<u64> {
    value.chunks().try_fold(0, |hash, chunk| {
        Ok(chunk?.iter().fold(hash, |hash, byte| multiply_add(hash, base, u64::from(*byte))))
    })
}

#[inline]
fn multiply_add(left: u64, right: u64, addend: u64) -> u64 {
    let product = u128::from(left) * u128::from(right);
    let sum = (product as u64 & PRIME) + (product >> 61) as u64 + addend;
    let sum = (sum & PRIME) + (sum >> 61);
    if sum >= PRIME { sum - PRIME } else { sum }
}

fn power(base: u64, exponent: u64) -> u64 {
    (0..u64::BITS).rev().fold(1, |result, bit| {
        let square = multiply_add(result, result, 0);
        if exponent >> bit & 1 == 1 { multiply_add(square, base, 0) } else { square }
    })
}
