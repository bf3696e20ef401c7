//! Telling scans from scattered reads.

use std::collections::VecDeque;
use std::ops::Range;

const MIN_AHEAD_BYTES: u64 = 128 << 10;
const MAX_AHEAD_BYTES: u64 = 8 << 20;
const MAX_STEP_BYTES: u64 = 2 << 20;
const REMEMBERED_READS: usize = 512;

/// The latest reads of all threads. The threads of one scan take neighbouring shares, so they
/// count as one reader, and a new share starts at full speed.
#[derive(Default)]
pub(super) struct ReadAhead(VecDeque<Range<u64>>);

impl ReadAhead {
    /// Notes a read, and returns the offset up to which to fetch. That is ahead by at most three
    /// times the bytes lately read close behind, so a lone read fetches only itself.
    pub fn limit_after(&mut self, read: &Range<u64>) -> u64 {
        let read_within = |distance: u64| -> u64 {
            let behind = read.start.saturating_sub(distance)..read.start;
            self.0.iter().map(|earlier| overlap_bytes(earlier, &behind)).sum()
        };
        let mut ahead = MAX_AHEAD_BYTES;
        while ahead >= MIN_AHEAD_BYTES && read_within(2 * ahead) < ahead {
            ahead /= 2;
        }
        // A page that is read again and again is no scan.
        if !self.0.contains(read) {
            self.0.truncate(REMEMBERED_READS - 1);
            self.0.push_front(read.clone());
        }
        if ahead < MIN_AHEAD_BYTES {
            return read.end;
        }
        // Moving the limit in steps makes a few large requests, not a small one for each read.
        // Threads far apart each start from nothing, so the first steps are long.
        let step = MAX_STEP_BYTES.min(2 * ahead);
        read.end.saturating_add(MAX_AHEAD_BYTES.min(ahead + step)) / step * step
    }
}

pub(super) fn overlap_bytes(one: &Range<u64>, other: &Range<u64>) -> u64 {
    one.end.min(other.end).saturating_sub(one.start.max(other.start))
}
