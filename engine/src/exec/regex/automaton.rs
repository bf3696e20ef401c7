//! Steps a lazy deterministic automaton over the blocks of a value.

use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::hybrid::{LazyStateID, StartError};
use regex_automata::nfa::thompson::NFA;
use regex_automata::util::start;
use regex_automata::{Anchored, MatchKind};

use super::haystack::Haystack;
use crate::error::{Error, Result};

const TABLE_BYTES: usize = 4 << 20;
/// A table that has filled this often, with so little use of each state, is not worth keeping.
const MAX_REFILLS: usize = 2;
const MIN_BYTES_PER_STATE: usize = 10;

pub(super) struct Automaton(DFA);

/// The states and transitions that an automaton has met so far.
#[derive(Default)]
pub(super) struct Table(Option<Box<Cache>>);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Halt {
    /// Nothing further on can change the answer.
    Done,
    /// No match is under way, so the search may skip.
    Idle,
    /// The expression has a Unicode word boundary, and the value a byte past ASCII.
    WideCharacter,
    Thrashing,
}

/// One walk of an automaton.
pub(super) struct Walk<'a> {
    dfa: &'a DFA,
    cache: &'a mut Cache,
    state: std::result::Result<LazyStateID, Halt>,
    pub at: u64,
    /// Where the latest match ended, in the direction of the walk.
    pub matched: Option<u64>,
}

impl Automaton {
    /// Only one that `tells_idle` halts with [`Halt::Idle`], which slows it a little.
    pub fn new(nfa: NFA, kind: MatchKind, tells_idle: bool) -> Result<Self> {
        let config = DFA::config()
            .match_kind(kind)
            .unicode_word_boundary(true)
            .specialize_start_states(tells_idle)
            .cache_capacity(TABLE_BYTES)
            .skip_cache_capacity_check(true)
            .minimum_cache_clear_count(Some(MAX_REFILLS))
            .minimum_bytes_per_state(Some(MIN_BYTES_PER_STATE));
        let dfa = DFA::builder().configure(config).build_from_nfa(nfa);
        dfa.map(Self).map_err(|error| {
            Error::with_sqlstate("54000", format!("the regular expression is too large: {error}"))
        })
    }

    /// Starts at `at`, next to the byte `behind` it in the direction of the walk.
    pub fn walk<'a>(
        &'a self,
        table: &'a mut Table,
        at: u64,
        behind: Option<u8>,
        anchored: Anchored,
    ) -> Walk<'a> {
        let config = |behind| start::Config::new().look_behind(behind).anchored(anchored);
        let cache = table.0.get_or_insert_with(|| {
            let mut cache = Box::new(self.0.create_cache());
            // A state is known as idle only if it is first met as a start.
            for behind in [b' ', b'a', b'\n', b'\r'] {
                let _ = self.0.start_state(&mut cache, &config(Some(behind)));
            }
            cache
        });
        let state = self.0.start_state(cache, &config(behind)).map_err(|error| match error {
            StartError::Quit { .. } => Halt::WideCharacter,
            _ => Halt::Thrashing,
        });
        Walk { dfa: &self.0, cache, state, at, matched: None }
    }
}

impl Walk<'_> {
    /// Goes on until it halts. It reports no idleness before `busy_until`.
    pub fn forwards(
        &mut self,
        haystack: &mut Haystack,
        wants_any: bool,
        busy_until: u64,
    ) -> Result<Halt> {
        loop {
            let bytes = haystack.after(self.at)?;
            if bytes.is_empty() {
                return Ok(self.finish(None));
            }
            let busy_bytes = usize::try_from(busy_until.saturating_sub(self.at));
            let steps = self.step(bytes.iter(), wants_any, busy_bytes.unwrap_or(usize::MAX));
            self.matched = steps.matched.map(|index| self.at + index as u64).or(self.matched);
            self.at += steps.count as u64;
            match steps.halt {
                Some(Halt::Idle) if self.matched.is_some() => {}
                Some(halt) => return Ok(halt),
                None => {}
            }
        }
    }

    /// Goes back until it halts, but not past `floor`.
    pub fn backwards(&mut self, haystack: &mut Haystack, floor: u64) -> Result<Halt> {
        while self.at > floor {
            let steps = self.step(haystack.end_of(floor..self.at)?.iter().rev(), false, usize::MAX);
            self.matched = steps.matched.map(|index| self.at - index as u64).or(self.matched);
            self.at -= steps.count as u64;
            if let Some(halt) = steps.halt {
                return Ok(halt);
            }
        }
        Ok(self.finish(haystack.byte_before(floor)?))
    }

    /// A match shows one byte late, since an assertion may have to see that byte.
    #[inline(never)]
    fn step<'b>(
        &mut self,
        bytes: impl Iterator<Item = &'b u8>,
        wants_any: bool,
        busy_bytes: usize,
    ) -> Steps {
        let mut steps = Steps { count: 0, matched: None, halt: self.state.err() };
        let Ok(mut state) = self.state else { return steps };
        let (dfa, cache) = (self.dfa, &mut *self.cache);
        cache.search_start(0);
        for byte in bytes {
            let Ok(next) = dfa.next_state(cache, state, *byte) else {
                steps.halt = Some(Halt::Thrashing);
                break;
            };
            state = next;
            steps.count += 1;
            if !state.is_tagged() {
                continue;
            }
            steps.halt = if state.is_match() {
                steps.matched = Some(steps.count - 1);
                wants_any.then_some(Halt::Done)
            } else if state.is_start() {
                (steps.count > busy_bytes).then_some(Halt::Idle)
            } else {
                Some(if state.is_quit() { Halt::WideCharacter } else { Halt::Done })
            };
            if steps.halt.is_some() {
                break;
            }
        }
        cache.search_finish(steps.count);
        self.state = Ok(state);
        steps
    }

    /// Looks for a match that ends here, before the byte `beyond` or the end of the value.
    fn finish(&mut self, beyond: Option<u8>) -> Halt {
        let last = match (self.state, beyond) {
            (Err(halt), _) => return halt,
            (Ok(state), Some(byte)) => self.dfa.next_state(self.cache, state, byte),
            (Ok(state), None) => self.dfa.next_eoi_state(self.cache, state),
        };
        match last {
            Err(_) => return Halt::Thrashing,
            Ok(state) if state.is_quit() => return Halt::WideCharacter,
            Ok(state) if state.is_match() => self.matched = Some(self.at),
            Ok(_) => {}
        }
        Halt::Done
    }
}

struct Steps {
    count: usize,
    /// The count of bytes taken before the latest match ended.
    matched: Option<usize>,
    halt: Option<Halt>,
}
