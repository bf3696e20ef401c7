//! What the calls of a round claim, and the search for an order of commits that explains them all.
//!
//! An order explains them if it has every acknowledged write, whole and once; no write that failed;
//! and each read at a state between the last write acknowledged before it and the first begun after
//! it. So a wrong byte, a lost commit, a lost update, half a transaction, and a commit that was seen
//! and then lost all leave no such order.

use std::collections::HashMap;
use std::fmt::Write;
use std::ops::Range;

use crate::model::State;

/// Changes the state as a call would. False, with the state unchanged, if the call could not have
/// had its outcome there.
pub type Effect = Box<dyn Fn(&mut State) -> bool + Send>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Claim {
    Read,
    /// A read while a root whose sync failed has not been written again. As the guarantees say, it may
    /// show the commit in doubt, and a loss of power may still undo that.
    DoubtfulRead,
    Write,
    /// Its sync failed or its process died. It took effect before any write that began after it,
    /// or never. Readers may learn of it late.
    DoubtfulWrite,
    /// A reading of the whole store that ends the round, and follows all else.
    Last,
}

impl Claim {
    pub fn is_read(self) -> bool {
        matches!(self, Self::Read | Self::DoubtfulRead)
    }
}

pub struct Call {
    pub claim: Claim,
    /// The scheduler's ticks at its start and end.
    pub span: Range<u64>,
    pub effect: Effect,
    pub description: String,
}

impl Call {
    /// Readers in two processes need not learn of a commit at the same moment.
    fn must_precede(&self, other: &Self) -> bool {
        self.claim != Claim::DoubtfulWrite
            && self.span.end < other.span.start
            && !(self.claim.is_read() && other.claim.is_read())
    }
}

/// Panics unless some order of `calls`, from `initial`, explains them.
pub fn assert_explained(initial: &State, mut calls: Vec<Call>) {
    // Calls mostly commit in the order in which they end, so that is tried first.
    calls.sort_by_key(|call| call.span.end);
    let mut search = Search { calls: &calls, visited: HashMap::new(), furthest: None };
    if search.completes(vec![false; calls.len()], initial.clone()) {
        return;
    }
    let (is_placed, state) = search.furthest.unwrap();
    let mut report = format!("no order of commits explains these calls\nfrom {initial:?}\n");
    for (call, is_placed) in calls.iter().zip(is_placed) {
        let mark = if is_placed { "  " } else { "? " };
        writeln!(report, "{mark}{:?} {:?} {}", call.span, call.claim, call.description).unwrap();
    }
    panic!("{report}the longest order leaves out those marked, and leads to {state:?}");
}

struct Search<'a> {
    calls: &'a [Call],
    visited: HashMap<Vec<bool>, Vec<State>>,
    furthest: Option<(Vec<bool>, State)>,
}

impl Search<'_> {
    fn may_be_next(&self, is_placed: &[bool], index: usize) -> bool {
        let mut others = self.calls.iter().zip(is_placed);
        !is_placed[index]
            && others
                .all(|(other, is_placed)| *is_placed || !other.must_precede(&self.calls[index]))
    }

    fn fits(&self, read: &Call, is_placed: &[bool], state: &mut State) -> bool {
        if (read.effect)(state) {
            return true;
        }
        let fits_after = |(index, call): (usize, &Call)| {
            if call.claim != Claim::DoubtfulWrite || !self.may_be_next(is_placed, index) {
                return false;
            }
            let (mut is_placed, mut state) = (is_placed.to_vec(), state.clone());
            is_placed[index] = true;
            call.span.start < read.span.end
                && (call.effect)(&mut state)
                && self.fits(read, &is_placed, &mut state)
        };
        read.claim == Claim::DoubtfulRead && self.calls.iter().enumerate().any(fits_after)
    }

    fn completes(&mut self, mut is_placed: Vec<bool>, mut state: State) -> bool {
        // A read that fits here loses nothing by going here.
        for (index, call) in self.calls.iter().enumerate() {
            if (call.claim.is_read() || call.claim == Claim::Last)
                && self.may_be_next(&is_placed, index)
                && self.fits(call, &is_placed, &mut state)
            {
                is_placed[index] = true;
                if call.claim == Claim::Last {
                    return true;
                }
            }
        }
        let states = self.visited.entry(is_placed.clone()).or_default();
        if states.contains(&state) {
            return false;
        }
        states.push(state.clone());
        let count = |is_placed: &[bool]| is_placed.iter().filter(|is_placed| **is_placed).count();
        if self.furthest.as_ref().is_none_or(|(most, _)| count(most) < count(&is_placed)) {
            self.furthest = Some((is_placed.clone(), state.clone()));
        }
        [Claim::Write, Claim::DoubtfulWrite].into_iter().any(|claim| {
            self.calls.iter().enumerate().any(|(index, call)| {
                if call.claim != claim || !self.may_be_next(&is_placed, index) {
                    return false;
                }
                let (mut is_placed, mut state) = (is_placed.clone(), state.clone());
                is_placed[index] = true;
                for (other, is_placed) in self.calls.iter().zip(&mut is_placed) {
                    *is_placed |=
                        other.claim == Claim::DoubtfulWrite && other.span.end < call.span.start;
                }
                (call.effect)(&mut state) && self.completes(is_placed, state)
            })
        })
    }
}

