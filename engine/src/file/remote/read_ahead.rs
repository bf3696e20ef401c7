//! Telling scans from scattered reads.

use std::collections::VecDeque;
use std::ops::Range;

const MIN_AHEAD_BYTES: u64 = 128 << 10;
const MAX_AHEAD_BYTES: u64 = 8 << 20;
const MAX_STEP_BYTES: u64 = 2 << 20;
/// A scan has read at least one part in so many of what lies close behind it. Eight threads leave
/// up to half of that unread.
const SPARSEST_SCAN: u64 = 4;
/// A scan's next pointer page lies at most this far before payload that it has read.
const LOOK_BACK_BYTES: u64 = 1 << 20;
const REMEMBERED_READS: usize = 512;

/// The latest reads of all threads. The threads of one scan take neighbouring shares, so they
/// count as one reader, and a new share starts at full speed.
#[derive(Default)]
pub(super) struct ReadAhead(VecDeque<Range<u64>>);

impl ReadAhead {
    /// Notes a read, and returns the offset up to which to fetch. That is ahead by at most three
    /// times the bytes lately read close behind, so a lone read fetches only itself.
    pub fn limit_after(&mut self, read: &Range<u64>) -> u64 {
        let read_in = |range: Range<u64>| -> u64 {
            self.0.iter().map(|earlier| overlap_bytes(earlier, &range)).sum()
        };
        let is_look_back = read_in(read.end..read.end.saturating_add(LOOK_BACK_BYTES)) > 0;
        let mut ahead = if is_look_back { 0 } else { MAX_AHEAD_BYTES };
        while ahead >= MIN_AHEAD_BYTES
            && read_in(read.start.saturating_sub(SPARSEST_SCAN * ahead)..read.start) < ahead
        {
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
        let step = MAX_STEP_BYTES.min(2 * ahead);
        read.end.saturating_add(MAX_AHEAD_BYTES.min(ahead + step)) / step * step
    }
}

pub(super) fn overlap_bytes(one: &Range<u64>, other: &Range<u64>) -> u64 {
    one.end.min(other.end).saturating_sub(one.start.max(other.start))
}

#[cfg(test)]
mod tests {
    use super::*;

    const MIB: u64 = 1 << 20;

    #[test]
    fn threads_that_leave_gaps_are_a_scan_and_a_look_back_is_none() {
        let mut read_ahead = ReadAhead::default();
        let mut ahead_of = |read: Range<u64>| read_ahead.limit_after(&read) - read.end;
        assert_eq!(ahead_of(0..MIB), 0);
        (1..12).for_each(|share| _ = ahead_of(share * 3 * MIB..(share * 3 + 1) * MIB));
        assert_eq!(ahead_of(35 * MIB..36 * MIB), MAX_AHEAD_BYTES);
        assert_eq!(ahead_of(33 * MIB - 16384..33 * MIB - 8192), 0);
        assert_eq!(ahead_of(500 * MIB..501 * MIB), 0);
    }
}
