//! What a statement gives back.

use std::fmt;
use std::sync::Arc;

use super::bind::{ResultSet, ValueStream};
use super::context::Context;
use super::value::Value;
use super::warning::{Warning, Warnings};
use crate::error::Result;

/// The outcome of a statement, and an iterator over its rows. Only a SELECT has any.
///
/// Rows are computed as they are asked for, from the state of the store when the statement ran.
/// An error is the last item.
///
/// ```
/// use lobstore::sql::Session;
///
/// let mut session = Session::new(&lobstore::Store::in_memory()?);
/// let mut rows = session.execute("SELECT CAST('abc' AS VARCHAR(2)) AS short")?;
/// assert_eq!(rows.columns(), ["short"]);
/// assert_eq!(rows.next().expect("one row")?[0].to_literal()?, "'ab'");
/// assert_eq!(rows.warnings()[0].sqlstate(), "01004");
/// # Ok::<(), lobstore::Error>(())
/// ```
pub struct Rows {
    columns: Vec<String>,
    stream: Option<ValueStream>,
    changed_count: u64,
    warnings: Arc<Warnings>,
}

impl Rows {
    pub(super) fn of_query(context: &Context, ResultSet { names, rows, .. }: ResultSet) -> Self {
        Self {
            columns: names,
            stream: Some(rows),
            changed_count: 0,
            warnings: context.warnings.clone(),
        }
    }

    pub(super) fn of_change(context: &Context, changed_count: u64) -> Self {
        Self {
            columns: Vec::new(),
            stream: None,
            changed_count,
            warnings: context.warnings.clone(),
        }
    }

    /// The names of the result's columns.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// The count of rows that were inserted, updated or deleted.
    pub fn changed_count(&self) -> u64 {
        self.changed_count
    }

    /// The distinct warnings so far. A SELECT can add to them until its last row is read.
    pub fn warnings(&self) -> Vec<Warning> {
        self.warnings.to_vec()
    }
}

impl Iterator for Rows {
    type Item = Result<Vec<Value>>;

    fn next(&mut self) -> Option<Self::Item> {
        let row = self.stream.as_mut()?.next();
        if !matches!(row, Some(Ok(_))) {
            self.stream = None;
        }
        Some(row?.map(|row| row.into_iter().map(|datum| datum.value).collect()))
    }
}

impl std::iter::FusedIterator for Rows {}

impl fmt::Debug for Rows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Rows({:?})", self.columns)
    }
}