mod tests {
    use super::*;
    use crate::model::{Key, Value};

    fn text(state: &State) -> Vec<u8> {
        state.get(&Key::Blob(0)).map_or(Vec::new(), |value| value.bytes.to_vec())
    }

    /// A write appends its bytes, and a read has seen them.
    fn is_explained(calls: &[(Claim, Range<u64>, &'static str)]) -> bool {
        let call = |(claim, span, bytes): (Claim, Range<u64>, &'static str)| {
            let effect = move |state: &mut State| match claim {
                Claim::Read | Claim::DoubtfulRead | Claim::Last => text(state) == bytes.as_bytes(),
                _ => {
                    let value = Value::binary([&text(state), bytes.as_bytes()].concat());
                    state.insert(Key::Blob(0), value);
                    true
                }
            };
            Call { claim, span, effect: Box::new(effect), description: String::new() }
        };
        let check = || assert_explained(&State::new(), calls.iter().cloned().map(call).collect());
        std::panic::catch_unwind(check).is_ok()
    }

    #[test]
    fn only_histories_that_keep_the_promises_are_explained() {
        use Claim::{DoubtfulRead, DoubtfulWrite, Last, Read, Write};
        assert!(is_explained(&[(Write, 1..4, "a"), (Write, 2..5, "b"), (Last, 8..9, "ba")]));
        assert!(!is_explained(&[(Write, 1..2, "a"), (Write, 3..5, "b"), (Last, 8..9, "ba")]));
        assert!(!is_explained(&[(Write, 1..4, "a"), (Write, 2..5, "b"), (Last, 8..9, "b")]));
        assert!(!is_explained(&[(Write, 1..2, "a"), (Read, 3..4, ""), (Last, 8..9, "a")]));
        assert!(!is_explained(&[(Read, 1..2, "a"), (Write, 3..4, "a"), (Last, 8..9, "a")]));
        assert!(is_explained(&[(DoubtfulWrite, 1..2, "a"), (Read, 3..4, ""), (Last, 8..9, "a")]));
        assert!(is_explained(&[(DoubtfulWrite, 1..2, "a"), (Last, 8..9, "")]));
        assert!(!is_explained(&[
            (DoubtfulWrite, 1..2, "a"),
            (Write, 3..4, "b"),
            (Last, 8..9, "ba")
        ]));
        assert!(!is_explained(&[(DoubtfulWrite, 1..2, "a"), (Read, 3..4, "a"), (Last, 8..9, "")]));
        let doubt = (DoubtfulWrite, 1..2, "a");
        assert!(is_explained(&[doubt.clone(), (DoubtfulRead, 3..4, "a"), (Last, 8..9, "")]));
        assert!(!is_explained(&[doubt, (DoubtfulRead, 3..4, "b"), (Last, 8..9, "")]));
    }
}
