//! Which ranges of an object to request, and which to keep.

use std::collections::BTreeMap;
use std::ops::Range;

use bytes::Bytes;
use rangemap::RangeSet;

use super::read_ahead::{ReadAhead, overlap_bytes};
use super::request::Pending;

/// Requests are whole blocks, so that neighbouring pages come together.
const BLOCK_BYTES: u64 = 64 << 10;
/// More than this is fetched as several requests side by side.
const MAX_REQUEST_BYTES: u64 = 2 << 20;
const CAPACITY_BYTES: u64 = 64 << 20;
/// How many reads longer a span is kept if it has yet to be read through. Its thread may be
/// waiting for one slow request while others race ahead.
const GRACE_READS: u64 = 8192;
/// Fetching this much again shows that a new scan has begun.
const NEW_SCAN_BYTES: u64 = 1 << 20;
const MAX_SPENT_RANGES: usize = 4096;

/// The answer to one request, which may be on its way.
struct Span {
    range: Range<u64>,
    bytes: Pending<Bytes>,
    read_bytes: u64,
    last_read: u64,
}

impl Span {
    fn length_bytes(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// A scan skips the few pages of a span that are not payload.
    fn is_read_through(&self) -> bool {
        self.read_bytes >= self.length_bytes() - self.length_bytes() / 32
    }
}

pub(super) struct Cache {
    object_bytes: u64,
    /// By their starts. No two overlap, so no byte is requested twice at once.
    spans: BTreeMap<u64, Span>,
    held: RangeSet<u64>,
    held_bytes: u64,
    /// Read through and evicted. A thread that lags must not prefetch what another has finished.
    spent: RangeSet<u64>,
    refetched_bytes: u64,
    read_count: u64,
    read_ahead: ReadAhead,
}

impl Cache {
    pub fn new(object_bytes: u64) -> Self {
        Self {
            object_bytes,
            spans: BTreeMap::new(),
            held: RangeSet::new(),
            held_bytes: 0,
            spent: RangeSet::new(),
            refetched_bytes: 0,
            read_count: 0,
            read_ahead: ReadAhead::default(),
        }
    }

    /// The spans that cover `read`, with their starts. It calls `fetch` for what is missing, and
    /// for what is likely to be read next.
    pub fn spans_for(
        &mut self,
        read: Range<u64>,
        fetch: impl Fn(Range<u64>) -> Pending<Bytes>,
    ) -> Vec<(u64, Pending<Bytes>)> {
        self.read_count += 1;
        let failed = self.overlapping(&read).filter(|span| span.bytes.has_failed());
        for start in failed.map(|span| span.range.start).collect::<Vec<_>>() {
            self.remove(start);
        }
        for gap in self.missing(&read).iter() {
            for start in gap.clone().step_by(MAX_REQUEST_BYTES as usize) {
                let range = start..gap.end.min(start.saturating_add(MAX_REQUEST_BYTES));
                let bytes = fetch(range.clone());
                self.insert(Span { range, bytes, read_bytes: 0, last_read: self.read_count });
            }
        }
        let now = self.read_count;
        let use_span = |span: &mut Span| {
            span.read_bytes = span.read_bytes.saturating_add(overlap_bytes(&span.range, &read));
            span.last_read = now;
            (span.range.start, span.bytes.clone())
        };
        let spans = self.overlapping(&read).map(use_span).collect();
        self.evict();
        spans
    }

    fn overlapping(&mut self, read: &Range<u64>) -> impl Iterator<Item = &mut Span> {
        let below_end = self.spans.range_mut(..read.end).rev().map(|(_, span)| span);
        below_end.take_while(|span| span.range.end > read.start)
    }

    /// The blocks to request on account of `read`.
    fn missing(&mut self, read: &Range<u64>) -> RangeSet<u64> {
        let limit = self.read_ahead.limit_after(read);
        let block_end = |offset: u64| {
            offset.div_ceil(BLOCK_BYTES).saturating_mul(BLOCK_BYTES).min(self.object_bytes)
        };
        let needed = read.start / BLOCK_BYTES * BLOCK_BYTES..block_end(read.end);
        let ahead = needed.end..block_end(limit).max(needed.end);
        let mut missing: RangeSet<u64> = self.held.gaps(&needed).collect();
        let refetched = missing.intersection(&self.spent);
        self.refetched_bytes += refetched.map(|range| range.end - range.start).sum::<u64>();
        if self.refetched_bytes >= NEW_SCAN_BYTES || self.spent.len() > MAX_SPENT_RANGES {
            self.spent.clear();
            self.refetched_bytes = 0;
        }
        if !ahead.is_empty() {
            for gap in self.held.gaps(&ahead) {
                missing.extend(self.spent.gaps(&gap));
            }
        }
        missing
    }

    fn insert(&mut self, span: Span) {
        self.held.insert(span.range.clone());
        self.held_bytes += span.length_bytes();
        self.spans.insert(span.range.start, span);
    }

    fn remove(&mut self, start: u64) -> Option<Span> {
        let span = self.spans.remove(&start)?;
        self.held.remove(span.range.clone());
        self.held_bytes -= span.length_bytes();
        Some(span)
    }

    fn evict(&mut self) {
        let kept_until =
            |span: &&Span| span.last_read + if span.is_read_through() { 0 } else { GRACE_READS };
        while self.held_bytes > CAPACITY_BYTES
            && let Some(start) = self.spans.values().min_by_key(kept_until).map(|s| s.range.start)
        {
            let spent = self.remove(start).filter(Span::is_read_through);
            self.spent.extend(spent.map(|span| span.range));
        }
    }
}
