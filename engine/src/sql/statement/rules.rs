//! The DEFAULT and CHECK clauses of a table, bound for one statement.

use std::sync::Arc;

use crate::catalog::table::ColumnOption;
use crate::catalog::{Blob, Name};
use crate::commit::Transaction;
use crate::error::Result;
use crate::sql::bind::Scope;
use crate::sql::context::Context;
use crate::sql::evaluate::Evaluator;
use crate::sql::parse::stored_expression;
use crate::sql::query;
use crate::sql::state::{self, error, excerpt};
use crate::sql::table::{Relation, Row};
use crate::sql::tree::{Expr, Form};
use crate::sql::value::Datum;

pub struct Rules<'a> {
    pub context: &'a Arc<Context>,
    pub relation: &'a Relation,
    /// By the index of their column.
    pub defaults: Vec<(usize, Datum)>,
    checks: Vec<(&'a str, Expr)>,
    domain_checks: Vec<(usize, Form)>,
}

impl<'a> Rules<'a> {
    pub fn new(context: &'a Arc<Context>, relation: &'a Relation) -> Result<Self> {
        let binder = query::binder(context, Scope { relation, table: None, outer: None });
        let (mut defaults, mut checks, mut domain_checks) = (Vec::new(), Vec::new(), Vec::new());
        for (index, column) in relation.declared().iter().enumerate() {
            for option in &column.options {
                match option {
                    ColumnOption::Default(text) => {
                        defaults.push((index, binder.constant(&stored_expression(text)?)?))
                    }
                    ColumnOption::RowCheck(text) => {
                        checks.push((text.as_str(), binder.bind(&stored_expression(text)?)?))
                    }
                    ColumnOption::Domain(_) => {
                        domain_checks.push((index, binder.domain_check(column)?))
                    }
                    _ => {}
                }
            }
        }
        Ok(Self { context, relation, defaults, checks, domain_checks })
    }

    pub fn default_of(&self, index: usize) -> Datum {
        self.defaults
            .iter()
            .find(|(column, _)| *column == index)
            .map_or(Datum::NULL, |(_, datum)| datum.clone())
    }

    /// As [`Relation::record`], for a row that passes every CHECK.
    pub fn record(
        &self,
        transaction: &mut Transaction,
        old: Option<&Row>,
        changes: Vec<(usize, Datum)>,
    ) -> Result<(Name, Blob)> {
        let record = self.relation.record(transaction, old, changes)?;
        if self.checks.is_empty() && self.domain_checks.is_empty() {
            return Ok(record);
        }
        let row = &self.relation.row_of(transaction, record.clone())?;
        let evaluator = Evaluator { context: self.context, row };
        for (index, check) in &self.domain_checks {
            evaluator.checked(row.column(*index)?, check)?;
        }
        for (text, condition) in &self.checks {
            if evaluator.truth(condition)? == Some(false) {
                return Err(error(
                    state::CHECK_VIOLATED,
                    format!("a row fails CHECK ({})", excerpt(text)),
                ));
            }
        }
        Ok(record)
    }
}
