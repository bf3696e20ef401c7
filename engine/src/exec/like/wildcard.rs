//! Searches for a segment with `_` in it, by the shift-and automaton: bit `i` of the state says
//! that the segment's first `i + 1` bytes match up to here.

use std::ops::{ControlFlow, Range};

use memchr::memmem::Finder;

use super::glob::{Glob, Run, Unit};
use crate::blob::summary::{Clue, ClueBuilder};
use crate::exec::search::{Report, Searcher};

/// The automaton runs at least this far before the prefilter is asked again. The distance doubles
/// each time that the prefilter skips less.
const SHORTEST_STRETCH_BYTES: usize = 32;

pub(super) struct Wildcard {
    unit: Unit,
    unit_count: usize,
    longest_bytes: usize,
    word_count: usize,
    /// For each byte, the states that it may enter.
    entries: Vec<u64>,
    /// The states of `_`, which last through the later bytes of a character.
    lasting: Vec<u64>,
    last_state: usize,
    /// The longest literal run, and the most bytes that a match has before it.
    anchor: Finder<'static>,
    anchor_reach_bytes: usize,
    clue: Clue,
}

impl Wildcard {
    /// `part` starts with a literal byte.
    pub fn new(glob: &Glob, part: Range<usize>) -> Self {
        let word_count = part.len().div_ceil(64);
        let (mut entries, mut lasting) = (vec![0; 256 * word_count], vec![0; word_count]);
        for (state, byte) in glob.bytes(part.clone()).iter().enumerate() {
            let is_any = glob.is_wildcard(part.start + state);
            let words = if is_any { &mut lasting } else { &mut entries };
            let row = if is_any { 0 } else { usize::from(*byte) * word_count };
            words[row + state / 64] |= 1 << (state % 64);
        }
        for (byte, row) in (0..=u8::MAX).zip(entries.chunks_mut(word_count)) {
            if glob.unit.starts_with(byte) {
                row.iter_mut().zip(&lasting).for_each(|(word, any)| *word |= any);
            }
        }
        let literals = glob.runs(part.clone()).filter_map(|(start, run)| match run {
            Run::Literal(bytes) => Some((start, bytes)),
            Run::Any(_) => None,
        });
        let (anchor_start, anchor) =
            literals.max_by_key(|(_, bytes)| bytes.len()).unwrap_or((part.start, &[]));
        let mut clue = ClueBuilder::default();
        for (_, run) in glob.runs(part.clone()) {
            match run {
                Run::Literal(bytes) => clue.push_bytes(bytes),
                Run::Any(count) => clue.push_unknown((count * glob.unit.longest_bytes()) as u64),
            }
        }
        Self {
            clue: clue.finish(),
            unit: glob.unit,
            unit_count: glob.unit_count(part.clone()) as usize,
            longest_bytes: glob.longest_bytes(part.clone()),
            word_count,
            entries,
            lasting,
            last_state: part.len() - 1,
            anchor: Finder::new(anchor).into_owned(),
            anchor_reach_bytes: glob.longest_bytes(part.start..anchor_start),
        }
    }

    /// Generic over the state, so that a short one lives in registers.
    fn run(
        &self,
        mut state: impl AsMut<[u64]>,
        window: &[u8],
        report: Report<'_>,
    ) -> ControlFlow<()> {
        let state = state.as_mut();
        let word_count = state.len();
        let lasting = &self.lasting[..word_count];
        let last_bit = 1 << (self.last_state % 64);
        let (mut at, mut stretch_bytes) = (0, SHORTEST_STRETCH_BYTES);
        while at < window.len() {
            if state.iter().all(|word| *word == 0) {
                let Some(distance) = self.anchor.find(&window[at..]) else { break };
                let skipped = distance.saturating_sub(self.anchor_reach_bytes);
                at += skipped;
                let has_paid = skipped >= SHORTEST_STRETCH_BYTES;
                stretch_bytes = if has_paid { SHORTEST_STRETCH_BYTES } else { stretch_bytes * 2 };
            }
            for byte in &window[at..window.len().min(at + stretch_bytes)] {
                let entries = &self.entries[usize::from(*byte) * word_count..][..word_count];
                let inside = if self.unit.starts_with(*byte) { 0 } else { u64::MAX };
                let mut carry = 1;
                for index in 0..word_count {
                    let old = state[index];
                    state[index] =
                        ((old << 1 | carry) & entries[index]) | (old & (lasting[index] & inside));
                    carry = old >> 63;
                }
                at += 1;
                if state[word_count - 1] & last_bit != 0 {
                    report(self.start_of_match(&window[..at])..at)?;
                }
            }
        }
        ControlFlow::Continue(())
    }

    #[cold]
    fn start_of_match(&self, passed: &[u8]) -> usize {
        let mut starts = (0..passed.len()).rev().filter(|at| self.unit.starts_with(passed[*at]));
        starts.nth(self.unit_count.saturating_sub(1)).unwrap_or(0)
    }
}

impl Searcher for Wildcard {
    fn longest_bytes(&self) -> usize {
        self.longest_bytes
    }

    fn clue(&self) -> Clue {
        self.clue.clone()
    }

    fn search(&self, window: &[u8], report: Report<'_>) -> ControlFlow<()> {
        match self.word_count {
            1 => self.run([0; 1], window, report),
            2 => self.run([0; 2], window, report),
            3 => self.run([0; 3], window, report),
            4 => self.run([0; 4], window, report),
            count => self.run(vec![0; count], window, report),
        }
    }
}
