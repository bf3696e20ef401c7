//! The SQLSTATE codes that this layer raises, and errors that several files share.

use std::fmt::Display;

use crate::error::Error;

pub const WARNING: &str = "01000";
pub const TRUNCATED: &str = "01004";
pub const ZERO_PADDED: &str = "01008";
pub const UNBOUND_PARAMETER: &str = "07001";
pub const TOO_MANY_ROWS: &str = "21000";
pub const TOO_LONG: &str = "22001";
pub const OUT_OF_RANGE: &str = "22003";
pub const NULL_NOT_ALLOWED: &str = "22004";
pub const BAD_ESCAPE_OCTET: &str = "2200D";
pub const BAD_SUBSTRING: &str = "22011";
pub const DIVISION_BY_ZERO: &str = "22012";
pub const BAD_CAST_TEXT: &str = "22018";
pub const BAD_ESCAPE_CHARACTER: &str = "22019";
pub const MALFORMED_TEXT: &str = "22021";
pub const BAD_ARGUMENT: &str = "22023";
pub const WRONG_LENGTH: &str = "22026";
pub const BAD_TRIM: &str = "22027";
pub const BAD_SUBSCRIPT: &str = "2202E";
pub const NOT_NULL_VIOLATED: &str = "23502";
pub const DUPLICATE_KEY: &str = "23505";
pub const CHECK_VIOLATED: &str = "23514";
pub const NO_TRANSACTION: &str = "25P01";
pub const STILL_IN_USE: &str = "2BP01";
pub const UNKNOWN_SAVEPOINT: &str = "3B001";
pub const IN_TRANSACTION: &str = "25001";
pub const SYNTAX: &str = "42601";
pub const DUPLICATE_COLUMN: &str = "42701";
pub const UNKNOWN_COLUMN: &str = "42703";
pub const BAD_GROUPING: &str = "42803";
pub const WRONG_TYPE: &str = "42804";
pub const READ_ONLY_OBJECT: &str = "42808";
pub const CANNOT_CAST: &str = "42846";
pub const BAD_DEFINITION: &str = "42611";
pub const OVER_LIMIT: &str = "54000";
pub const TOO_COMPLEX: &str = "54001";

pub fn error(sqlstate: &'static str, message: impl Into<String>) -> Error {
    Error::with_sqlstate(sqlstate, message)
}

/// Refuses valid SQL that lobstore does not run.
pub fn unsupported(feature: impl Display) -> Error {
    error("0A000", format!("{feature} is not supported"))
}

/// The parser and the binder leave no tree for which this is returned.
pub fn unbound() -> Error {
    Error::invalid("an expression has not the form that its operation needs")
}

/// The start of a user's text, safe to print in a message.
pub fn excerpt(text: &str) -> String {
    const EXCERPT_CHARS: usize = 120;
    let mut shown = String::new();
    let mut characters = text.chars();
    for character in characters.by_ref().take(EXCERPT_CHARS) {
        match character.is_control() {
            true => shown.extend(character.escape_default()),
            false => shown.push(character),
        }
    }
    if characters.next().is_some() {
        shown.push('…');
    }
    shown
}
