//! How far back from one of its bytes a match can start.

use std::ops::Range;

use regex_syntax::hir::{Class, Hir, HirKind};

use super::haystack::Haystack;
use crate::error::Result;

/// The bytes that a part of an expression can match, and how many of them.
#[derive(Clone)]
pub(super) struct Reach {
    allows: [bool; 256],
    max_bytes: u64,
}

impl Reach {
    pub const NOTHING: Self = Self { allows: [false; 256], max_bytes: 0 };

    pub fn of(hir: &Hir) -> Self {
        let max_bytes = hir.properties().maximum_len().map_or(u64::MAX, |bytes| bytes as u64);
        let mut reach = Self { max_bytes, ..Self::NOTHING };
        reach.allow(hir);
        reach
    }

    pub fn max_bytes(&self) -> u64 {
        self.max_bytes
    }

    /// Of this part followed by `other`.
    pub fn then(&self, other: &Self) -> Self {
        Self { max_bytes: self.max_bytes.saturating_add(other.max_bytes), ..self.or(other) }
    }

    /// Of either part.
    pub fn or(&self, other: &Self) -> Self {
        Self {
            allows: std::array::from_fn(|byte| self.allows[byte] || other.allows[byte]),
            max_bytes: self.max_bytes.max(other.max_bytes),
        }
    }

    /// The lowest offset in `range` from which the part could lead to the end of `range`.
    pub fn start_within(&self, haystack: &mut Haystack, range: Range<u64>) -> Result<u64> {
        let mut range = range.start.max(range.end.saturating_sub(self.max_bytes))..range.end;
        while !range.is_empty() && self.allows.contains(&false) {
            let bytes = haystack.end_of(range.clone())?;
            range.end -= bytes.len() as u64;
            if let Some(index) = bytes.iter().rposition(|byte| !self.allows[usize::from(*byte)]) {
                return Ok(range.end + index as u64 + 1);
            }
        }
        Ok(range.start)
    }

    fn allow(&mut self, hir: &Hir) {
        let mut allow = |first: u8, last: u8| self.allows[first.into()..=last.into()].fill(true);
        match hir.kind() {
            HirKind::Literal(literal) => literal.0.iter().for_each(|byte| allow(*byte, *byte)),
            HirKind::Class(Class::Bytes(class)) => {
                class.iter().for_each(|range| allow(range.start(), range.end()));
            }
            HirKind::Class(Class::Unicode(class)) => {
                // Any character past ASCII stands for all the bytes past it.
                let byte_or = |wide, c: char| if c.is_ascii() { c as u8 } else { wide };
                class.iter().for_each(|r| allow(byte_or(0x80, r.start()), byte_or(0xFF, r.end())));
            }
            kind => kind.subs().iter().for_each(|sub| self.allow(sub)),
        }
    }
}
