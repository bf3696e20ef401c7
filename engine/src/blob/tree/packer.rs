//! Cutting bytes into blocks, and compressing those on all cores.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use lobstore_format::Compression;
use lobstore_format::v2::{Block, Entry};
use parking_lot::Mutex;

use crate::blob::codec::compress;
use crate::blob::zeros::are_zeros;
use crate::charset::{Charset, MAX_CHAR_BYTES};
use crate::error::Result;
use crate::threads::share_out_beside;

/// Longer blocks are a little smaller, and every short read pays for a whole one.
const BLOCK_BYTES: usize = 64 << 10;
/// A block may grow this far before it is split, so that a small insert leaves one block.
const LONGEST_BLOCK_BYTES: usize = BLOCK_BYTES * 5 / 4;
/// At a seam, a block shorter than this joins a neighbour.
pub(super) const SHORT_BLOCK_BYTES: u64 = BLOCK_BYTES as u64 / 2;
/// At the end of a value, a block shorter than this takes in what is appended.
pub(super) const FULL_BLOCK_BYTES: u64 = (BLOCK_BYTES - MAX_CHAR_BYTES) as u64;
/// Fewer bytes cannot save what their entry costs.
const FEWEST_PACKED_BYTES: usize = 128;
/// Fewer blocks are done before a thread would have started.
const BLOCKS_PER_THREAD: usize = 4;

/// What comes after the bytes that are being cut.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Follows {
    /// More of a stream, so only full blocks are cut.
    More,
    /// Another run. Nothing would ever fill a short block before it.
    Seam,
    /// The end of the value, where appends fill a short block.
    End,
}

/// A stretch of the bytes, and the entry for it: `None` if it is to be stored as it is.
pub(super) type Packed = (Range<usize>, Option<Entry>);

pub(super) struct Packer<'a> {
    pub compression: Compression,
    pub charset: Option<Charset>,
    pub bytes: &'a [u8],
    /// The place of the bytes in their blob, for errors.
    pub offset: u64,
}

impl Packer<'_> {
    /// Stretches from the first byte on. The calling thread does `meanwhile` while others compress.
    pub fn pack(&self, follows: Follows, meanwhile: impl FnOnce()) -> Result<Vec<Packed>> {
        let stretches = self.cut(follows)?;
        let (next, done) = (AtomicUsize::new(0), Mutex::new(Vec::with_capacity(stretches.len())));
        let work = || {
            while let Some((range, char_count)) = stretches.get(next.fetch_add(1, Relaxed)) {
                let entry = self.entry_of(&self.bytes[range.clone()], *char_count);
                done.lock().push((range.clone(), entry));
            }
        };
        share_out_beside(stretches.len() / BLOCKS_PER_THREAD, work, meanwhile);
        let mut done = done.into_inner();
        done.sort_unstable_by_key(|(range, _)| range.start);
        let mut packed = Vec::<Packed>::new();
        for (range, entry) in done {
            match (packed.last_mut(), entry?) {
                (Some((plain, None)), None) => plain.end = range.end,
                (_, entry) => packed.push((range, entry)),
            }
        }
        Ok(packed)
    }

    /// Each stretch holds whole characters (invariant 10), and comes with their count.
    fn cut(&self, follows: Follows) -> Result<Vec<(Range<usize>, u32)>> {
        let (mut stretches, mut start) = (Vec::new(), 0);
        loop {
            let want_bytes = match (self.bytes.len() - start, follows) {
                (0, _) | (..BLOCK_BYTES, Follows::More) => return Ok(stretches),
                (_, Follows::More) => BLOCK_BYTES,
                (left_bytes @ ..=LONGEST_BLOCK_BYTES, _) => left_bytes,
                (left_bytes, Follows::Seam) => BLOCK_BYTES.min(left_bytes / 2),
                (_, Follows::End) => BLOCK_BYTES,
            };
            let (length_bytes, char_count) = match self.charset {
                None => (want_bytes, 0),
                Some(charset) => match charset.measure(&self.bytes[start..start + want_bytes]) {
                    whole if whole.bytes > 0 => (whole.bytes, whole.chars as u32),
                    _ => return Err(charset.malformed_at(self.offset + start as u64)),
                },
            };
            stretches.push((start..start + length_bytes, char_count));
            start += length_bytes;
        }
    }

    /// The one entry for `bytes`, with no page yet, if that is smaller than they are.
    pub fn entry_of(&self, bytes: &[u8], char_count: u32) -> Result<Option<Entry>> {
        if bytes.len() < FEWEST_PACKED_BYTES {
            return Ok(None);
        }
        if are_zeros(bytes) {
            let (length_bytes, char_count) = (bytes.len() as u64, char_count.into());
            return Ok(Some(Entry::Zeros { length_bytes, char_count }));
        }
        let block = |stored| Block::new(self.compression, bytes.len() as u32, char_count, stored);
        Ok(compress(self.compression, bytes)?.map(block).map(Entry::Block))
    }
}
