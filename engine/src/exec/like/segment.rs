//! The part of a pattern between two `%` signs.

use std::ops::Range;

use super::cursor::Cursor;
use super::glob::Glob;
use super::wildcard::Wildcard;
use crate::blob::Locator;
use crate::error::Result;
use crate::exec::search::{Literal, SHORT_NEEDLE_BYTES, Searcher};

/// The longest core with `_` in it that gets an automaton, whose tables take 32 times as much.
const AUTOMATON_BYTES: usize = 16 << 10;
/// How much of a longer one does.
const HEAD_BYTES: usize = 64;

pub(super) struct Segment {
    whole: Range<usize>,
    /// The segment without the `_` at its ends, which only ask for a length.
    core: Range<usize>,
    method: Method,
}

enum Method {
    NoCore,
    Short(Box<dyn Searcher>),
    LongLiteral,
    LongWildcard { head: Box<Wildcard> },
}

impl Segment {
    /// Compiles the first of `segments`, and takes it off.
    pub fn take_first(glob: &Glob, segments: &mut Range<usize>) -> Self {
        let whole = glob.segment_at(segments.start);
        segments.start = whole.end + 1;
        let is_literal = |index: &usize| !glob.is_wildcard(*index);
        let start = whole.clone().find(is_literal).unwrap_or(whole.end);
        let core = start..whole.clone().rfind(is_literal).map_or(start, |last| last + 1);
        let method = match glob.runs(core.clone()).take(2).count() {
            0 => Method::NoCore,
            1 if core.len() as u64 > SHORT_NEEDLE_BYTES => Method::LongLiteral,
            1 => Method::Short(Box::new(Literal::new(glob.bytes(core.clone())))),
            _ if core.len() > AUTOMATON_BYTES => Method::LongWildcard {
                head: Box::new(Wildcard::new(glob, start..start + HEAD_BYTES)),
            },
            _ => Method::Short(Box::new(Wildcard::new(glob, core.clone()))),
        };
        Self { whole, core, method }
    }

    /// Moves the cursor to just after the segment's first match.
    pub fn pass(&self, glob: &Glob, cursor: &mut Cursor<'_>) -> Result<bool> {
        if !cursor.eat(glob, self.whole.start..self.core.start)? {
            return Ok(false);
        }
        let found = match &self.method {
            Method::NoCore => Some(0),
            Method::Short(searcher) => cursor.pass(&**searcher)?,
            Method::LongLiteral => cursor.pass_needle(&glob.locator(self.core.clone()))?,
            Method::LongWildcard { head } => {
                let longest_bytes = glob.longest_bytes(self.core.clone()) as u64;
                cursor.pass_by(longest_bytes, |rest| self.find_by_leaps(glob, head, rest))?
            }
        };
        Ok(found.is_some() && cursor.eat(glob, self.core.end..self.whole.end)?)
    }

    /// Compares the core wherever its head matches. After a mismatch it leaps to where the run
    /// that failed next occurs, so that repetitive data is not compared at every offset.
    fn find_by_leaps(
        &self,
        glob: &Glob,
        head: &Wildcard,
        value: &Locator,
    ) -> Result<Option<Range<u64>>> {
        let mut from = 0;
        loop {
            let mut cursor = Cursor::new(value.slice(from..));
            let Some(head_bytes) = cursor.pass(head)? else { return Ok(None) };
            let start = from + cursor.passed_bytes() - head_bytes;
            let mut cursor = Cursor::new(value.slice(start..));
            let Some((run, passed_bytes)) = cursor.eat_until_mismatch(glob, self.core.clone())?
            else {
                return Ok(Some(start..start + cursor.passed_bytes()));
            };
            if glob.is_wildcard(run.start) {
                return Ok(None);
            }
            let units_before = glob.unit_count(self.core.start..run.start);
            let next = value.position_from(glob.locator(run), start + passed_bytes + 1)?;
            let Some(next) = next else { return Ok(None) };
            from = glob.unit.step_back(value, next, units_before)?.unwrap_or(0).max(start + 1);
        }
    }
}
