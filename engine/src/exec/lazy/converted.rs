//! The result of a conversion that changes lengths. One pass learns where its blocks lie, and a
//! read converts its block again.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use parking_lot::Mutex;

use crate::blob::{Derived, Locator};
use crate::error::{Error, Result};
use crate::pages::Chunk;

/// About how much a conversion takes in one step.
pub(in crate::exec) const BLOCK_BYTES: u64 = 64 << 10;
/// Past this, every other checkpoint is dropped, so the index stays within 1 MiB.
const MAX_CHECKPOINTS: usize = 64 << 10;
const CACHED_BLOCKS: usize = 4;

/// A conversion that can start again wherever one of its steps ended.
pub(in crate::exec) trait Conversion: Send + Sync + 'static {
    /// Converts a block from `start`, and says where the next starts, which is further on.
    fn step(&self, start: u64) -> Result<(Locator, u64)>;

    /// The layers beneath the result.
    fn depth(&self) -> u32;
}

/// Takes steps from the start of `input` until its end is reached. Returns their output, and where
/// the last ended.
pub(in crate::exec) fn convert(
    conversion: &Arc<impl Conversion>,
    input: Range<u64>,
) -> Result<(Locator, u64)> {
    let mut checkpoints = Vec::new();
    let mut place = Checkpoint { input: input.start, output: 0 };
    let (mut step_count, mut stride) = (0_u64, 1);
    while place.input < input.end {
        if checkpoints.len() == MAX_CHECKPOINTS {
            checkpoints = checkpoints.into_iter().step_by(2).collect();
            stride *= 2;
        }
        if step_count.is_multiple_of(stride) {
            checkpoints.push(place);
        }
        let block = Block::at(place, &**conversion)?;
        if step_count == 0 && block.end.input >= input.end {
            return Ok((block.bytes, block.end.input));
        }
        place = block.end;
        step_count += 1;
        if place.output > Locator::MAX_BYTES {
            break;
        }
    }
    let converted =
        Converted { conversion: conversion.clone(), checkpoints, recent: Mutex::default() };
    Ok((super::layer(converted, place.output, conversion.depth())?, place.input))
}

/// Offsets at which a step starts.
#[derive(Clone, Copy, Default)]
struct Checkpoint {
    input: u64,
    output: u64,
}

#[derive(Clone)]
struct Block {
    bytes: Locator,
    end: Checkpoint,
}

impl Block {
    fn at(start: Checkpoint, conversion: &dyn Conversion) -> Result<Self> {
        let (bytes, input) = conversion.step(start.input)?;
        if input <= start.input {
            return Err(Error::invalid("a value changed while it was being converted"));
        }
        Ok(Self { end: Checkpoint { input, output: start.output + bytes.len() }, bytes })
    }

    fn start(&self) -> u64 {
        self.end.output - self.bytes.len()
    }
}

struct Converted {
    conversion: Arc<dyn Conversion>,
    checkpoints: Vec<Checkpoint>,
    recent: Mutex<VecDeque<Block>>,
}

impl Converted {
    fn block_holding(&self, offset: u64) -> Result<Block> {
        let passed = self.checkpoints.partition_point(|place| place.output <= offset);
        let mut place = self.checkpoints[..passed].last().copied().unwrap_or_default();
        for block in self.recent.lock().iter().filter(|block| block.start() <= offset) {
            if offset < block.end.output {
                return Ok(block.clone());
            }
            if block.end.input > place.input {
                place = block.end;
            }
        }
        loop {
            let block = Block::at(place, &*self.conversion)?;
            if offset < block.end.output {
                let mut recent = self.recent.lock();
                recent.truncate(CACHED_BLOCKS - 1);
                recent.push_front(block.clone());
                return Ok(block);
            }
            place = block.end;
        }
    }
}

impl Derived for Converted {
    fn chunk(&self, start: u64, want_bytes: usize) -> Result<Chunk> {
        let block = self.block_holding(start)?;
        block.bytes.chunk_at(start - block.start(), want_bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Turns each offset into its digits, and every fifth into nothing.
    struct Digits;

    fn digits(offset: u64) -> String {
        if offset.is_multiple_of(5) { String::new() } else { offset.to_string() }
    }

    impl Conversion for Digits {
        fn step(&self, start: u64) -> Result<(Locator, u64)> {
            Ok((digits(start).as_str().into(), start + 1))
        }

        fn depth(&self) -> u32 {
            0
        }
    }

    #[test]
    fn a_thinned_index_still_finds_every_block() {
        let input = 0..5 * MAX_CHECKPOINTS as u64;
        let expected: String = input.clone().map(digits).collect();
        let (value, _) = convert(&Arc::new(Digits), input).unwrap();
        let converted: &Converted = value.pieces().find_map(super::super::derived_as).unwrap();
        assert!(converted.checkpoints.len() <= MAX_CHECKPOINTS);
        assert_eq!(value.len(), expected.len() as u64);
        for start in (0..expected.len() - 99).step_by(997).rev() {
            let part = value.slice(start as u64..start as u64 + 99).to_vec().unwrap();
            assert_eq!(part, expected.as_bytes()[start..start + 99]);
        }
    }
}
