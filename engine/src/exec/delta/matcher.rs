//! Following the base while the stream agrees with it, and finding the place again when it does not.
//! Samples only suggest a place: every byte of a shared run has been compared.

use std::io::Read;
use std::ops::Range;

use super::base::{common_start, cut_before, next_chunk, same_after, same_before};
use super::samples::{PROBE_STRIDE, Samples};
use super::window::Window;
use crate::blob::Locator;
use crate::charset::{Charset, MAX_CHAR_BYTES};
use crate::error::Result;

/// Sharing shorter runs would leave the value in crumbs.
pub(crate) const SHORTEST_RUN_BYTES: usize = 16 << 10;
/// What is compared at a time. It stays in the processor's cache.
const STEP_BYTES: usize = 256 << 10;
/// What is searched at a time, of which a quarter is kept for the start of a run found later.
const SEARCH_BYTES: usize = 2 << 20;
/// A change shorter than this, which moves the rest by less than [`NEAR_BASE_BYTES`], is passed
/// without sampling the whole base.
const NEAR_STREAM_BYTES: usize = 96 << 10;
const NEAR_BASE_BYTES: u64 = 256 << 10;

/// The next bytes of the stream. In text they are whole characters.
pub(crate) enum Part<'a> {
    Shared(Range<u64>),
    New(&'a [u8]),
}

/// Where a common run starts, in the window and in the base.
struct Run {
    at: usize,
    offset: u64,
}

struct Matcher<'a> {
    base: &'a Locator,
    charset: Option<Charset>,
    window: Window<'a>,
    near: Option<Samples>,
    whole: Option<Samples>,
    emit: &'a mut dyn FnMut(Part<'_>) -> Result<()>,
}

