//! The one question that every search asks: where can a match start?

use std::ops::Range;

use super::clue::Clue;
use crate::blob::{Locator, Origin};

/// The ranges of a value in which a match can start, made by [`Locator::candidates`].
///
/// They ascend and do not overlap, though they may touch. A match may reach past the end of its
/// range. Summaries are read only as ranges are asked for, and where one is missing or unreadable
/// its bytes are a candidate, so nothing here fails. What is passed over counts as skipped.
pub(crate) struct Candidates {
    value: Locator,
    #[allow(dead_code, reason = "no value has summaries yet")]
    clue: Clue,
    offset: u64,
}

impl Candidates {
    /// The first range from `offset` on, which may lie before the ranges given so far.
    pub fn first_from(&mut self, offset: u64) -> Option<Range<u64>> {
        self.offset = self.value.len();
        Some(offset..self.value.len()).filter(|range| !range.is_empty())
    }
}

impl Iterator for Candidates {
    type Item = Range<u64>;

    fn next(&mut self) -> Option<Range<u64>> {
        self.first_from(self.offset)
    }
}

impl Locator {
    /// Where a match that fits `clue` can start. Whoever then looks there calls
    /// [`Locator::count_searched`].
    pub(crate) fn candidates(&self, clue: Clue) -> Candidates {
        Candidates { value: self.clone(), clue, offset: 0 }
    }

    /// Adds `range` to the bytes searched, in the counters of the stores that hold it. A value
    /// that fits in its record is in memory, and counts nowhere.
    pub(crate) fn count_searched(&self, range: Range<u64>) {
        for piece in self.slice(range).pieces() {
            if let Origin::Stored(stored) = &piece.origin {
                stored.pages.pager.count_search(piece.len(), 0);
            }
        }
    }
}
