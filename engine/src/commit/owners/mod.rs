//! Counting the owners of every page from scratch, to hold the space map against (invariant 6).

mod compare;
mod reachable;
mod recount;

pub(crate) use compare::compare_with_space_map;
pub(crate) use reachable::{Found, MISCOUNTED_TEXT, Reachable, is_counted_text};
pub(crate) use recount::recount;
