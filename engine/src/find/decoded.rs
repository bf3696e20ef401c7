//! Searches a blob of subtype `ZSTD`, which can be read only from its start.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::sync::Arc;

use super::hits::{Hit, Lines, Sink};
use super::needle::{Compiled, Literal};
use super::options::Listing;
use crate::blob::Locator;
use crate::catalog::Blob;
use crate::error::Result;
use crate::exec::{Regex, SpoolFile};
use crate::folder::write_contents;
use crate::store::Store;

/// More of one line than this goes to a temporary file.
const HELD_BYTES: usize = 4 << 20;

pub(super) fn search(
    store: &Store,
    blob: &Blob,
    (needle, listing): (&Compiled, Listing),
    sink: Sink<'_>,
) -> Result<()> {
    if let Some(literal) = needle.plain() {
        let mut window = Window { literal, listing, bytes: Vec::new(), start: 0 };
        return decode(store, blob, |bytes| window.take(bytes, sink)).map(drop);
    }
    let mut lines = OpenLine::new(needle.regex_for(blob)?, listing);
    if decode(store, blob, |bytes| lines.take(bytes, sink))?.is_continue() {
        let _ = lines.close(&[], sink)?;
    }
    Ok(())
}

fn decode(
    store: &Store,
    blob: &Blob,
    mut take: impl FnMut(&[u8]) -> Result<ControlFlow<()>>,
) -> Result<ControlFlow<()>> {
    struct Taker<Take>(Take);
    impl<Take: FnMut(&[u8]) -> io::Result<()>> Write for Taker<Take> {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0(bytes).map(|()| bytes.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let mut flow = ControlFlow::Continue(());
    let taker = Taker(|bytes: &[u8]| {
        flow = take(bytes)?;
        // Only an error stops the decoder.
        if flow.is_break() { Err(io::ErrorKind::Other.into()) } else { Ok(()) }
    });
    let outcome = write_contents(store, blob, .., taker);
    if flow.is_break() { Ok(flow) } else { outcome.map(|_| flow) }
}

/// The last bytes of the stream, for a literal needle.
struct Window<'a> {
    literal: &'a Literal,
    listing: Listing,
    bytes: Vec<u8>,
    start: u64,
}

impl Window<'_> {
    fn take(&mut self, bytes: &[u8], sink: Sink<'_>) -> Result<ControlFlow<()>> {
        self.bytes.extend_from_slice(bytes);
        for offset in self.literal.matches_in_bytes(&self.bytes.as_slice().into()) {
            let is_enough = self.listing == Listing::Names;
            let hit = if is_enough { Hit::Name } else { Hit::Offset(self.start + offset?) };
            if sink(hit).is_break() || is_enough {
                return Ok(ControlFlow::Break(()));
            }
        }
        // What stays is too short to hold a match, so none is reported twice.
        let done_bytes = self.bytes.len().saturating_sub(self.literal.bytes.len() as usize - 1);
        self.bytes.drain(..done_bytes);
        self.start += done_bytes as u64;
        Ok(ControlFlow::Continue(()))
    }
}

/// The line that the stream has reached, which has not ended yet.
struct OpenLine<'a> {
    regex: &'a Regex,
    listing: Listing,
    start: u64,
    spooled: Locator,
    spool_file: Option<Arc<SpoolFile>>,
    held: Vec<u8>,
    /// The line feeds between the last line that was reported and `start`.
    line_feeds: u64,
}

impl<'a> OpenLine<'a> {
    fn new(regex: &'a Regex, listing: Listing) -> Self {
        let (spooled, held) = Default::default();
        Self { regex, listing, start: 0, spooled, spool_file: None, held, line_feeds: 0 }
    }

    fn take(&mut self, mut bytes: &[u8], sink: Sink<'_>) -> Result<ControlFlow<()>> {
        if let Some(index) = memchr::memrchr(b'\n', bytes) {
            if self.close(&bytes[..=index], sink)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
            bytes = &bytes[index + 1..];
        }
        self.held.extend_from_slice(bytes);
        if self.held.len() > HELD_BYTES {
            let file = self.spool_file.take().map_or_else(SpoolFile::new, Ok)?;
            self.spooled = self.spooled.concat(file.append(self.held.as_slice())?)?;
            self.spool_file = Some(file);
            self.held.clear();
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Searches the open line with `rest`, which ends it, and the whole lines after it.
    fn close(&mut self, rest: &[u8], sink: Sink<'_>) -> Result<ControlFlow<()>> {
        self.held.extend_from_slice(rest);
        let value = std::mem::take(&mut self.spooled).concat(std::mem::take(&mut self.held))?;
        let (regex, base) = (self.regex, self.start);
        (self.start, self.spool_file) = (base + value.len(), None);
        let mut earlier = self.line_feeds;
        self.line_feeds += bytecount::count(rest, b'\n') as u64;
        let lines =
            Lines { regex, value, start: 0, is_text: false, form: None, base, counted_from: 0 };
        lines.search(self.listing, &mut |mut hit| {
            if let Hit::Line { line_feeds, .. } = &mut hit {
                *line_feeds += std::mem::take(&mut earlier);
                self.line_feeds -= *line_feeds;
            }
            sink(hit)
        })
    }
}
