//! Finds the next match, by the fastest means that can.

use std::ops::Range;
use std::sync::Arc;

use regex_automata::Anchored;

use super::automaton::{Halt, Table};
use super::candidates::{Candidate, Candidates};
use super::haystack::Haystack;
use super::pike::{Outcome, Pike};
use super::program::{Preference, Program, Scratch};
use crate::blob::Locator;
use crate::error::Result;

/// How long Pike's machine keeps a search whose table has thrashed.
const THRASHING_BYTES: u64 = 4 << 20;
/// The automaton may read this much past the ends of matches, and four times what it has passed.
const FREE_OVERRUN_BYTES: u64 = 64 << 10;
/// After a skip shorter than this, the automaton goes on by itself for as many bytes.
const MIN_SKIP_BYTES: u64 = 16;

/// One expression at work on one value. The offsets from which it is asked must not fall.
pub(crate) struct Search {
    program: Arc<Program>,
    pub haystack: Haystack,
    scratch: Scratch,
    candidates: Candidates,
    pike: Pike,
    first_from: Option<u64>,
    /// How far the automaton has read for the present match.
    furthest: u64,
    overrun_bytes: u64,
    searched_to: u64,
}

/// Why and where an automaton gave up.
struct Stuck {
    halt: Halt,
    /// No match starts before the start of this, and one that is under way has reached its end.
    range: Range<u64>,
}

type Attempted = std::result::Result<Option<Range<u64>>, Stuck>;

impl Search {
    pub(super) fn new(program: &Arc<Program>, value: Locator) -> Self {
        Self {
            program: program.clone(),
            haystack: Haystack::new(value),
            scratch: program.spare.lock().pop().unwrap_or_default(),
            candidates: Candidates::default(),
            pike: Pike::default(),
            first_from: None,
            furthest: 0,
            overrun_bytes: 0,
            searched_to: 0,
        }
    }

    /// The leftmost match that starts at `from` or later.
    pub fn find(&mut self, from: u64) -> Result<Option<Range<u64>>> {
        self.furthest = 0;
        let found = self.run(from, false)?;
        let end = found.as_ref().map_or(u64::MAX, |found| found.end);
        self.overrun_bytes += self.furthest.saturating_sub(end);
        Ok(found)
    }

    /// The first offset at which a match from `from` or later ends.
    pub fn first_end(&mut self, from: u64) -> Result<Option<u64>> {
        Ok(self.run(from, true)?.map(|found| found.end))
    }

    /// An offset from `from` on before which no match starts, or None if none starts at all.
    pub fn skip(&mut self, from: u64) -> Result<Option<u64>> {
        self.candidates.uncounted_from = from;
        Ok(self.candidate(from)?.map(|candidate| candidate.start))
    }

    fn candidate(&mut self, from: u64) -> Result<Option<Candidate>> {
        let (program, length_bytes) = (&*self.program, self.haystack.len());
        match &program.required {
            _ if from > length_bytes => Ok(None),
            _ if from > 0 && program.nfa.is_always_start_anchored() => Ok(None),
            Some(required) => self.candidates.next(required, &mut self.haystack, from),
            None => Ok(Some(Candidate { start: from, literal: u64::MAX })),
        }
    }

    fn run(&mut self, mut from: u64, wants_any: bool) -> Result<Option<Range<u64>>> {
        if self.first_from.is_none() {
            if self.program.is_tied_to_end() {
                from = from.max(self.haystack.len().saturating_sub(self.program.reach.max_bytes()));
            }
            (self.first_from, self.candidates.uncounted_from) = (Some(from), from);
        }
        let found = self.run_from(from, wants_any)?;
        self.searched_to = match &found {
            Some(found) => found.end,
            None if self.program.nfa.is_always_start_anchored() => self.furthest,
            None => self.haystack.len(),
        };
        Ok(found)
    }

