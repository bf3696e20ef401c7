//! Chooses the literals that a search looks for first: every match holds one of them.

use std::ops::ControlFlow;

use regex_automata::util::prefilter::Prefilter;
use regex_automata::{MatchKind, Span};
use regex_syntax::hir::literal::{Extractor, Literal, Seq, rank};
use regex_syntax::hir::{Class, Hir, HirKind};

use super::reach::Reach;
use crate::blob::summary::{Clue, ClueBuilder};
use crate::exec::search::{Report, Searcher};

/// The most that the vector search for several literals takes.
const MAX_LITERALS: usize = 64;
/// The parts of a concatenation at which a literal may start, and over which it may run.
const MAX_PARTS: usize = 48;
/// Stopping more often than this is slower than the automaton.
const MAX_FREQUENCY: f64 = 1.0 / 100.0;

pub(super) struct Required {
    prefilter: Prefilter,
    clue: Clue,
    /// What a match can hold before the literal.
    pub before: Reach,
}

impl Required {
    /// None if `hir` requires no literals, or only common ones.
    pub fn of(hir: &Hir) -> Option<Self> {
        let choice = choose(hir).filter(|choice| choice.frequency() <= MAX_FREQUENCY)?;
        let mut trimmed = Seq::from_iter(choice.literals.iter().cloned().map(Literal::inexact));
        trimmed.optimize_for_prefix_by_preference();
        let prefilter = match trimmed.literals() {
            Some(literals) => Prefilter::new(MatchKind::LeftmostFirst, literals),
            None => Prefilter::new(MatchKind::LeftmostFirst, &choice.literals),
        };
        Some(Self { prefilter: prefilter?, clue: choice.clue, before: choice.before })
    }

    #[inline]
    pub fn first_start(&self, bytes: &[u8]) -> Option<usize> {
        self.prefilter.find(bytes, Span::from(0..bytes.len())).map(|span| span.start)
    }
}

impl Searcher for Required {
    fn longest_bytes(&self) -> usize {
        self.prefilter.max_needle_len()
    }

    fn clue(&self) -> Clue {
        self.clue.clone()
    }

    fn search(&self, window: &[u8], report: Report<'_>) -> ControlFlow<()> {
        let mut from = 0;
        while let Some(span) = self.prefilter.find(window, Span::from(from..window.len())) {
            report(span.range())?;
            from = span.start + 1;
        }
        ControlFlow::Continue(())
    }
}

struct Choice {
    literals: Vec<Vec<u8>>,
    /// What a match holds from the literal on.
    clue: Clue,
    before: Reach,
}

impl Choice {
    /// A guess at the share of the places in ordinary data where one of the literals stands.
    fn frequency(&self) -> f64 {
        let of_byte = |byte: &u8| match rank(*byte) {
            240.. => 1.0 / 12.0,
            200.. => 1.0 / 40.0,
            _ => 1.0 / 200.0,
        };
        self.literals.iter().map(|literal| literal.iter().map(of_byte).product::<f64>()).sum()
    }
}

fn choose(hir: &Hir) -> Option<Choice> {
    let inner = match hir.kind() {
        HirKind::Capture(capture) => return choose(&capture.sub),
        HirKind::Concat(parts) => return choose_in_sequence(parts),
        HirKind::Repetition(repetition) if repetition.min > 0 => choose(&repetition.sub),
        HirKind::Alternation(branches) => choose_in_each(branches),
        _ => None,
    };
    rarest(prefixes(std::slice::from_ref(hir)).into_iter().chain(inner))
}

fn choose_in_sequence(parts: &[Hir]) -> Option<Choice> {
    let (mut choices, mut before) = (Vec::new(), Reach::NOTHING);
    for (index, part) in parts.iter().enumerate().take(MAX_PARTS) {
        let rest = &parts[index..parts.len().min(index + MAX_PARTS)];
        let found = prefixes(rest).into_iter().chain(choose(part));
        choices.extend(found.map(|found| Choice { before: before.then(&found.before), ..found }));
        before = before.then(&Reach::of(part));
    }
    rarest(choices)
}

fn choose_in_each(branches: &[Hir]) -> Option<Choice> {
    let (mut literals, mut clues, mut before) = (Vec::new(), Vec::new(), Reach::NOTHING);
    for branch in branches {
        let choice = choose(branch).filter(|_| literals.len() < 4 * MAX_LITERALS)?;
        literals.extend(choice.literals);
        clues.push(choice.clue);
        before = before.or(&choice.before);
    }
    Some(Choice { literals, clue: Clue::any(clues), before })
}

/// The literals with one of which each match of `parts`, one after another, starts.
fn prefixes(parts: &[Hir]) -> Option<Choice> {
    let mut extractor = Extractor::new();
    extractor.limit_total(MAX_LITERALS);
    let mut starts = Seq::singleton(Literal::exact([]));
    for part in parts {
        let mut next = extractor.extract(part);
        if starts.is_inexact() || starts.max_cross_len(&next).is_none_or(|n| n > MAX_LITERALS) {
            break;
        }
        starts.cross_forward(&mut next);
    }
    let literals = starts.literals().filter(|_| starts.min_literal_len() > Some(0))?;
    let literals: Vec<_> = literals.iter().map(|literal| literal.as_bytes().to_vec()).collect();
    // The literals say more of a few alternatives. The parts say more of a word in any case.
    let of_literals = Clue::any(literals.iter().map(|literal| Clue::literal(literal)));
    let mut of_parts = ClueBuilder::default();
    parts.iter().for_each(|part| describe(part, &mut of_parts));
    let of_parts = of_parts.finish();
    let is_by_literals = !of_parts.is_telling() || (starts.is_exact() && of_literals.is_telling());
    let clue = if is_by_literals { of_literals } else { of_parts };
    Some(Choice { literals, clue, before: Reach::NOTHING })
}

fn describe(hir: &Hir, clue: &mut ClueBuilder) {
    const MAX_CASES: usize = 4;
    let spellings: Vec<Vec<u8>> = match hir.kind() {
        HirKind::Empty | HirKind::Look(_) => return,
        HirKind::Literal(literal) => return clue.push_bytes(&literal.0),
        kind @ (HirKind::Capture(_) | HirKind::Concat(_)) => {
            return kind.subs().iter().for_each(|part| describe(part, clue));
        }
        HirKind::Class(Class::Unicode(class)) => {
            let members = class.iter().flat_map(|range| range.start()..=range.end());
            members.take(MAX_CASES + 1).map(|member| member.to_string().into()).collect()
        }
        HirKind::Class(Class::Bytes(class)) => {
            let members = class.iter().flat_map(|range| range.start()..=range.end());
            members.take(MAX_CASES + 1).map(|member| vec![member]).collect()
        }
        _ => Vec::new(),
    };
    match spellings.len() {
        1..=MAX_CASES => clue.push_one_of(&spellings),
        _ => clue.push_unknown(hir.properties().maximum_len().map_or(u64::MAX, |n| n as u64)),
    }
}

fn rarest(choices: impl IntoIterator<Item = Choice>) -> Option<Choice> {
    choices.into_iter().min_by(|left, right| left.frequency().total_cmp(&right.frequency()))
}
