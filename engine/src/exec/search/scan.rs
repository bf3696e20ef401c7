//! Runs a searcher over a value, on several threads when the value is long.

use std::ops::{ControlFlow, Range};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use super::searcher::{Offsets, Searcher};
use super::shares::{SHARE_BYTES, Share, Shares};
use super::windows::for_each_window;
use crate::blob::{Chunks, Locator};
use crate::error::Result;
use crate::sync::Mutex;
use crate::threads::share_out;

/// The most matches that are looked for ahead of the caller.
const MAX_BATCH_MATCHES: usize = 16 << 10;

/// The lowest match that starts at `from` or later.
pub(in crate::exec) fn first_match(
    value: &Locator,
    searcher: &dyn Searcher,
    from: u64,
) -> Result<Option<Range<u64>>> {
    let mut shares = Shares::new(value, searcher);
    let batch = Search { value, searcher, wanted_matches: 1 }.batch(&mut shares, from);
    match batch.matches.into_iter().next() {
        None => batch.resume.map(|_| None),
        first => Ok(first),
    }
}

/// Loads a needle that is neither empty nor long, and scans for what `compile` makes of it.
pub(in crate::exec) fn offsets_of_short<S: Searcher + 'static>(
    value: &Locator,
    needle: &Locator,
    compile: impl FnOnce(&[u8]) -> S,
) -> Offsets {
    match needle.to_vec() {
        Ok(needle) => Box::new(Scan::new(value.clone(), compile(&needle))),
        Err(error) => Box::new(std::iter::once(Err(error))),
    }
}

/// The offsets of all matches. It looks further ahead the more of them the caller takes.
struct Scan<S> {
    value: Locator,
    searcher: S,
    shares: Shares,
    ready: std::vec::IntoIter<Range<u64>>,
    resume: Result<u64>,
    wanted_matches: usize,
}

impl<S: Searcher> Scan<S> {
    fn new(value: Locator, searcher: S) -> Self {
        let (shares, ready) = (Shares::new(&value, &searcher), Vec::new().into_iter());
        Self { value, searcher, shares, ready, resume: Ok(0), wanted_matches: 1 }
    }
}

impl<S: Searcher> Iterator for Scan<S> {
    type Item = Result<u64>;

    fn next(&mut self) -> Option<Result<u64>> {
        loop {
            if let Some(found) = self.ready.next() {
                return Some(Ok(found.start));
            }
            let from = match std::mem::replace(&mut self.resume, Ok(u64::MAX)) {
                Ok(from) if from >= self.value.len() => return None,
                Ok(from) => from,
                Err(error) => return Some(Err(error)),
            };
            let Self { value, searcher, shares, wanted_matches, .. } = self;
            let batch =
                Search { value, searcher, wanted_matches: *wanted_matches }.batch(shares, from);
            (self.ready, self.resume) = (batch.matches.into_iter(), batch.resume);
            self.wanted_matches = MAX_BATCH_MATCHES.min(self.wanted_matches * 8);
        }
    }
}

/// All the matches in a part of a value.
struct Batch {
    matches: Vec<Range<u64>>,
    /// Where the next part starts, or the error that ended this one.
    resume: Result<u64>,
}

struct Search<'a> {
    value: &'a Locator,
    searcher: &'a dyn Searcher,
    wanted_matches: usize,
}

impl Search<'_> {
    /// Searches until it has the wanted matches, an error, or the end of the value.
    fn batch(&self, shares: &mut Shares, from: u64) -> Batch {
        shares.go_to(from);
        let (mut batch, mut chunks) =
            (Batch { matches: vec![], resume: Ok(from) }, self.value.chunks());
        // An early match should cost no thread, and no read of what lies behind it.
        let mut searched_bytes = 0;
        while searched_bytes < SHARE_BYTES {
            let Some(share) = shares.next() else {
                return Batch { resume: Ok(self.value.len()), ..batch };
            };
            searched_bytes += share.starts.end - share.starts.start;
            let found = self.share(&share, &mut chunks, || true);
            batch.matches.extend(found.matches);
            batch.resume = found.resume;
            if self.is_cut_short(&batch) {
                return batch;
            }
        }
        drop(chunks);
        self.later_shares(batch, shares)
    }

    fn is_cut_short(&self, share: &Batch) -> bool {
        share.resume.is_err() || share.matches.len() >= self.wanted_matches
    }

    fn later_shares(&self, mut batch: Batch, shares: &mut Shares) -> Batch {
        let share_count = (self.value.len() - shares.offset()).div_ceil(SHARE_BYTES) as usize;
        let last_needed_start = AtomicU64::new(u64::MAX);
        let match_count = AtomicUsize::new(batch.matches.len());
        let (shares, results) = (Mutex::new(shares), Mutex::new(Vec::new()));
        let work = || {
            let mut chunks = self.value.chunks();
            while match_count.load(Relaxed) < self.wanted_matches
                && last_needed_start.load(Relaxed) == u64::MAX
            {
                let Some(share) = shares.lock().next() else { break };
                let start = share.starts.start;
                let found =
                    self.share(&share, &mut chunks, || start <= last_needed_start.load(Relaxed));
                match_count.fetch_add(found.matches.len(), Relaxed);
                if self.is_cut_short(&found) {
                    last_needed_start.fetch_min(start, Relaxed);
                }
                if found.resume.is_err() || !found.matches.is_empty() {
                    results.lock().push((start, found));
                }
            }
        };
        share_out(share_count, work);

        let mut results = std::mem::take(&mut *results.lock());
        results.sort_unstable_by_key(|(start, _)| *start);
        batch.resume = Ok(shares.lock().offset());
        for (_, found) in results {
            batch.matches.extend_from_slice(&found.matches);
            if self.is_cut_short(&found) {
                batch.resume = found.resume;
                break;
            }
        }
        batch
    }

    /// The matches that start in `share`. A thread reads all of its shares through the same
    /// `chunks`, which then releases the map in long runs.
    fn share(&self, share: &Share, chunks: &mut Chunks, is_needed: impl Fn() -> bool) -> Batch {
        let overlap_bytes = self.searcher.longest_bytes() - 1;
        let Range { start, end } = share.starts;
        let bytes = self.value.slice(start..end + overlap_bytes as u64);
        chunks.continue_with(bytes.clone());
        if share.is_isolated {
            chunks.isolate();
        }
        let chunks = chunks.take_while(|_| is_needed());
        let (mut matches, mut resume, mut reached) = (Vec::new(), end, start);
        let outcome = for_each_window(chunks, bytes.len(), overlap_bytes, |window| {
            let base = start + window.start;
            let own_end = end.min(base + window.own_bytes as u64);
            reached = reached.max(own_end);
            let _ = self.searcher.search(window.bytes, &mut |found| {
                let found = base + found.start as u64..base + found.end as u64;
                if found.start >= own_end {
                    return ControlFlow::Break(());
                }
                if matches.len() + 1 == self.wanted_matches {
                    resume = found.start + 1;
                }
                matches.push(found);
                break_if(matches.len() == self.wanted_matches)
            });
            break_if(matches.len() == self.wanted_matches)
        });
        self.value.count_searched(start..reached.min(resume));
        Batch { matches, resume: outcome.map(|()| resume) }
    }
}

fn break_if(is_done: bool) -> ControlFlow<()> {
    if is_done { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
}
