//! The stated limits of SQL text. Passing one is an error of class 54.

use super::state::{self, error};
use crate::error::Error;

/// Enough for a LIKE pattern of 16 MiB written in hexits.
pub const STATEMENT_BYTES: usize = 64 << 20;
/// Each word, literal and comment counts as one, as does each blank and punctuation mark.
pub const STATEMENT_TOKENS: usize = 2_000_000;
/// Evaluation recurses once for each level, and has to fit a thread stack of 2 MiB.
pub const NESTING_LEVELS: usize = 200;
/// A subquery takes about as much stack as this many levels of an expression.
pub const LEVELS_PER_SUBQUERY: usize = 8;
pub const NAME_BYTES: usize = 128;

pub fn too_deep() -> Error {
    let message = format!(
        "the statement passes the nesting limit of {NESTING_LEVELS} levels, \
         of which a subquery takes {LEVELS_PER_SUBQUERY}"
    );
    error(state::TOO_COMPLEX, message)
}
