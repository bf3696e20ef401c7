//! Regular expressions on the pages, in linear time and bounded memory.
//!
//! A `Search` skips to the literals that every match holds, and steps `regex-automata`'s lazy
//! automaton over the chunks from there. Where that gives up, `pike` takes over for a while.

mod automaton;
mod candidates;
#[cfg(feature = "sql")]
mod groups;
mod haystack;
mod lines;
mod matches;
mod pattern;
mod pike;
mod program;
mod reach;
mod required;
mod search;
mod states;
mod syntax;

pub(crate) use haystack::Haystack;
pub use matches::RegexMatches;
pub use pattern::{Regex, RegexOptions};
#[cfg(feature = "sql")]
pub(crate) use program::Preference;
