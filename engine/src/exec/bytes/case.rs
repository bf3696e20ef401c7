//! ASCII letter case in byte strings.

use std::ops::ControlFlow;

use crate::blob::summary::Clue;
use crate::blob::{Derived, Locator};
use crate::error::Result;
use crate::exec::lazy::{self, BLOCK_BYTES, Copier};
use crate::exec::search::{
    Literal, Masked, Offsets, Report, SHORT_NEEDLE_BYTES, Searcher, offsets, offsets_of_short,
};
use crate::pages::Chunk;

/// The bit in which the two cases of an ASCII letter differ.
const CASE_BIT: u8 = 0x20;

/// The offsets of `needle` in `value`, with ASCII letters in either case.
pub(in crate::exec) fn caseless_offsets(value: &Locator, needle: &Locator) -> Result<Offsets> {
    if (1..=SHORT_NEEDLE_BYTES).contains(&needle.len()) {
        return Ok(offsets_of_short(value, needle, AsciiCaseless::new));
    }
    let lowered = |value| recased(value, <[u8]>::make_ascii_lowercase);
    Ok(offsets(&lowered(value)?, &lowered(needle)?))
}

pub(in crate::exec) fn recased(value: &Locator, recase: fn(&mut [u8])) -> Result<Locator> {
    let recased = Recased { value: value.clone(), recase, copier: Copier::default() };
    if value.len() <= BLOCK_BYTES {
        return Ok(recased.bytes(0, value.len())?.into());
    }
    lazy::layer(recased, value.len(), lazy::depth(value))
}

struct Recased {
    value: Locator,
    recase: fn(&mut [u8]),
    copier: Copier,
}

impl Recased {
    fn bytes(&self, start: u64, count: u64) -> Result<Vec<u8>> {
        let mut bytes = self.copier.copy(&self.value, start..start + count)?;
        (self.recase)(&mut bytes);
        Ok(bytes)
    }
}

impl Derived for Recased {
    fn chunk(&self, start: u64, want_bytes: usize) -> Result<Chunk> {
        self.bytes(start, want_bytes as u64).map(Chunk::owned)
    }
}

struct AsciiCaseless {
    masked: Masked,
    lowered: Literal,
}

impl AsciiCaseless {
    fn new(needle: &[u8]) -> Self {
        let mut masked = Masked::default();
        for byte in needle {
            masked.push(*byte, if byte.is_ascii_alphabetic() { !CASE_BIT } else { u8::MAX });
        }
        Self { masked, lowered: Literal::new(&needle.to_ascii_lowercase()) }
    }
}

impl Searcher for AsciiCaseless {
    fn longest_bytes(&self) -> usize {
        self.masked.len()
    }

    fn clue(&self) -> Clue {
        self.lowered.clue()
    }

    fn search(&self, window: &[u8], report: Report<'_>) -> ControlFlow<()> {
        let rest = self.masked.sieve(window, |start| report(start..start + self.masked.len()))?;
        let Some(from) = rest else { return ControlFlow::Continue(()) };
        let lowered = window[from..].to_ascii_lowercase();
        self.lowered.search(&lowered, &mut |found| report(from + found.start..from + found.end))
    }
}
