//! Summaries: which ranges of a value can hold a literal, known without reading them.
//!
//! They are two more contents of the value's record, so they are owned, moved and verified as any
//! bytes are. A set may only say "perhaps" too often. It therefore stays true of any part of its
//! stretch, and an edit changes only the map that says which part lies where.

mod candidates;
mod clue;
mod hashers;
mod index;
mod patchwork;
mod plan;
mod revise;
mod set;
mod summariser;
#[cfg(test)]
mod tests;
mod verify;

pub(crate) use candidates::Candidates;
pub(crate) use clue::{Clue, ClueBuilder};
pub(crate) use index::{covered_bytes, without_summaries};
pub(crate) use revise::revise;
pub(crate) use set::Shape;
pub(crate) use summariser::Summariser;
pub(crate) use verify::verify;
