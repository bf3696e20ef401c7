//! Runs the tasks of a search in rounds, on all cores, and reports them in order.

use std::collections::VecDeque;
use std::fmt;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;

use super::decoded;
use super::finding::Finding;
use super::hits::{Hit, Lines, Sink};
use super::needle::{Compiled, Needle};
use super::options::{FindOptions, Listing};
use super::reporter::Reporter;
use super::tasks::{SHARE_BYTES, Task, Tasks};
use crate::catalog::{Blob, Name};
use crate::error::Result;
use crate::exec::{Haystack, Text, Utf8Form};
use crate::folder::is_compressed;
use crate::store::Store;
use crate::threads::share_out;

/// Rounds double up to this, so that the first results come at once.
const FIRST_ROUND_BYTES: u64 = 256 << 10;
const MAX_ROUND_BYTES: u64 = 32 * SHARE_BYTES;
/// What a task costs beyond its bytes, which also bounds the tasks of a round.
const TASK_COST_BYTES: u64 = 32 << 10;
/// No task keeps more hits than this, and none starts once a round has kept as much.
const KEPT_BYTES: usize = 16 << 20;

/// A compiled needle, made by [`FindOptions::build`].
pub struct Finder {
    needle: Compiled,
    options: FindOptions,
}

/// What a thread made of a task.
struct Kept {
    hits: Vec<Hit>,
    /// None if the hits are only the first. The task then runs again, and reports as it goes.
    end: Option<Result<()>>,
}

impl FindOptions {
    /// Compiles `needle`.
    ///
    /// # Errors
    ///
    /// As [`RegexOptions::build`](crate::RegexOptions::build). A literal must not be empty. Where
    /// lines are listed or counted it has the limits of an expression, and holds no line feed.
    pub fn build(&self, needle: Needle<'_>) -> Result<Finder> {
        Ok(Finder { needle: Compiled::new(needle, self)?, options: self.clone() })
    }
}

