//! Searches some whole lines of one blob.

use std::ops::{ControlFlow, Range};

use super::finding::LineBytes;
use super::options::Listing;
use crate::blob::Locator;
use crate::error::Result;
use crate::exec::{Regex, Utf8Form};

/// A longer line is handed on as a locator.
const SHORT_LINE_BYTES: u64 = 64 << 10;

/// A result on its way from the thread that found it.
pub(super) enum Hit {
    Offset(u64),
    Line {
        offset: u64,
        bytes: LineBytes,
        /// The line feeds since the last line that was reported, or since `counted_from` if that
        /// is later. Those in between are left for the reporter, which may never need them.
        line_feeds: u64,
        counted_from: u64,
    },
    Count(u64),
    Name,
}

impl Hit {
    pub fn memory_bytes(&self) -> usize {
        match self {
            Self::Line { bytes: LineBytes::Short(bytes), .. } => size_of::<Self>() + bytes.len(),
            _ => size_of::<Self>(),
        }
    }
}

pub(super) type Sink<'a> = &'a mut dyn FnMut(Hit) -> ControlFlow<()>;

/// Whole lines, and how their offsets become those of the blob.
pub(super) struct Lines<'a> {
    pub regex: &'a Regex,
    /// They are the end of this value.
    pub value: Locator,
    pub start: u64,
    pub is_text: bool,
    /// For a value that is converted from the blob's set.
    pub form: Option<Utf8Form>,
    /// Where the value starts in the blob.
    pub base: u64,
    pub counted_from: u64,
}

impl Lines<'_> {
    pub fn search(mut self, listing: Listing, sink: Sink<'_>) -> Result<ControlFlow<()>> {
        if listing == Listing::Offsets {
            return self.report_offsets(sink);
        }
        let mut search = self.regex.search(self.value.clone());
        let (mut from, mut counted, mut count) = (self.start, self.start, 0);
        while let Some(end) = search.first_end(from)?
            && !search.haystack.is_past_lines(end)?
        {
            if listing == Listing::Names {
                let _ = sink(Hit::Name);
                return Ok(ControlFlow::Break(()));
            }
            let haystack = &mut search.haystack;
            let end = haystack.line_end(end..u64::MAX)?;
            count += 1;
            if listing != Listing::Counts {
                let line = haystack.line_start(from..end)?..end;
                let bytes = match line.end - line.start {
                    ..=SHORT_LINE_BYTES => LineBytes::Short(haystack.copy(line.clone())?),
                    _ => LineBytes::Long(self.value.slice(line.clone())),
                };
                let uncounted = std::mem::replace(&mut counted, line.start)..line.start;
                let is_numbered = listing == Listing::NumberedLines;
                let line_feeds =
                    if is_numbered { haystack.line_feed_count(uncounted)? } else { 0 };
                let (offset, counted_from) = (self.in_blob(line.start)?, self.counted_from);
                if sink(Hit::Line { offset, bytes, line_feeds, counted_from }).is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
            from = end + 1;
        }
        let has_count = listing == Listing::Counts && count > 0;
        Ok(if has_count { sink(Hit::Count(count)) } else { ControlFlow::Continue(()) })
    }

    fn report_offsets(&mut self, sink: Sink<'_>) -> Result<ControlFlow<()>> {
        let mut matches = self.regex.matches_from(self.value.clone(), self.start, self.is_text);
        while let Some(Range { start, .. }) = matches.next().transpose()?
            && !matches.haystack().is_past_lines(start)?
        {
            if sink(Hit::Offset(self.in_blob(start)?)).is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    fn in_blob(&mut self, offset: u64) -> Result<u64> {
        Ok(self.base + self.form.as_mut().map_or(Ok(offset), |form| form.own_offset(offset))?)
    }
}
