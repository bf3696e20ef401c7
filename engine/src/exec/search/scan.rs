//! Runs a searcher over a value, on several threads when the value is long.

use std::ops::{ControlFlow, Range};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use parking_lot::Mutex;

use super::searcher::{Offsets, Searcher};
use super::windows::for_each_window;
use crate::blob::{Chunks, Locator};
use crate::error::Result;
use crate::file::SWEEP_AHEAD_BYTES;
use crate::threads::share_out;

/// What a thread takes at a time. In a cold file each then waits for a read of its own, which
/// keeps the disk busy.
const SHARE_BYTES: u64 = SWEEP_AHEAD_BYTES as u64;
/// The most matches that are looked for ahead of the caller.
const MAX_BATCH_MATCHES: usize = 16 << 10;

/// The lowest match that starts at `from` or later.
pub(in crate::exec) fn first_match(
    value: &Locator,
    searcher: &dyn Searcher,
    from: u64,
) -> Result<Option<Range<u64>>> {
    let batch = Search { value, searcher, wanted_matches: 1 }.batch(from);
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
    ready: std::vec::IntoIter<Range<u64>>,
    resume: Result<u64>,
    wanted_matches: usize,
}

impl<S> Scan<S> {
    fn new(value: Locator, searcher: S) -> Self {
        Self { value, searcher, ready: Vec::new().into_iter(), resume: Ok(0), wanted_matches: 1 }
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
            let Self { value, searcher, wanted_matches, .. } = &*self;
            let batch = Search { value, searcher, wanted_matches: *wanted_matches }.batch(from);
            (self.ready, self.resume) = (batch.matches.into_iter(), batch.resume);
            self.wanted_matches = MAX_BATCH_MATCHES.min(self.wanted_matches * 8);
        }
    }
}

/// All the matches in a stretch of a value.
struct Batch {
    matches: Vec<Range<u64>>,
    /// Where the next stretch starts, or the error that ended this one.
    resume: Result<u64>,
}

struct Search<'a> {
    value: &'a Locator,
    searcher: &'a dyn Searcher,
    wanted_matches: usize,
}

impl Search<'_> {
    /// Searches until it has the wanted matches, an error, or the end of the value.
    fn batch(&self, from: u64) -> Batch {
        // An early match should cost no thread, and no read of what lies behind it.
        let first = self.share(from, &mut self.value.chunks(), || true);
        match first.resume {
            Ok(next) if next < self.value.len() && !self.is_cut_short(&first) => {
                self.later_shares(first, next)
            }
            _ => first,
        }
    }

    fn is_cut_short(&self, share: &Batch) -> bool {
        share.resume.is_err() || share.matches.len() >= self.wanted_matches
    }

    fn later_shares(&self, mut batch: Batch, from: u64) -> Batch {
        let next_start = AtomicU64::new(from);
        let last_needed_start = AtomicU64::new(self.value.len() - 1);
        let match_count = AtomicUsize::new(batch.matches.len());
        let shares = Mutex::new(Vec::new());
        let work = || {
            let mut chunks = self.value.chunks();
            while match_count.load(Relaxed) < self.wanted_matches {
                let start = next_start.fetch_add(SHARE_BYTES, Relaxed);
                let is_needed = || start <= last_needed_start.load(Relaxed);
                if !is_needed() {
                    break;
                }
                let share = self.share(start, &mut chunks, is_needed);
                match_count.fetch_add(share.matches.len(), Relaxed);
                if self.is_cut_short(&share) {
                    last_needed_start.fetch_min(start, Relaxed);
                }
                if share.resume.is_err() || !share.matches.is_empty() {
                    shares.lock().push((start, share));
                }
            }
        };
        share_out((self.value.len() - from).div_ceil(SHARE_BYTES) as usize, work);

        let mut shares = shares.into_inner();
        shares.sort_unstable_by_key(|(start, _)| *start);
        batch.resume = Ok(next_start.into_inner());
        for (_, share) in shares {
            batch.matches.extend_from_slice(&share.matches);
            if self.is_cut_short(&share) {
                batch.resume = share.resume;
                break;
            }
        }
        batch
    }

    /// The matches that start in the share at `start`. A thread reads all of its shares through
    /// the same `chunks`, which then releases the map in long runs.
    fn share(&self, start: u64, chunks: &mut Chunks, is_needed: impl Fn() -> bool) -> Batch {
        let overlap_bytes = self.searcher.longest_bytes() - 1;
        let end = start + SHARE_BYTES;
        let share = self.value.slice(start..end + overlap_bytes as u64);
        chunks.continue_with(share.clone());
        let chunks = chunks.take_while(|_| is_needed());
        let (mut matches, mut resume) = (Vec::new(), end);
        let outcome = for_each_window(chunks, share.len(), overlap_bytes, |window| {
            let base = start + window.start;
            let own_end = end.min(base + window.own_bytes as u64);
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
        Batch { matches, resume: outcome.map(|()| resume) }
    }
}

fn break_if(is_done: bool) -> ControlFlow<()> {
    if is_done { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
}
