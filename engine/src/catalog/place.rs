//! Where a record belongs, in the words of the user who made its table.

use std::fmt;

/// A table, one of its rows, or one value of that row. Reports of damage carry it in a
/// [`Name`](crate::Name).
///
/// It prints as `table "photos", row 7, column "image"`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TablePlace {
    /// The name of the table.
    pub table: String,
    /// The row's PRIMARY KEY as an SQL literal, with control characters escaped. In a table without
    /// one, it is `#` and a number that rises in the order of insertion.
    pub row: Option<String>,
    /// The name of the column.
    pub column: Option<String>,
}

impl fmt::Display for TablePlace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "table {:?}", self.table)?;
        if let Some(row) = &self.row {
            write!(f, ", row {row}")?;
        }
        self.column.iter().try_for_each(|column| write!(f, ", column {column:?}"))
    }
}
