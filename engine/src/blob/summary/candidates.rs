//! The one question that every search asks: where can a match start?

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use lobstore_format::summary::{Cover, OVERLAP_BYTES};

use super::clue::Clue;
use super::index::{Index, summarised};
use super::set::Bits;
use crate::blob::{Locator, Stored};

/// Reading this much costs less than asking a slab. A search starts by doing so, which keeps an
/// early match early.
const CHEAP_BYTES: u64 = 16 << 10;
/// The most that is gathered into one range from pieces with no summaries.
const GATHERED_BYTES: u64 = 4 << 20;
/// How many maps, and how many answers of slabs, are kept.
const REMEMBERED: usize = 64;

/// The ranges of a value in which a match can start.
///
/// They ascend and do not overlap, though they may touch. A match may reach past the end of its
/// range. Summaries are read only as ranges are asked for, and where one is missing or unreadable
/// its bytes are a candidate, so nothing here fails. What is passed over counts as skipped.
pub(crate) struct Candidates {
    value: Locator,
    clue: Clue,
    offset: u64,
    /// The end of the furthest range given, up to which skipped bytes are counted.
    reached: u64,
    /// By the address of a stored value, which `value` keeps alive.
    indexes: HashMap<usize, Option<Arc<Index>>>,
    /// By that address and a slot, the columns that have the clue's grams.
    hits: HashMap<(usize, u32), Option<Bits>>,
}

impl Candidates {
    /// For matches that fit `clue`. Whoever then looks there calls [`Locator::count_searched`].
    pub fn new(value: &Locator, clue: Clue) -> Self {
        let (indexes, hits) = Default::default();
        Self { value: value.clone(), clue, offset: 0, reached: 0, indexes, hits }
    }

    /// The first range from `offset` on, which may lie before the ranges given so far.
    pub fn first_from(&mut self, offset: u64) -> Option<Range<u64>> {
        let (length, mut at) = (self.value.len(), offset);
        let mut found = if self.clue.is_telling() { offset..offset } else { offset..length };
        while found.is_empty() && at < length {
            found = self.places_from(at);
            at = found.end;
        }
        let start = found.start.saturating_sub(self.clue.lead_bytes).max(offset);
        let found = if found.is_empty() { length..length } else { start..found.end };
        self.value.count_skipped(self.reached.max(offset)..found.start);
        (self.offset, self.reached) = (found.end, self.reached.max(found.end));
        Some(found).filter(|range| !range.is_empty())
    }

    /// The next places from `at` on where the clue's grams can start. It ends after `at`, and is
    /// empty if there are none up to there.
    fn places_from(&mut self, at: u64) -> Range<u64> {
        let rest = self.value.slice(at..);
        let mut plain_bytes = 0;
        for piece in rest.pieces() {
            match summarised(piece).filter(|_| piece.len() > CHEAP_BYTES || plain_bytes == 0) {
                Some(_) if plain_bytes > 0 => break,
                Some(_) if self.reached == 0 => return at..at + piece.len().min(CHEAP_BYTES),
                Some(stored) => {
                    let is_last = piece.len() == rest.len();
                    let places = self.places_in(stored, piece.range.clone(), is_last);
                    let places = places.unwrap_or(0..piece.len());
                    return at + places.start..at + places.end;
                }
                None => plain_bytes += piece.len(),
            }
            if plain_bytes >= at.clamp(CHEAP_BYTES, GATHERED_BYTES) {
                break;
            }
        }
        at..at + plain_bytes
    }

    /// As [`Candidates::places_from`], in the first run of `range`, and counted from its start.
    /// None if the map is unreadable.
    fn places_in(
        &mut self,
        stored: &Arc<Stored>,
        range: Range<u64>,
        is_last: bool,
    ) -> Option<Range<u64>> {
        let address = Arc::as_ptr(stored).addr();
        let index = remember(&mut self.indexes, address, || Index::open(stored).ok().map(Arc::new));
        let index = index.clone()?;
        let (_, run) = index.runs_in(range.clone()).next()?;
        let whole = 0..run.length_bytes;
        let Cover::Sets { slot, position } = run.cover else { return Some(whole) };
        if run.length_bytes <= CHEAP_BYTES.min(index.slab(slot).stretch_bytes() / 16)
            && !self.hits.contains_key(&(address, slot))
        {
            return Some(whole);
        }
        let hits = remember(&mut self.hits, (address, slot), || index.hits(slot, &self.clue).ok());
        let Some(hits) = hits else { return Some(whole) };
        let (slab, position) = (index.slab(slot), u64::from(position));
        let columns = slab.column_at(position)..slab.column_at(position + whole.end - 1) + 1;
        // Grams that start this late may reach into whatever follows the run.
        let ends_value = is_last && whole.end == range.end - range.start;
        let seam = whole.end.saturating_sub(if ends_value { 0 } else { OVERLAP_BYTES as u64 });
        let Some(first) = columns.clone().find(|column| hits.has(*column)) else {
            return Some(seam..whole.end);
        };
        let count = (first..columns.end).take_while(|column| hits.has(*column)).count();
        let start = (first as u64 * slab.stretch_bytes()).saturating_sub(position);
        Some(start.min(seam)..whole.end.min(slab.end_of(first + count - 1) - position))
    }
}

fn remember<K: std::hash::Hash + Eq, V>(
    known: &mut HashMap<K, V>,
    key: K,
    make: impl FnOnce() -> V,
) -> &V {
    if known.len() >= REMEMBERED && !known.contains_key(&key) {
        known.clear();
    }
    known.entry(key).or_insert_with(make)
}

impl Iterator for Candidates {
    type Item = Range<u64>;

    fn next(&mut self) -> Option<Range<u64>> {
        self.first_from(self.offset)
    }
}
