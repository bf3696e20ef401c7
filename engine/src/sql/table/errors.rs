//! The errors of tables.

use crate::catalog::TablePlace;
use crate::catalog::table::Table;
use crate::error::{Error, ErrorKind};
use crate::sql::state::{self, error};

pub fn unknown_table(name: &str) -> Error {
    Error::new(ErrorKind::NotFound, format!("there is no table {name:?}"))
}

pub fn not_null_violation(column: &str) -> Error {
    error(state::NOT_NULL_VIOLATED, format!("column {column:?} cannot be NULL"))
}

/// For a row whose pages are sound, but which does not hold what its table says.
pub fn damaged(place: &TablePlace, problem: &str) -> Error {
    let advice = "delete the row, empty the table with DELETE, or drop it";
    Error::new(ErrorKind::Damaged, format!("{place} {problem}; {advice}"))
}

/// For a failure to find the rows, whose keys are then unknown.
pub fn in_table(table: &Table, error: Error) -> Error {
    error.context(format_args!("cannot read table {:?}", table.name))
}
