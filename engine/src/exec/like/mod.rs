//! LIKE. A pattern is segments between `%` signs. The first and the last are anchored; each of
//! the others is taken where it first matches, which is never a choice to undo.

mod cursor;
mod glob;
mod pattern;
mod segment;
mod wildcard;

pub(super) use cursor::Cursor;
pub(super) use glob::{GlobBuilder, Unit};
pub use pattern::Pattern;