impl Finder {
    /// Searches `blobs`, such as a [listing](crate::Snapshot::list) of `store`. It calls `each` on
    /// this thread, in the order of the blobs and of the offsets within them.
    ///
    /// `each` is also given the error of a blob or of the listing, such as damage. If it returns
    /// `Ok`, the search goes on with the next blob.
    ///
    /// # Errors
    ///
    /// The first error that `each` returns, or `Cancelled` under
    /// [`Progress::watch`](crate::Progress::watch).
    pub fn find(
        &self,
        store: &Store,
        blobs: impl IntoIterator<Item = Result<(Name, Blob)>>,
        mut each: impl FnMut(Result<(&Name, Finding<'_>)>) -> Result<()>,
    ) -> Result<()> {
        let mut tasks = Tasks::new(&self.needle, blobs.into_iter().fuse());
        let mut reporter = Reporter::new(&self.needle, self.options.listing, &mut each);
        let (mut round, mut round_bytes) = (VecDeque::new(), FIRST_ROUND_BYTES);
        let cost =
            |task: &Result<Task>| TASK_COST_BYTES + task.as_ref().map_or(0, Task::length_bytes);
        loop {
            let mut queued_bytes: u64 = round.iter().map(cost).sum();
            while queued_bytes < round_bytes
                && let Some(task) = tasks.next()
            {
                queued_bytes += cost(&task).min(SHARE_BYTES);
                round.push_back(task);
            }
            if round.is_empty() {
                return reporter.turn_to(None);
            }
            let kept = self.run_round(store, round.make_contiguous());
            for (task, kept) in round.drain(..kept.len()).zip(kept) {
                reporter.turn_to(task.as_ref().ok().map(|task| &task.entry))?;
                match task {
                    Ok(task) => self.report(store, &task, kept, &mut reporter)?,
                    Err(error) => reporter.fail(None, error)?,
                }
            }
            round_bytes = MAX_ROUND_BYTES.min(round_bytes * 2);
        }
    }

    /// Runs the first tasks of `round`, and all of them unless their hits are many.
    fn run_round(&self, store: &Store, round: &[Result<Task>]) -> Vec<Kept> {
        let (next_index, kept_bytes) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let all = Mutex::new(Vec::with_capacity(round.len()));
        let has_work =
            |task: &&Result<Task>| task.as_ref().is_ok_and(|task| !self.runs_alone(task));
        share_out(round.iter().filter(has_work).count(), || {
            let mut own = Vec::new();
            while kept_bytes.load(Relaxed) < KEPT_BYTES
                && let index = next_index.fetch_add(1, Relaxed)
                && let Some(task) = round.get(index)
            {
                let (mut hits, mut bytes, mut end) = (Vec::new(), 0, None);
                if let Some(Ok(task)) = Some(task).filter(has_work) {
                    let outcome = self.run(store, task, &mut |hit| {
                        bytes += hit.memory_bytes();
                        hits.push(hit);
                        continue_if(bytes < KEPT_BYTES)
                    });
                    end = Some(outcome).filter(|_| bytes < KEPT_BYTES);
                }
                kept_bytes.fetch_add(bytes, Relaxed);
                own.push((index, Kept { hits, end }));
            }
            all.lock().append(&mut own);
        });
        let mut all = all.into_inner();
        all.sort_unstable_by_key(|(index, _)| *index);
        all.into_iter().map(|(_, kept)| kept).collect()
    }

    /// The scan for a plain needle in a long blob has threads of its own.
    fn runs_alone(&self, task: &Task) -> bool {
        let blob = &task.entry.blob;
        self.needle.plain().is_some() && blob.len() > 4 * SHARE_BYTES && !is_compressed(blob)
    }

    fn report(&self, store: &Store, task: &Task, kept: Kept, to: &mut Reporter) -> Result<()> {
        let (mut reported_count, mut refusal) = (kept.hits.len(), Ok(()));
        kept.hits.into_iter().try_for_each(|hit| to.hit(&task.entry, hit))?;
        let end = kept.end.unwrap_or_else(|| {
            self.run(store, task, &mut |hit| {
                match reported_count.checked_sub(1) {
                    Some(left) => reported_count = left,
                    None => refusal = to.hit(&task.entry, hit),
                }
                continue_if(refusal.is_ok())
            })
        });
        refusal?;
        end.or_else(|error| to.fail(Some(&task.entry), error))
    }

    fn run(&self, store: &Store, task: &Task, sink: Sink<'_>) -> Result<()> {
        let FindOptions { listing, .. } = &self.options;
        let blob = &task.entry.blob;
        if task.entry.is_closed.load(Relaxed) {
            return Ok(());
        }
        if is_compressed(blob) {
            return decoded::search(store, blob, (&self.needle, *listing), sink);
        }
        let Some(literal) = self.needle.plain() else {
            if self.needle.is_ruled_out_of(blob)? {
                return Ok(());
            }
            let lines = self.lines(blob, task.share.clone())?;
            return lines.map_or(Ok(()), |lines| lines.search(*listing, sink).map(drop));
        };
        let (matches, base) = literal.matches_in_blob(blob)?;
        for offset in matches {
            let (offset, is_enough) = (base + offset?, *listing == Listing::Names);
            if sink(if is_enough { Hit::Name } else { Hit::Offset(offset) }).is_break() || is_enough
            {
                break;
            }
        }
        Ok(())
    }

    /// The lines of `blob` that start in `share`, if any do.
    fn lines(&self, blob: &Blob, share: Option<Range<u64>>) -> Result<Option<Lines<'_>>> {
        let (regex, is_text) = (self.needle.regex_for(blob)?, self.needle.reads_as_text(blob));
        let (mut value, mut form, mut base) = (blob.data().clone(), None, 0);
        if is_text {
            let text = Text::try_from(blob)?;
            let utf8 = Utf8Form::of(&text)?;
            (value, base) = (utf8.bytes.clone(), blob.len() - text.bytes().len());
            form = Some(utf8);
        }
        let Some(share) = share else {
            return Ok(Some(Lines {
                regex,
                value,
                start: 0,
                is_text,
                form,
                base,
                counted_from: 0,
            }));
        };
        let [start, end] = [share.start, share.end].map(|offset| offset.saturating_sub(base));
        let mut haystack = Haystack::new(value.clone());
        let start = match start.checked_sub(1) {
            _ if start >= end => return Ok(None),
            Some(before) => haystack.line_end(before..end)? + 1,
            None => 0,
        };
        if start >= end {
            return Ok(None);
        }
        let value = value.slice(..=haystack.line_end(end - 1..u64::MAX)?);
        Ok(Some(Lines { regex, value, start, is_text, form, base, counted_from: base + start }))
    }
}

fn continue_if(goes_on: bool) -> ControlFlow<()> {
    if goes_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
}

impl fmt::Debug for Finder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Finder").field("options", &self.options).finish_non_exhaustive()
    }
}
