//! Finding a place in the base by its bytes.
//!
//! The base is sampled at multiples of a power of two, and the stream is probed at every 15th byte.
//! The two strides share no factor, so in a common run as long as their product a probe falls on a
//! sample, however far the run has moved.

use std::collections::HashMap;
use std::ops::Range;

use super::base::next_chunk;
use crate::blob::{CHUNK_BYTES, Locator};
use crate::error::Result;

pub(crate) const SAMPLE_BYTES: usize = 256;
pub(super) const PROBE_STRIDE: usize = 15;
const SHORTEST_STRIDE: u64 = 1024;
/// A longer base gets a longer stride, which bounds the memory.
const MOST_SAMPLES: u64 = 1 << 19;
const FILTER_BITS_PER_SAMPLE: usize = 32;

/// A hash of eight words spread over the sample, since neighbours in a log say much the same.
#[inline]
pub(crate) fn fingerprint(sample: &[u8; SAMPLE_BYTES]) -> u64 {
    const FACTOR: u64 = 0x9E37_79B9_7F4A_7C15;
    let word = |at: usize| sample[at..].first_chunk().map_or(0, |word| u64::from_le_bytes(*word));
    let mix = |hash: u64, at: usize| {
        let product = u128::from(hash ^ word(at)) * u128::from(FACTOR);
        (product >> 64) as u64 ^ product as u64 ^ word(at + 35).rotate_left(23)
    };
    let hash = mix(mix(mix(mix(FACTOR, 0), 71), 142), 213).wrapping_mul(FACTOR);
    hash ^ hash >> 32
}

pub(super) struct Samples {
    pub range: Range<u64>,
    /// Turns most probes away, and is small enough for the processor's cache.
    filter: Vec<u64>,
    offsets: HashMap<u64, u64>,
}

impl Samples {
    pub fn of(base: &Locator, range: Range<u64>) -> Result<Self> {
        let part = base.slice(range.clone());
        let stride = part.len().div_ceil(MOST_SAMPLES).next_power_of_two().max(SHORTEST_STRIDE);
        let count = part.len().div_ceil(stride) as usize;
        let filter = vec![0; (count * FILTER_BITS_PER_SAMPLE / 64).next_power_of_two()];
        let mut samples = Self { range, filter, offsets: HashMap::with_capacity(count) };
        let mut start = 0;
        while start < part.len() {
            let end = samples.add_all(&part, start, stride)?;
            // The scan stops early only at damage.
            start = (end + CHUNK_BYTES as u64).next_multiple_of(stride);
        }
        Ok(samples)
    }

    /// Samples `part` from `start` on, and returns where that ended.
    fn add_all(&mut self, part: &Locator, start: u64, stride: u64) -> Result<u64> {
        let (mut chunks, mut offset) = (part.slice(start..).chunks(), start);
        let (mut next, mut sample) = (start, Vec::with_capacity(SAMPLE_BYTES));
        while let Some(chunk) = next_chunk(&mut chunks)? {
            let end = offset + chunk.len() as u64;
            while next < end {
                let rest = &chunk[(next + sample.len() as u64 - offset) as usize..];
                sample.extend_from_slice(&rest[..rest.len().min(SAMPLE_BYTES - sample.len())]);
                let Some(whole) = sample.first_chunk() else { break };
                self.add(fingerprint(whole), self.range.start + next);
                sample.clear();
                next += stride;
            }
            offset = end;
        }
        Ok(offset)
    }

    fn bit_of(&self, fingerprint: u64) -> (usize, u64) {
        ((fingerprint >> 6) as usize & (self.filter.len() - 1), 1 << (fingerprint & 63))
    }

    fn add(&mut self, fingerprint: u64, offset: u64) {
        let (word, bit) = self.bit_of(fingerprint);
        self.filter[word] |= bit;
        self.offsets.entry(fingerprint).or_insert(offset);
    }

    /// The first probe in `probes` that looks like a sample, and that sample's place in the base.
    pub fn find(&self, bytes: &[u8], probes: Range<usize>) -> Option<(usize, u64)> {
        probes.step_by(PROBE_STRIDE).find_map(|at| {
            let fingerprint = fingerprint(bytes.get(at..)?.first_chunk()?);
            let (word, bit) = self.bit_of(fingerprint);
            (self.filter[word] & bit != 0).then(|| Some((at, *self.offsets.get(&fingerprint)?)))?
        })
    }

    /// Drops the sample that `bytes` start with. Each may mislead once, which bounds the work on
    /// repetitive data.
    pub fn forget(&mut self, bytes: &[u8]) {
        if let Some(sample) = bytes.first_chunk() {
            self.offsets.remove(&fingerprint(sample));
        }
    }
}
