//! The payload that an attempt at a transaction has written, kept so that a retry can share it.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use crate::blob::Locator;
use crate::catalog::Name;
use crate::error::Result;
use crate::pages::Pager;

/// Anything shorter is rewritten near a seam anyway.
const SHORTEST_BYTES: u64 = 16 << 10;

#[derive(Default)]
pub(super) struct Copies {
    /// Those of the last attempt, by length, in the order of their making.
    earlier: BTreeMap<u64, VecDeque<Locator>>,
    /// Those of this attempt, each with its rank in that order.
    made: BTreeMap<Name, Vec<(u64, Locator)>>,
    made_count: u64,
}

impl Copies {
    /// The long ranges of `value` that storing it must copy.
    pub fn needed(value: &Locator, pager: &Pager) -> Vec<Range<u64>> {
        // A long piece stands alone, since its short neighbours may be what the conflict was over.
        let mut ranges =
            value.ranges_where(|piece| !piece.is_stored_in(pager) && piece.len() < SHORTEST_BYTES);
        let mut offset = 0;
        for piece in value.pieces() {
            if !piece.is_stored_in(pager) {
                ranges.push(offset..offset + piece.len());
            }
            offset += piece.len();
        }
        ranges.retain(|range| range.end - range.start >= SHORTEST_BYTES);
        ranges
    }

    /// The same bytes as `value`, with earlier copies in place of `ranges` where they are equal.
    pub fn reuse(&mut self, value: &Locator, ranges: &[Range<u64>]) -> Result<Locator> {
        /// A retry mostly writes the same values in the same order, and may skip a few.
        const TRIES: usize = 8;
        let mut reused = value.clone();
        for range in ranges {
            let wanted = value.slice(range.clone());
            let Some(candidates) = self.earlier.get_mut(&wanted.len()) else { continue };
            for index in 0..candidates.len().min(TRIES) {
                if candidates[index].equals(&wanted)? {
                    reused = reused.splice(range.clone(), &candidates[index])?;
                    candidates.remove(index);
                    break;
                }
            }
        }
        Ok(reused)
    }

    /// Notes that `ranges` of `stored`, which is now the value of `name`, were copied.
    pub fn note(&mut self, name: &Name, stored: &Locator, ranges: Vec<Range<u64>>) {
        let copied_bytes: u64 = ranges.iter().map(|range| range.end - range.start).sum();
        if stored.len() - copied_bytes < SHORTEST_BYTES {
            self.forget(name);
        }
        for range in ranges {
            self.made.entry(name.clone()).or_default().push((self.made_count, stored.slice(range)));
            self.made_count += 1;
        }
    }

    /// Lets go of the pages of a value that is gone.
    pub fn forget(&mut self, name: &Name) {
        self.made.remove(name);
    }

    pub fn for_next_attempt(self) -> Self {
        let mut next = Self::default();
        let made: BTreeMap<u64, Locator> = self.made.into_values().flatten().collect();
        for copy in made.into_values() {
            next.earlier.entry(copy.len()).or_default().push_back(copy);
        }
        next
    }
}
