//! Skips to the places where a required literal stands.

use super::haystack::Haystack;
use super::required::Required;
use crate::blob::CHUNK_BYTES;
use crate::error::Result;
use crate::exec::search::{Searcher, first_match};

/// Literals this close together are looked for in the blocks that the automaton will read anyway.
/// Any others are left to the scan, which has threads and summaries.
const NEAR_BYTES: u64 = 512 << 10;

/// The next required literal, and the lowest offset at which a match can start before it.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub start: u64,
    pub literal: u64,
}

#[derive(Default)]
pub(super) struct Candidates {
    /// The last answer, and the offset that it was asked for.
    last: Option<(u64, Candidate)>,
    are_near: bool,
    /// The scan counts the bytes that it searches or skips. Others are counted from here.
    pub uncounted_from: u64,
}

impl Candidates {
    /// The first candidate at `from` or later.
    pub fn next(
        &mut self,
        required: &Required,
        haystack: &mut Haystack,
        from: u64,
    ) -> Result<Option<Candidate>> {
        if let Some((asked, last)) = self.last
            && (asked..=last.literal).contains(&from)
        {
            return Ok(Some(Candidate { start: last.start.max(from), ..last }));
        }
        let Some(literal) = self.next_literal(required, haystack, from)? else { return Ok(None) };
        self.are_near = literal - from < NEAR_BYTES;
        let start = required.before.start_within(haystack, from..literal)?;
        let candidate = Candidate { start, literal };
        self.last = Some((from, candidate));
        Ok(Some(candidate))
    }

    fn next_literal(
        &mut self,
        required: &Required,
        haystack: &mut Haystack,
        mut from: u64,
    ) -> Result<Option<u64>> {
        let (length_bytes, overlap_bytes) = (haystack.len(), required.longest_bytes() as u64 - 1);
        let is_near = self.are_near || length_bytes <= CHUNK_BYTES as u64;
        let near_end = if is_near { from + NEAR_BYTES } else { from };
        while from < near_end.min(length_bytes) {
            let block = haystack.after(from)?;
            let end = from + block.len() as u64;
            let found = required.first_start(block).map(|index| from + index as u64);
            // From here on a literal may run into the next block.
            let seam = from.max(end.saturating_sub(overlap_bytes));
            if end == length_bytes || found.is_some_and(|found| found < seam) {
                return Ok(found);
            }
            let found = required.first_start(&haystack.copy(seam..end + overlap_bytes)?);
            if let Some(found) = found.map(|index| seam + index as u64).filter(|at| *at < end) {
                return Ok(Some(found));
            }
            from = end;
        }
        if from >= length_bytes {
            return Ok(None);
        }
        haystack.value().count_searched(self.uncounted_from..from);
        let found = first_match(haystack.value(), required, from)?.map(|found| found.start);
        self.uncounted_from = self.uncounted_from.max(found.unwrap_or(length_bytes));
        Ok(found)
    }
}