    fn run_from(&mut self, mut from: u64, wants_any: bool) -> Result<Option<Range<u64>>> {
        let first_from = self.first_from.unwrap_or(0);
        while from <= self.haystack.len() {
            if !self.pike.has_failures_for(from) {
                let Some(candidate) = self.candidate(from)? else { break };
                from = candidate.start;
                let may_overrun =
                    self.overrun_bytes <= FREE_OVERRUN_BYTES + 4 * from.saturating_sub(first_from);
                if may_overrun && from >= self.pike.busy_until {
                    match self.by_automaton(candidate, wants_any)? {
                        Ok(found) => return Ok(found),
                        Err(stuck) => from = self.hand_over(stuck)?,
                    }
                }
            }
            let Self { program, scratch, haystack, pike, .. } = self;
            match pike.run(program, &mut scratch.states, haystack, from, wants_any)? {
                Outcome::Done(found) => return Ok(found),
                Outcome::Idle(at) => from = at,
            }
        }
        Ok(None)
    }

    /// Gives the search to Pike's machine, and returns where that must start.
    fn hand_over(&mut self, Stuck { halt, range }: Stuck) -> Result<u64> {
        self.pike.busy_until = range.end;
        if halt == Halt::Thrashing {
            self.pike.busy_until += THRASHING_BYTES;
            let Scratch { forward, backward, extending, .. } = &mut self.scratch;
            [forward, backward, extending].into_iter().for_each(|table| *table = Table::default());
        }
        self.program.reach.start_within(&mut self.haystack, range)
    }

    fn by_automaton(&mut self, candidate: Candidate, wants_any: bool) -> Result<Attempted> {
        let Range { start: floor, end } = match self.first_match_end(candidate, wants_any)? {
            Ok(Some(range)) if !wants_any => range,
            settled => return Ok(settled),
        };
        let Self { program, scratch, haystack, .. } = self;
        let stuck = |halt| Ok(Err(Stuck { halt, range: floor..end }));
        let beyond = haystack.byte(end)?;
        let mut walk = program.backward.walk(&mut scratch.backward, end, beyond, Anchored::Yes);
        let start = match (walk.backwards(haystack, floor)?, walk.matched) {
            (Halt::Done, Some(start)) => start,
            (halt, _) => return stuck(halt),
        };
        if program.preference == Preference::First {
            return Ok(Ok(Some(start..end)));
        }
        let behind = haystack.byte_before(start)?;
        let mut walk = program.extending.walk(&mut scratch.extending, start, behind, Anchored::Yes);
        let halt = walk.forwards(haystack, program.preference == Preference::Shortest, u64::MAX)?;
        self.furthest = self.furthest.max(walk.at);
        match (halt, walk.matched) {
            (Halt::Done, Some(end)) => Ok(Ok(Some(start..end))),
            _ => stuck(halt),
        }
    }

    /// A range that ends where the first match does, and does not start after it.
    fn first_match_end(&mut self, mut candidate: Candidate, wants_any: bool) -> Result<Attempted> {
        let Self { program, scratch, haystack, candidates, .. } = self;
        'skipping: loop {
            let (floor, mut busy_until) = (candidate.start, candidate.literal);
            let behind = haystack.byte_before(floor)?;
            let mut walk = program.forward.walk(&mut scratch.forward, floor, behind, Anchored::No);
            loop {
                let halt = walk.forwards(haystack, wants_any, busy_until)?;
                self.furthest = self.furthest.max(walk.at);
                let (Halt::Idle, Some(required)) = (halt, &program.required) else {
                    // The byte at which it gave up may be no part of a match.
                    let reached = walk.matched.unwrap_or(walk.at.saturating_sub(1).max(floor));
                    return Ok(match halt {
                        Halt::Done => Ok(walk.matched.map(|end| floor..end)),
                        _ => Err(Stuck { halt, range: floor..reached }),
                    });
                };
                match candidates.next(required, haystack, walk.at)? {
                    None => return Ok(Ok(None)),
                    Some(next) if next.start >= walk.at + MIN_SKIP_BYTES => {
                        candidate = next;
                        continue 'skipping;
                    }
                    Some(next) => busy_until = next.literal + MIN_SKIP_BYTES,
                }
            }
        }
    }
}

impl Drop for Search {
    fn drop(&mut self) {
        self.haystack.value().count_searched(self.candidates.uncounted_from..self.searched_to);
        self.program.spare.lock().push(std::mem::take(&mut self.scratch));
    }
}
