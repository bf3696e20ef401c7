//! Pike's machine, which follows every way to match at once. It is slow, and never gives up.
//!
//! To settle where a match ends, a search may have to read far past it, as `a.*z|a` does on
//! `aaaa…`. Doing that for each match would be quadratic. But the attempts that were open where a
//! match ended have all failed, so the next search inherits them, and drops any attempt that meets
//! one. Each new pass over a byte then adds a failed state to it, and the states are few.

use std::ops::Range;

use regex_automata::util::primitives::StateID;

use super::haystack::Haystack;
use super::program::{Preference, Program};
use super::states::{Around, Attempt, States};
use crate::charset::MAX_CHAR_BYTES;
use crate::error::Result;

pub(super) enum Outcome {
    Done(Option<Range<u64>>),
    /// No match starts before this offset.
    Idle(u64),
}

#[derive(Default)]
pub(super) struct Pike {
    /// The states from which no match can be reached at `failed_at`.
    failed: Vec<StateID>,
    failed_at: u64,
    /// It keeps the search up to here, even when it is idle.
    pub busy_until: u64,
}

impl Pike {
    /// Whether a search from `from` goes on from the last match, and has failures to inherit.
    pub fn has_failures_for(&self, from: u64) -> bool {
        !self.failed.is_empty() && from.wrapping_sub(self.failed_at) <= MAX_CHAR_BYTES as u64
    }

    /// With `wants_any` the match is the one that ends first.
    pub fn run(
        &mut self,
        program: &Program,
        [current, next]: &mut [States; 2],
        haystack: &mut Haystack,
        from: u64,
        wants_any: bool,
    ) -> Result<Outcome> {
        let (nfa, mut current, mut next) = (&program.nfa, current, next);
        if !self.has_failures_for(from) {
            self.failed.clear();
            self.failed_at = from;
        }
        let (mut at, mut found) = (self.failed_at, None);
        let mut around = Around::read(nfa, haystack, at)?;
        current.clear(nfa);
        for state in self.failed.drain(..) {
            current.enter(nfa, Attempt { state, start: None }, &around);
        }
        loop {
            if found.is_none() && at >= from {
                if current.attempts.is_empty() && at > self.busy_until.max(from) {
                    return Ok(Outcome::Idle(at));
                }
                current.begin(nfa, at, &around);
            }
            if let Some(index) = current.matched(nfa) {
                let attempts = &mut current.attempts;
                let start = attempts.remove(index).start;
                found = start.map(|start| start..at);
                attempts.truncate(match program.preference {
                    _ if wants_any => 0,
                    Preference::First => index,
                    Preference::Longest => attempts.partition_point(|open| open.start <= start),
                    Preference::Shortest => attempts.partition_point(|open| open.start < start),
                });
                // If this match stays the last, these have all failed.
                self.failed.clear();
                self.failed.extend(attempts.iter().map(|open| open.state));
                self.failed_at = at;
            }
            if found.is_some() && current.attempts.last().is_none_or(|open| open.start.is_none()) {
                return Ok(Outcome::Done(found));
            }
            let Some(byte) = haystack.byte(at)? else { return Ok(Outcome::Done(found)) };
            at += 1;
            around = Around::read(nfa, haystack, at)?;
            next.clear(nfa);
            next.follow(nfa, current, byte, &around);
            std::mem::swap(&mut current, &mut next);
        }
    }
}
