//! Converts between bytes and the form with a byte for each bit.

use std::ops::Range;

use crate::blob::{Derived, Locator, Piece};
use crate::error::Result;
use crate::exec::lazy::{self, Copier, derived_as};
use crate::pages::Chunk;

/// A shorter stretch is not worth a piece of its own.
const SHARED_BYTES: u64 = 64;

/// The bits of `bytes`, each as a byte.
struct Unpacked {
    bytes: Locator,
    depth: u32,
}

impl Derived for Unpacked {
    fn chunk(&self, start: u64, _want_bytes: usize) -> Result<Chunk> {
        let byte = self.bytes.chunk_at(start / 8, 1)?.first().copied().unwrap_or(0);
        Ok(Chunk::owned((start % 8..8).map(|bit| byte >> (7 - bit) & 1).collect()))
    }
}

/// The bits of `unpacked`, eight to a byte.
struct Packed {
    unpacked: Locator,
    copier: Copier,
}

impl Derived for Packed {
    fn chunk(&self, start: u64, want_bytes: usize) -> Result<Chunk> {
        let bits = self.unpacked.slice(start * 8..(start + want_bytes as u64) * 8);
        let (mut out, mut input) = (Vec::with_capacity(want_bytes), Vec::new());
        let mut used_bits = 0;
        for (stretch, range) in stretches(&bits) {
            // A byte on either side gives every output byte two to draw on.
            input.clear();
            input.push(0);
            let covering = range.start / 8..range.end.div_ceil(8);
            self.copier.append(&stretch.bytes, covering, &mut input)?;
            input.push(0);
            let (start, count) =
                (8 + (range.start % 8) as usize, (range.end - range.start) as usize);
            append_bits(&mut out, used_bits, &input, start..start + count);
            used_bits = (used_bits + count) % 8;
        }
        Ok(Chunk::owned(out))
    }
}

/// Appends the `bits` of `input` to `out`, of whose last byte `used_bits` are taken (0 for all).
fn append_bits(out: &mut Vec<u8>, used_bits: usize, input: &[u8], bits: Range<usize>) {
    let partial = if used_bits > 0 { out.pop().unwrap_or(0) } else { 0 };
    let (start, first) = (bits.start - used_bits, out.len());
    let total_bits = used_bits + bits.len();
    let input = &input[start / 8..][..total_bits.div_ceil(8) + 1];
    let shift = 8 - start % 8;
    let pairs = input.iter().zip(&input[1..]);
    out.extend(pairs.map(|(high, low)| (u16::from_be_bytes([*high, *low]) >> shift) as u8));
    out[first] = partial | (out[first] & (u8::MAX >> used_bits));
    if let Some(last) = out.last_mut() {
        *last &= u8::MAX << (total_bits.next_multiple_of(8) - total_bits);
    }
}

/// The bytes under each piece of an unpacked value, and which of their bits it takes.
fn stretches(unpacked: &Locator) -> impl Iterator<Item = (&Unpacked, Range<u64>)> {
    unpacked.pieces().filter_map(|piece| Some((derived_as(piece)?, piece.range.clone())))
}

fn wrapped(bytes: Locator) -> Result<Locator> {
    let length_bits = bytes.len() * 8;
    Locator::derived(Unpacked { depth: lazy::depth(&bytes), bytes }, length_bits)
}

/// The bits that a piece was packed from, if it was. Going back to them keeps round trips flat.
fn unwrapped(piece: &Piece) -> Option<Result<Locator>> {
    let packed: &Packed = derived_as(piece)?;
    let bits = packed.unpacked.slice(piece.range.start * 8..piece.range.end * 8);
    let padding_bits = piece.len() * 8 - bits.len();
    Some(wrapped(Locator::from(&[0])).and_then(|zeros| bits.concat(zeros.slice(..padding_bits))))
}

pub(super) fn unpack(bytes: Locator) -> Result<Locator> {
    let mut unpacked = Locator::default();
    let (mut done, mut offset) = (0, 0);
    for piece in bytes.pieces() {
        if let Some(bits) = unwrapped(piece) {
            unpacked = unpacked.concat(wrapped(bytes.slice(done..offset))?)?.concat(bits?)?;
            done = offset + piece.len();
        }
        offset += piece.len();
    }
    unpacked.concat(wrapped(bytes.slice(done..))?)
}

pub(super) fn pack(unpacked: &Locator) -> Result<Locator> {
    let depth = stretches(unpacked).map(|(stretch, _)| stretch.depth).max().unwrap_or(0);
    let packed = Packed { unpacked: unpacked.clone(), copier: Copier::default() };
    let shifted = lazy::layer(packed, unpacked.len().div_ceil(8), depth)?;
    let (mut bytes, mut offset_bits) = (Locator::default(), 0_u64);
    for (stretch, range) in stretches(unpacked) {
        let whole = stretch.bytes.slice(range.start.div_ceil(8)..range.end / 8);
        if range.start % 8 == offset_bits % 8 && whole.len() >= SHARED_BYTES {
            let gap = shifted.slice(bytes.len()..offset_bits.div_ceil(8));
            bytes = bytes.concat(gap)?.concat(whole)?;
        }
        offset_bits += range.end - range.start;
    }
    bytes.concat(shifted.slice(bytes.len()..))
}