/// Gives `emit` all that `input` yields, as ranges of `base` where it can. With a `charset`, the
/// input is validated.
pub(crate) fn divide(
    base: &Locator,
    charset: Option<Charset>,
    input: &mut dyn Read,
    emit: &mut dyn FnMut(Part<'_>) -> Result<()>,
) -> Result<()> {
    let window = Window::new(input, charset);
    let mut matcher = Matcher { base, charset, window, near: None, whole: None, emit };
    let mut expected = 0;
    loop {
        let run = match matcher.find_near(expected)? {
            None => matcher.find_anywhere()?,
            near => near,
        };
        let Some(Run { at, offset }) = run else { return Ok(()) };
        matcher.pass_new(at)?;
        expected = matcher.follow(offset)?;
    }
}

impl Matcher<'_> {
    fn pass_new(&mut self, count: usize) -> Result<usize> {
        let bytes = self.window.take(count)?;
        (self.emit)(Part::New(bytes)).map(|()| bytes.len())
    }

    /// Passes the run that starts the window, and the base at `start`. Returns its end there.
    fn follow(&mut self, start: u64) -> Result<u64> {
        let (mut chunks, mut end) = (self.base.slice(start..).chunks(), start);
        // The first bytes of a character wait in the window for the rest.
        let mut compared_bytes = 0;
        'run: while let Some(chunk) = next_chunk(&mut chunks)? {
            for step in chunk.chunks(STEP_BYTES) {
                self.window.fill(compared_bytes + step.len())?;
                let same = common_start(step, &self.window.bytes()[compared_bytes..]);
                let taken_bytes = self.window.take(compared_bytes + same)?.len();
                compared_bytes = compared_bytes + same - taken_bytes;
                end += taken_bytes as u64;
                if same < step.len() {
                    break 'run;
                }
            }
        }
        if end == start {
            // The base read well a moment ago. Moving on keeps a failing disk from looping us.
            self.pass_new(self.window.bytes().len().min(SHORTEST_RUN_BYTES))?;
        }
        let cut = cut_before(self.base, self.charset, end)?.max(start);
        (self.emit)(Part::Shared(start..cut))?;
        (self.emit)(Part::New(&self.base.slice(cut..end).to_vec()?)).map(|()| end)
    }

    /// Looks just past a difference at `expected`: where an overwrite would end, and then around.
    fn find_near(&mut self, expected: u64) -> Result<Option<Run>> {
        self.window.fill(NEAR_STREAM_BYTES + SHORTEST_RUN_BYTES)?;
        if self.window.bytes().len() < SHORTEST_RUN_BYTES {
            return Ok(None);
        }
        for at in [0, 64, 1 << 10, 16 << 10] {
            if let Ok(run) = self.run_through(at, expected + at as u64)? {
                return Ok(Some(run));
            }
        }
        let start = expected.saturating_sub(NEAR_BASE_BYTES);
        let serves = |near: &Samples| {
            near.range.start <= start && expected + NEAR_BASE_BYTES <= near.range.end
        };
        let mut near = match self.near.take().filter(serves) {
            Some(near) => near,
            None => Samples::of(self.base, start..expected + 2 * NEAR_BASE_BYTES)?,
        };
        let run = self.probe(&mut near, 0..NEAR_STREAM_BYTES);
        self.near = Some(near);
        run
    }

    /// Passes new bytes until the window holds a run, or the stream ends.
    fn find_anywhere(&mut self) -> Result<Option<Run>> {
        let mut first = 0;
        loop {
            self.window.fill(SEARCH_BYTES)?;
            let (count, has_ended) = (self.window.bytes().len(), self.window.has_ended);
            // A probe must be able to see a whole run ahead.
            let end = if has_ended { count } else { count - SHORTEST_RUN_BYTES };
            if count >= SHORTEST_RUN_BYTES {
                let whole = self.whole.take();
                let mut whole =
                    whole.map_or_else(|| Samples::of(self.base, 0..self.base.len()), Ok)?;
                let run = self.probe(&mut whole, first..end)?;
                self.whole = Some(whole);
                if run.is_some() {
                    return Ok(run);
                }
            }
            if has_ended {
                return self.pass_new(count).map(|_| None);
            }
            let next = first + (end - first).next_multiple_of(PROBE_STRIDE);
            first = next - self.pass_new(count - SEARCH_BYTES / 4)?;
        }
    }

    fn probe(&self, samples: &mut Samples, mut probes: Range<usize>) -> Result<Option<Run>> {
        let bytes = self.window.bytes();
        probes.end = probes.end.min(bytes.len());
        while let Some((at, offset)) = samples.find(bytes, probes.clone()) {
            match self.run_through(at, offset)? {
                Ok(run) => return Ok(Some(run)),
                Err(same) => probes.start = at + (same + 1).next_multiple_of(PROBE_STRIDE),
            }
            samples.forget(&bytes[at..]);
        }
        Ok(None)
    }

    /// The run in which byte `at` of the window is byte `offset` of the base. If that is too short
    /// to share, how far it goes on.
    fn run_through(&self, at: usize, offset: u64) -> Result<std::result::Result<Run, usize>> {
        let Some((before, after)) = self.window.bytes().split_at_checked(at) else {
            return Ok(Err(0));
        };
        let ahead = same_after(self.base, offset, &after[..after.len().min(SHORTEST_RUN_BYTES)])?;
        let behind = if ahead == 0 { 0 } else { same_before(self.base, offset, before)? };
        // Text cannot be cut just after damage, and its run then starts later.
        for behind in [behind, 0].into_iter().filter(|it| it + ahead >= SHORTEST_RUN_BYTES) {
            if let Some(run) = self.run_from(at - behind, offset - behind as u64)? {
                return Ok(Ok(run));
            }
        }
        Ok(Err(ahead))
    }

    /// The run from the first whole character on, if the base can be cut there.
    fn run_from(&self, at: usize, offset: u64) -> Result<Option<Run>> {
        let whole = match self.window.whole_bytes(at)? {
            whole if whole == at => at,
            _ => self.window.whole_bytes(at + MAX_CHAR_BYTES - 1)?,
        };
        let Some(skipped) = whole.checked_sub(at) else { return Ok(None) };
        // In some sets, equal bytes can be read as other characters.
        let offset = offset + skipped as u64;
        let is_cut = cut_before(self.base, self.charset, offset)? == offset;
        Ok(is_cut.then_some(Run { at: whole, offset }))
    }
}
