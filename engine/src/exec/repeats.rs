//! A value that is another one over and over.

use super::lazy;
use crate::blob::{CHUNK_BYTES, Derived, Locator, Piece};
use crate::error::Result;
use crate::pages::Chunk;

/// A shorter unit is written out in memory up to this length.
const BLOCK_BYTES: u64 = CHUNK_BYTES as u64 / 2;

struct Repeated {
    block: Locator,
}

impl Derived for Repeated {
    fn chunk(&self, start: u64, want_bytes: usize) -> Result<Chunk> {
        self.block.chunk_at(start % self.block.len(), want_bytes)
    }
}

pub fn repeat(unit: &Locator, count: u64) -> Result<Locator> {
    let length_bytes = unit.len().saturating_mul(count);
    let block = match unit.len() {
        _ if length_bytes == 0 => return Ok(Locator::default()),
        ..BLOCK_BYTES => {
            unit.to_vec()?.repeat(count.min(BLOCK_BYTES.div_ceil(unit.len())) as usize).into()
        }
        _ => unit.clone(),
    };
    if block.len() == length_bytes {
        return Ok(block);
    }
    let depth = lazy::depth(&block);
    lazy::layer(Repeated { block }, length_bytes, depth)
}

/// What `piece` is a repetition of, from its first byte on, if it is one.
pub fn period_of(piece: &Piece) -> Option<Result<Locator>> {
    let Repeated { block } = lazy::derived_as(piece)?;
    let phase = piece.range.start % block.len();
    Some(
        block.slice(phase..).concat(block.slice(..phase)).map(|period| period.slice(..piece.len())),
    )
}
