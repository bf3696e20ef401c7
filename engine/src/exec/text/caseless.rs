//! Searches UTF-8 in any letter case without folding it first.
//!
//! The cases of a letter nearly always have one length, so the bits that they agree on make a
//! sieve. A window is folded only if it holds an exception, such as the Kelvin sign for `k`.

use std::ops::ControlFlow;
use std::sync::LazyLock;

use memchr::memmem::Finder;

use super::mapping::{Mapping, fold_case};
use super::transcode::Transcoder;
use crate::blob::summary::{Clue, ClueBuilder};
use crate::charset::{Charset, starts_utf8_char};
use crate::exec::search::{Literal, Masked, Report, Searcher, common_prefix_bytes};

pub(super) const MAX_KEY_BYTES: u64 = 16 << 10;

/// Each character that folding changes, after what it becomes. Only the first two planes have any.
static UNFOLDINGS: LazyLock<Vec<(char, char)>> = LazyLock::new(|| {
    let pairs = ('\0'..'\u{20000}').map(|character| (fold_case(character), character));
    let mut pairs: Vec<_> = pairs.filter(|(folded, character)| folded != character).collect();
    pairs.sort_unstable();
    pairs
});

fn other_cases(folded: char) -> impl Iterator<Item = char> {
    let first = UNFOLDINGS.partition_point(|pair| pair.0 < folded);
    UNFOLDINGS[first..].iter().take_while(move |pair| pair.0 == folded).map(|pair| pair.1)
}

pub(super) struct Caseless {
    key: Vec<u8>,
    literal: Literal,
    masked: Masked,
    /// How the cases that have another length start.
    exceptions: Vec<Finder<'static>>,
    longest_bytes: usize,
}

impl Caseless {
    /// `key` is folded, and not empty.
    pub fn new(key: &[u8]) -> Self {
        let (mut masked, mut exceptions, mut longest_bytes) = (Masked::default(), Vec::new(), 0);
        for folded in Charset::UTF8.chars(key) {
            let (bytes, mut masks) = (folded.to_string().into_bytes(), [u8::MAX; 4]);
            let mut width = bytes.len();
            for other in other_cases(folded).map(|other| other.to_string().into_bytes()) {
                width = width.max(other.len());
                if other.len() == bytes.len() {
                    (0..bytes.len()).for_each(|at| masks[at] &= !(bytes[at] ^ other[at]));
                } else {
                    add_exception(&mut exceptions, other);
                }
            }
            bytes.iter().zip(masks).for_each(|(byte, mask)| masked.push(*byte, mask));
            longest_bytes += width;
        }
        let exceptions = exceptions.iter().map(|start| Finder::new(start).into_owned()).collect();
        Self { key: key.to_vec(), literal: Literal::new(key), masked, exceptions, longest_bytes }
    }

    fn search_folded(&self, window: &[u8], from: usize, report: Report<'_>) -> ControlFlow<()> {
        let char_starts = || (from..window.len()).filter(|at| starts_utf8_char(window[*at]));
        let folded = fold(&window[char_starts().next().unwrap_or(from)..]);
        // Folding is character for character, so counts carry a match back to the window.
        let (mut starts, mut passed_bytes) = (char_starts(), 0);
        self.literal.search(&folded, &mut |found| {
            let start = starts.nth(bytecount::num_chars(&folded[passed_bytes..found.start]));
            let end = starts.clone().nth(bytecount::num_chars(&self.key) - 1);
            passed_bytes = found.start + 1;
            report(start.unwrap_or(from)..end.unwrap_or(window.len()))
        })
    }
}

/// Characters that start with the same two bytes share one search.
fn add_exception(exceptions: &mut Vec<Vec<u8>>, bytes: Vec<u8>) {
    match exceptions.iter_mut().find(|known| known.get(..2) == bytes.get(..2)) {
        Some(known) => known.truncate(common_prefix_bytes(known, &bytes)),
        None => exceptions.push(bytes),
    }
}

/// The whole characters at the start of `bytes`, folded.
fn fold(bytes: &[u8]) -> Vec<u8> {
    let folder = Transcoder { from: Charset::UTF8, to: Charset::UTF8, mapping: Mapping::FoldCase };
    let mut folded = Vec::with_capacity(bytes.len());
    // UTF-8 lacks no character.
    let _ = folder.append(bytes, &mut folded);
    folded
}

impl Searcher for Caseless {
    fn longest_bytes(&self) -> usize {
        self.longest_bytes
    }

    fn clue(&self) -> Clue {
        let mut clue = ClueBuilder::default();
        for folded in Charset::UTF8.chars(&self.key) {
            let cases: Vec<_> = other_cases(folded).chain([folded]).map(String::from).collect();
            clue.push_one_of(&cases);
            if clue.is_full() {
                break;
            }
        }
        clue.finish()
    }

    fn search(&self, window: &[u8], report: Report<'_>) -> ControlFlow<()> {
        if self.exceptions.iter().any(|exception| exception.find(window).is_some()) {
            return self.search_folded(window, 0, report);
        }
        let rest = self.masked.sieve(window, |start| {
            let place = start..start + self.key.len();
            if fold(&window[place.clone()]) != self.key {
                return ControlFlow::Continue(());
            }
            report(place)
        })?;
        rest.map_or(ControlFlow::Continue(()), |from| self.search_folded(window, from, report))
    }
}
