//! All that is compiled from an expression.

use parking_lot::Mutex;
use regex_automata::MatchKind;
use regex_automata::nfa::thompson::{NFA, WhichCaptures};
use regex_syntax::hir::{Hir, Look};

use super::automaton::{Automaton, Table};
use super::reach::Reach;
use super::required::Required;
use super::states::States;
use crate::error::{Error, Result};

/// The most memory that the states of one direction may take.
const MAX_COMPILED_BYTES: usize = 10 << 20;

/// Which of the matches that start at the leftmost place is the match.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Preference {
    /// The one that trying each alternative in turn would find.
    #[default]
    First,
    Longest,
    Shortest,
}

pub(super) struct Program {
    pub hir: Hir,
    pub preference: Preference,
    pub nfa: NFA,
    /// Finds the end of the first match.
    pub forward: Automaton,
    /// From there, finds its start.
    pub backward: Automaton,
    /// From there, finds every end.
    pub extending: Automaton,
    pub required: Option<Required>,
    pub reach: Reach,
    /// The states that earlier searches have worked out.
    pub spare: Mutex<Vec<Scratch>>,
}

/// What one search at a time writes to.
#[derive(Default)]
pub(super) struct Scratch {
    pub forward: Table,
    pub backward: Table,
    pub extending: Table,
    pub states: [States; 2],
}

impl Program {
    pub fn new(hir: Hir, preference: Preference) -> Result<Self> {
        let (nfa, reversed) = (compile(&hir, false)?, compile(&hir, true)?);
        // An expression that is tied to the start should fail there, and read no more.
        let required = if nfa.is_always_start_anchored() { None } else { Required::of(&hir) };
        Ok(Self {
            forward: Automaton::new(nfa.clone(), MatchKind::LeftmostFirst, required.is_some())?,
            backward: Automaton::new(reversed, MatchKind::All, false)?,
            extending: Automaton::new(nfa.clone(), MatchKind::All, false)?,
            reach: Reach::of(&hir),
            spare: Mutex::default(),
            hir,
            preference,
            nfa,
            required,
        })
    }

    /// Whether every match ends where the value does.
    pub fn is_tied_to_end(&self) -> bool {
        self.hir.properties().look_set_suffix().contains(Look::End)
    }
}

pub(super) fn compile(hir: &Hir, is_reversed: bool) -> Result<NFA> {
    let config = NFA::config()
        .utf8(false)
        .reverse(is_reversed)
        .which_captures(WhichCaptures::None)
        .nfa_size_limit(Some(MAX_COMPILED_BYTES));
    NFA::compiler().configure(config).build_from_hir(hir).map_err(|_| {
        let message = format!(
            "a regular expression is limited to {} MiB once compiled; \
             use smaller counts of repeats, or narrower classes",
            MAX_COMPILED_BYTES >> 20
        );
        Error::with_sqlstate("54000", message)
    })
}
