//! What a search knows of its matches, in the terms of summaries.

use lobstore_format::summary::{GRAM_BYTES, Gram, OVERLAP_BYTES, fold};

/// Each gram costs a page of each slab, and more than these rule out little more.
const MAX_GRAMS: usize = 32;
/// With more alternatives than this, asking the summaries costs about as much as reading.
const MAX_ALTERNATIVES: usize = 64;
/// Grams are taken from about this much of the start of a match.
const HEAD_BYTES: u64 = 1 << 10;

/// The grams that every match must hold. The default knows of none, and rules nothing out.
#[derive(Clone, Debug, Default)]
pub(crate) struct Clue {
    /// A match has all the grams of one of these, within [`OVERLAP_BYTES`]. None is empty.
    pub(super) alternatives: Vec<Vec<Gram>>,
    /// The most bytes of a match that come before the first of those grams.
    pub(super) lead_bytes: u64,
}

impl Clue {
    /// For matches that start with `bytes`, exactly or with ASCII letters in either case.
    pub fn literal(bytes: &[u8]) -> Self {
        let mut builder = ClueBuilder::default();
        builder.push_bytes(bytes);
        builder.finish()
    }

    /// For matches that fit at least one of `clues`.
    pub fn any(clues: impl IntoIterator<Item = Self>) -> Self {
        let mut any = Self::default();
        for clue in clues {
            if !clue.is_telling() {
                return Self::default();
            }
            any.lead_bytes = any.lead_bytes.max(clue.lead_bytes);
            for grams in clue.alternatives {
                if !any.alternatives.contains(&grams) {
                    any.alternatives.push(grams);
                }
            }
            if any.alternatives.len() > MAX_ALTERNATIVES {
                return Self::default();
            }
        }
        any
    }

    /// Whether it can rule anything out.
    pub fn is_telling(&self) -> bool {
        !self.alternatives.is_empty()
    }
}

/// Makes a [`Clue`] from the parts of a match, from its start on.
#[derive(Default)]
pub(crate) struct ClueBuilder {
    /// Each gram, after the most bytes that can come before it.
    grams: Vec<(u64, Gram)>,
    longest_bytes: u64,
    /// The last bytes, of which so many are known.
    recent: [u8; GRAM_BYTES],
    known_count: usize,
}

impl ClueBuilder {
    /// These bytes come next, with ASCII letters in either case.
    pub fn push_bytes(&mut self, bytes: &[u8]) {
        for byte in bytes {
            if self.is_full() {
                return;
            }
            self.recent.rotate_left(1);
            self.recent[GRAM_BYTES - 1] = *byte;
            self.longest_bytes += 1;
            self.known_count += 1;
            if self.known_count >= GRAM_BYTES {
                self.grams.push((self.longest_bytes - GRAM_BYTES as u64, Gram::new(self.recent)));
            }
        }
    }

    /// One of `spellings` comes next, such as the cases of a letter. They must be all that can.
    pub fn push_one_of(&mut self, spellings: &[impl AsRef<[u8]>]) {
        let spellings = || spellings.iter().map(AsRef::as_ref);
        let longest = spellings().max_by_key(|bytes| bytes.len()).unwrap_or_default();
        if spellings().any(|bytes| bytes.len() != longest.len()) {
            return self.push_unknown(longest.len() as u64);
        }
        for (index, byte) in longest.iter().enumerate() {
            match spellings().all(|bytes| fold(bytes[index]) == fold(*byte)) {
                true => self.push_bytes(&[*byte]),
                false => self.push_unknown(1),
            }
        }
    }

    /// Any bytes come next, up to so many.
    pub fn push_unknown(&mut self, longest_bytes: u64) {
        self.longest_bytes = self.longest_bytes.saturating_add(longest_bytes);
        self.known_count = 0;
    }

    /// Whether further parts would be ignored.
    pub fn is_full(&self) -> bool {
        self.longest_bytes >= HEAD_BYTES
    }

    /// Takes the most varied grams that lie close enough together to be in one summary.
    pub fn finish(self) -> Clue {
        let mut best = Clue::default();
        let mut best_count = 0;
        for first in (0..self.grams.len()).step_by(MAX_GRAMS / 2) {
            let lead_bytes = self.grams[first].0;
            let is_near = |at: u64| at + GRAM_BYTES as u64 <= lead_bytes + OVERLAP_BYTES as u64;
            let near = self.grams[first..].iter().take_while(|(at, _)| is_near(*at));
            let mut grams: Vec<_> = near.map(|(_, gram)| *gram).collect();
            grams.sort_unstable();
            grams.dedup();
            grams.truncate(MAX_GRAMS);
            if grams.len() > best_count {
                best_count = grams.len();
                best = Clue { alternatives: vec![grams], lead_bytes };
            }
            if best_count == MAX_GRAMS {
                break;
            }
        }
        best
    }
}
