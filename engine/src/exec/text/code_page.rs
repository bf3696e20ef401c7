//! Searches a single-byte set under a folding collation, in its own bytes.

use std::ops::ControlFlow;

use super::mapping::Mapping;
use crate::blob::summary::{Clue, ClueBuilder};
use crate::charset::{Charset, Collation};
use crate::exec::search::{Literal, Masked, Report, Searcher};

/// What a collation makes of each byte of a set.
pub(super) struct Folding {
    keys: [Option<char>; 256],
    /// For each byte, the lowest that has the same key.
    folded: [u8; 256],
}

impl Folding {
    /// None unless each character of the set is one byte, and counts under the collation.
    pub fn new(charset: Charset, collation: Collation) -> Option<Self> {
        if !charset.is_single_byte() {
            return None;
        }
        let (mut keys, mut pairs) = ([None; 256], Vec::with_capacity(256));
        for byte in 0..=u8::MAX {
            if let Some(character) = charset.chars(&[byte]).next() {
                let key = Mapping::from(collation).apply(character)?;
                keys[usize::from(byte)] = Some(key);
                pairs.push((key, byte));
            }
        }
        pairs.sort_unstable();
        let mut folded = std::array::from_fn(|byte| byte as u8);
        for alike in pairs.chunk_by(|left, right| left.0 == right.0) {
            alike.iter().for_each(|(_, byte)| folded[usize::from(*byte)] = alike[0].1);
        }
        Some(Self { keys, folded })
    }

    /// The folded bytes that match `key`, or None if the set cannot spell it.
    pub fn spell(&self, key: &[u8]) -> Option<Vec<u8>> {
        let byte_of = |key| self.keys.iter().position(|own| *own == Some(key));
        Charset::UTF8.chars(key).map(|key| byte_of(key).map(|byte| byte as u8)).collect()
    }

    fn fold(&self, bytes: &[u8]) -> impl Iterator<Item = u8> {
        bytes.iter().map(|byte| self.folded[usize::from(*byte)])
    }
}

pub(super) struct CodePageCaseless {
    folding: Folding,
    needle: Vec<u8>,
    masked: Masked,
    literal: Literal,
}

impl CodePageCaseless {
    /// `needle` is folded, and not empty.
    pub fn new(folding: Folding, needle: &[u8]) -> Self {
        let mut masks = [u8::MAX; 256];
        for (byte, folded) in (0..=u8::MAX).zip(folding.folded) {
            masks[usize::from(folded)] &= !(byte ^ folded);
        }
        let mut masked = Masked::default();
        needle.iter().for_each(|byte| masked.push(*byte, masks[usize::from(*byte)]));
        Self { folding, needle: needle.to_vec(), masked, literal: Literal::new(needle) }
    }
}

impl Searcher for CodePageCaseless {
    fn longest_bytes(&self) -> usize {
        self.needle.len()
    }

    fn clue(&self) -> Clue {
        let mut clue = ClueBuilder::default();
        for folded in self.needle.iter().take(256) {
            let alike = (0..=u8::MAX).zip(self.folding.folded).filter(|pair| pair.1 == *folded);
            clue.push_one_of(&Vec::from_iter(alike.map(|(byte, _)| [byte])));
        }
        clue.finish()
    }

    fn search(&self, window: &[u8], report: Report<'_>) -> ControlFlow<()> {
        let rest = self.masked.sieve(window, |start| {
            let place = start..start + self.needle.len();
            match self.folding.fold(&window[place.clone()]).eq(self.needle.iter().copied()) {
                true => report(place),
                false => ControlFlow::Continue(()),
            }
        })?;
        let Some(from) = rest else { return ControlFlow::Continue(()) };
        let folded: Vec<u8> = self.folding.fold(&window[from..]).collect();
        self.literal.search(&folded, &mut |found| report(from + found.start..from + found.end))
    }
}
