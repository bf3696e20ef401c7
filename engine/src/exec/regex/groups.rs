//! Which part of a match a group took, by POSIX's rule: each part of the expression, from the
//! left, takes as much as it can, or as little if it is lazy.

use std::ops::Range;

use regex_syntax::hir::{Hir, HirKind, Repetition};

use super::haystack::Haystack;
use super::pattern::Regex;
use super::program::compile;
use super::states::{Around, States};
use crate::blob::Locator;
use crate::error::{Error, Result};

impl Regex {
    /// What the group numbered `index`, from 1, took of the match `found`, if it took part.
    pub(crate) fn group(
        &self,
        value: &Locator,
        found: Range<u64>,
        index: u32,
    ) -> Result<Option<Range<u64>>> {
        find_group(&self.0.hir, &mut Haystack::new(value.clone()), found, index)
    }

    pub(crate) fn group_count(&self) -> usize {
        self.0.hir.properties().explicit_captures_len()
    }

    /// The first or the last offset such that this matches `range` up to it, and `rest` from it.
    pub(crate) fn split(
        &self,
        rest: &Self,
        value: &Locator,
        range: Range<u64>,
        wants_last: bool,
    ) -> Result<Option<u64>> {
        split(&self.0.hir, &rest.0.hir, &mut Haystack::new(value.clone()), range, wants_last)
    }
}

fn find_group(
    hir: &Hir,
    haystack: &mut Haystack,
    mut range: Range<u64>,
    index: u32,
) -> Result<Option<Range<u64>>> {
    if !has_group(hir, index) {
        return Ok(None);
    }
    match hir.kind() {
        HirKind::Capture(capture) if capture.index == index => Ok(Some(range)),
        HirKind::Capture(capture) => find_group(&capture.sub, haystack, range, index),
        HirKind::Concat(parts) => {
            for (count, part) in (1..).zip(parts) {
                let rest = Hir::concat(parts[count..].to_vec());
                let wants_last = is_greedy(part) != Some(false);
                let Some(end) = split(part, &rest, haystack, range.clone(), wants_last)? else {
                    break;
                };
                if has_group(part, index) {
                    return find_group(part, haystack, range.start..end, index);
                }
                range.start = end;
            }
            Ok(None)
        }
        HirKind::Alternation(branches) => {
            for branch in branches {
                if split(branch, &Hir::empty(), haystack, range.clone(), true)?.is_some() {
                    return find_group(branch, haystack, range, index);
                }
            }
            Ok(None)
        }
        HirKind::Repetition(repetition) => find_in_last_repeat(repetition, haystack, range, index),
        _ => Ok(None),
    }
}

fn find_in_last_repeat(
    repetition: &Repetition,
    haystack: &mut Haystack,
    range: Range<u64>,
    index: u32,
) -> Result<Option<Range<u64>>> {
    let Repetition { min, max, greedy, sub } = repetition;
    let has_one_length = sub.properties().minimum_len() == sub.properties().maximum_len();
    if *min == 0 && *max != Some(1) && !has_one_length {
        let message = "a group of varying length under * or {0,n} cannot be picked out; \
                       put the parentheses around the repeat, or use +";
        return Err(Error::with_sqlstate("0A000", message));
    }
    let (min, max) = (min.saturating_sub(1), max.map(|max| max.saturating_sub(1)));
    let earlier = Hir::repetition(Repetition { min, max, ..repetition.clone() });
    match split(&earlier, sub, haystack, range.clone(), *greedy)? {
        Some(start) => find_group(sub, haystack, start..range.end, index),
        None => Ok(None),
    }
}

fn has_group(hir: &Hir, index: u32) -> bool {
    matches!(hir.kind(), HirKind::Capture(capture) if capture.index == index)
        || hir.kind().subs().iter().any(|sub| has_group(sub, index))
}

/// The first part that has a preference decides.
fn is_greedy(hir: &Hir) -> Option<bool> {
    match hir.kind() {
        HirKind::Alternation(_) => Some(true),
        HirKind::Repetition(repetition) if Some(repetition.min) != repetition.max => {
            Some(repetition.greedy)
        }
        kind => kind.subs().iter().find_map(is_greedy),
    }
}

/// One pass: wherever `left` matches, an attempt at `right` begins, and remembers the offset.
fn split(
    left: &Hir,
    right: &Hir,
    haystack: &mut Haystack,
    range: Range<u64>,
    wants_last: bool,
) -> Result<Option<u64>> {
    let (left, right) = (&compile(left, false)?, &compile(right, false)?);
    let [mut lefts, mut rights, mut old_lefts, mut old_rights]: [States; 4] = Default::default();
    let mut byte = 0;
    for at in range.start..=range.end {
        std::mem::swap(&mut lefts, &mut old_lefts);
        std::mem::swap(&mut rights, &mut old_rights);
        let around = Around::read(left, haystack, at)?;
        lefts.clear(left);
        lefts.follow(left, &old_lefts, byte, &around);
        if at == range.start {
            lefts.begin(left, at, &around);
        }
        let (may_split, around) =
            (lefts.matched(left).is_some(), Around::read(right, haystack, at)?);
        rights.clear(right);
        if may_split && wants_last {
            rights.begin(right, at, &around);
        }
        rights.follow(right, &old_rights, byte, &around);
        if may_split {
            rights.begin(right, at, &around);
        }
        if lefts.attempts.is_empty() && rights.attempts.is_empty() {
            return Ok(None);
        }
        byte = haystack.byte(at)?.unwrap_or(0);
    }
    Ok(rights.matched(right).and_then(|index| rights.attempts[index].start))
}
