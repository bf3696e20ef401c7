//! Turns the hits of tasks, taken in order, into the caller's findings.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;

use super::finding::{Finding, Line};
use super::hits::Hit;
use super::needle::Compiled;
use super::options::Listing;
use super::tasks::{Entry, SHARE_BYTES};
use crate::blob::Locator;
use crate::catalog::Name;
use crate::error::{Error, ErrorKind, Result};
use crate::folder::is_compressed;
use crate::threads::share_out;

pub(super) type Each<'a> = &'a mut dyn FnMut(Result<(&Name, Finding<'_>)>) -> Result<()>;

/// Its errors are the caller's, and end the search.
pub(super) struct Reporter<'a> {
    needle: &'a Compiled,
    listing: Listing,
    each: Each<'a>,
    entry: Option<Arc<Entry>>,
    line_count: u64,
    /// The last line that was numbered: its offset, and the line feeds before it.
    numbered: (u64, u64),
}

impl<'a> Reporter<'a> {
    pub fn new(needle: &'a Compiled, listing: Listing, each: Each<'a>) -> Self {
        Self { needle, listing, each, entry: None, line_count: 0, numbered: (0, 0) }
    }

    /// Finishes the present blob, unless it is `entry`.
    pub fn turn_to(&mut self, entry: Option<&Arc<Entry>>) -> Result<()> {
        if self.entry.as_ref().map(Arc::as_ptr) == entry.map(Arc::as_ptr) {
            return Ok(());
        }
        self.numbered = (0, 0);
        let count = std::mem::take(&mut self.line_count);
        match std::mem::replace(&mut self.entry, entry.cloned()) {
            Some(done) if count > 0 => (self.each)(Ok((&done.name, Finding::Count(count)))),
            _ => Ok(()),
        }
    }

    pub fn hit(&mut self, entry: &Entry, hit: Hit) -> Result<()> {
        if entry.is_closed.load(Relaxed) {
            return Ok(());
        }
        match self.finding(entry, hit) {
            Ok(Some(finding)) => (self.each)(Ok((&entry.name, finding))),
            Ok(None) => Ok(()),
            Err(error) => self.fail(Some(entry), error),
        }
    }

    /// Nothing more is reported of a blob that has failed, nor a count that would be too low.
    pub fn fail(&mut self, entry: Option<&Entry>, error: Error) -> Result<()> {
        self.line_count = 0;
        match entry {
            _ if error.kind() == ErrorKind::Cancelled => Err(error),
            Some(entry) if entry.is_closed.swap(true, Relaxed) => Ok(()),
            Some(entry)
                if is_compressed(&entry.blob) && error.kind() == ErrorKind::InvalidInput =>
            {
                (self.each)(Ok((&entry.name, Finding::Undecodable(error))))
            }
            _ => (self.each)(Err(error)),
        }
    }

    fn finding(&mut self, entry: &Entry, hit: Hit) -> Result<Option<Finding<'a>>> {
        Ok(Some(match hit {
            Hit::Offset(offset) => Finding::Offset(offset),
            Hit::Count(count) => {
                self.line_count += count;
                return Ok(None);
            }
            Hit::Name => {
                entry.is_closed.store(true, Relaxed);
                Finding::Name
            }
            Hit::Line { offset, bytes, line_feeds, counted_from } => {
                let is_numbered = self.listing == Listing::NumberedLines;
                if is_numbered {
                    let (last, before) = self.numbered;
                    let between = line_feed_count(entry.blob.data(), last..counted_from)?;
                    self.numbered = (offset, before + between + line_feeds);
                }
                let number = is_numbered.then_some(self.numbered.1 + 1);
                let regex = self.needle.regex_for(&entry.blob)?;
                let is_text = self.needle.reads_as_text(&entry.blob);
                Finding::Line(Line { offset, number, bytes, regex, is_text })
            }
        }))
    }
}

fn line_feed_count(value: &Locator, range: Range<u64>) -> Result<u64> {
    if range.is_empty() {
        return Ok(0);
    }
    let (next_start, total) = (AtomicU64::new(range.start), Mutex::new(Ok(0)));
    share_out((range.end - range.start).div_ceil(SHARE_BYTES) as usize, || {
        let mut chunks = value.chunks();
        while let start = next_start.fetch_add(SHARE_BYTES, Relaxed)
            && start < range.end
        {
            chunks.continue_with(value.slice(start..range.end.min(start + SHARE_BYTES)));
            let counts = chunks.by_ref().map(|chunk| Ok(bytecount::count(&chunk?, b'\n')));
            let count: Result<usize> = counts.sum();
            let mut total = total.lock();
            *total = total.clone().and_then(|total: u64| Ok(total + count? as u64));
        }
    });
    total.into_inner()
}
