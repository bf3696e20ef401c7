//! Summaries: which ranges of a value can hold a literal, known without reading them.

mod candidates;
mod clue;

pub(crate) use candidates::Candidates;
pub(crate) use clue::{Clue, ClueBuilder};
