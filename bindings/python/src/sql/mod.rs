//! Running SQL.

mod parameters;
mod rows;

use std::cell::LazyCell;

use lobstore::Progress;
use lobstore::sql::{self, Parameters, Script, Statement};
use pyo3::prelude::*;

use crate::batches::Batches;
use crate::error::{Failure, Result};
use crate::process::Slot;
use crate::scope::Scope;
use crate::work::{Reach, interruptibly};
use parameters::{Bindings, parameters_of};
use rows::{Fetched, fetch};

/// The names of the columns, the count of changed rows, the first rows, and the rest.
type Outcome = (Vec<String>, u64, Vec<Fetched>, Option<Batches>);

/// A line to a store, with at most one transaction.
#[pyclass(frozen, module = "lobstore._native")]
pub struct Session {
    session: Slot<sql::Session>,
    reach: Reach,
}

#[pymethods]
impl Session {
    #[new]
    fn new(scope: &Scope) -> Self {
        let session = Slot::new("connection", sql::Session::new(&scope.0.store));
        Self { session, reach: scope.0.reach }
    }

    #[getter]
    fn is_inherited(&self) -> bool {
        self.session.is_inherited()
    }

    fn is_in_transaction(&self, py: Python<'_>) -> Result<bool> {
        py.detach(|| self.session.with(|session| Ok(session.is_in_transaction())))
    }

    fn execute(
        &self,
        py: Python<'_>,
        text: &str,
        bindings: Bindings<'_>,
        lazy: bool,
    ) -> Result<Outcome> {
        // Rows are computed after the call, when the caller may have changed a buffer.
        let has_rows = LazyCell::new(|| !Script::new(text).writes());
        let parameters = parameters_of(bindings, || *has_rows)?;
        self.run(py, |session, _| {
            let rows = session.run(&Statement::prepare(text)?, &parameters)?;
            let (columns, changed_count) = (rows.columns().to_vec(), rows.changed_count());
            let (first, rest) = Batches::of_rows(fetch(rows, self.reach, lazy), Fetched::bytes)?;
            Ok((columns, changed_count, first, rest))
        })
    }

    /// Returns the count of changed rows, and the warnings.
    fn execute_many(
        &self,
        py: Python<'_>,
        text: &str,
        batch: Vec<Bindings<'_>>,
    ) -> Result<(u64, Vec<String>)> {
        let batch = batch.into_iter().map(|bindings| parameters_of(bindings, || false));
        let batch = batch.collect::<Result<Vec<_>>>()?;
        self.run(py, |session, progress| {
            let (statement, mut changed_count) = (Statement::prepare(text)?, 0);
            let mut warnings = Vec::new();
            for parameters in batch.iter().take_while(|_| !progress.is_cancelled()) {
                let rows = session.run(&statement, parameters)?;
                if !rows.columns().is_empty() {
                    return Err(Failure::invalid("executemany cannot return rows; use execute"));
                }
                changed_count += rows.changed_count();
                warnings.extend(rows.warnings().iter().map(ToString::to_string));
            }
            Ok((changed_count, warnings))
        })
    }

    /// Returns the warnings.
    fn execute_script(&self, py: Python<'_>, text: &str) -> Result<Vec<String>> {
        self.run(py, |session, progress| {
            let mut warnings = Vec::new();
            for statement in Script::new(text).take_while(|_| !progress.is_cancelled()) {
                let mut rows = session.run(&statement?, &Parameters::new())?;
                rows.try_for_each(|row| row.map(drop))?;
                warnings.extend(rows.warnings().iter().map(ToString::to_string));
            }
            Ok(warnings)
        })
    }

    fn close(&self, py: Python<'_>) {
        py.detach(|| self.session.close());
    }
}

impl Session {
    fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut sql::Session, &Progress) -> Result<T> + Send,
    ) -> Result<T> {
        interruptibly(py, |progress| self.session.with(|session| work(session, progress)))
    }
}
