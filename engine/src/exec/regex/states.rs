//! The states that a nondeterministic automaton is in at one offset.

use regex_automata::nfa::thompson::{NFA, State};
use regex_automata::util::primitives::StateID;

use super::haystack::Haystack;
use crate::charset::MAX_CHAR_BYTES;
use crate::error::Result;

/// One way to match that is still open.
#[derive(Clone, Copy)]
pub(super) struct Attempt {
    /// It takes a byte, or is the match.
    pub state: StateID,
    /// Where it began. None for one that is known to fail.
    pub start: Option<u64>,
}

/// Attempts in the order of their priority. Of two that meet in a state, the first goes on.
#[derive(Default)]
pub(super) struct States {
    pub attempts: Vec<Attempt>,
    /// For each state, the last `round` that entered it.
    entered: Vec<u64>,
    round: u64,
    pending: Vec<StateID>,
}

impl States {
    pub fn clear(&mut self, nfa: &NFA) {
        self.attempts.clear();
        self.entered.resize(nfa.states().len(), 0);
        self.round += 1;
    }

    /// Adds all that `attempt` leads to without taking a byte.
    #[inline]
    pub fn enter(&mut self, nfa: &NFA, attempt: Attempt, around: &Around) {
        self.pending.push(attempt.state);
        while let Some(state) = self.pending.pop() {
            if std::mem::replace(&mut self.entered[state.as_usize()], self.round) == self.round {
                continue;
            }
            match nfa.state(state) {
                State::Union { alternates } => self.pending.extend(alternates.iter().rev()),
                State::BinaryUnion { alt1, alt2 } => self.pending.extend([alt2, alt1]),
                State::Capture { next, .. } => self.pending.push(*next),
                State::Look { look, next } => {
                    let bytes = &around.bytes[..around.count];
                    let holds = nfa.look_matcher().matches(*look, bytes, around.index);
                    self.pending.extend(holds.then_some(next));
                }
                State::Fail => {}
                _ => self.attempts.push(Attempt { state, ..attempt }),
            }
        }
    }

    pub fn begin(&mut self, nfa: &NFA, at: u64, around: &Around) {
        self.enter(nfa, Attempt { state: nfa.start_anchored(), start: Some(at) }, around);
    }

    /// Adds what becomes of `earlier` after `byte`.
    #[inline]
    pub fn follow(&mut self, nfa: &NFA, earlier: &Self, byte: u8, around: &Around) {
        for attempt in &earlier.attempts {
            let next = match nfa.state(attempt.state) {
                State::ByteRange { trans } => trans.matches_byte(byte).then_some(trans.next),
                State::Sparse(transitions) => transitions.matches_byte(byte),
                State::Dense(transitions) => transitions.matches_byte(byte),
                _ => None,
            };
            if let Some(state) = next {
                self.enter(nfa, Attempt { state, ..*attempt }, around);
            }
        }
    }

    /// The index of the attempt that has matched.
    #[inline]
    pub fn matched(&self, nfa: &NFA) -> Option<usize> {
        self.attempts.iter().position(|open| matches!(nfa.state(open.state), State::Match { .. }))
    }
}

/// The characters on both sides of an offset, which are all that an assertion looks at.
#[derive(Default)]
pub(super) struct Around {
    bytes: [u8; 2 * MAX_CHAR_BYTES],
    count: usize,
    index: usize,
}

impl Around {
    #[inline]
    pub fn read(nfa: &NFA, haystack: &mut Haystack, at: u64) -> Result<Self> {
        let mut around = Self::default();
        if !nfa.look_set_any().is_empty() {
            let start = at.saturating_sub(MAX_CHAR_BYTES as u64);
            around.index = (at - start) as usize;
            haystack.visit(start..at + MAX_CHAR_BYTES as u64, |bytes| {
                around.bytes[around.count..][..bytes.len()].copy_from_slice(bytes);
                around.count += bytes.len();
            })?;
        }
        Ok(around)
    }
}
