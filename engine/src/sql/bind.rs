//! Resolves the names, parameters, subqueries and aggregates of an expression.

use std::sync::Arc;

use super::context::Context;
use super::distinct_types::{self, Distinct};
use super::evaluate::Evaluator;
use super::holder::Holder;
use super::operation::{Candidates, Comparison, Memo, Quantifier};
use super::parse::stored_expression;
use super::state::{self, error, unsupported};
use super::table::{Relation, Row, domain_named, views};
use super::tree::{Expr, Form, Query, SubqueryUse, TableName, TypeSpec};
use super::value::Datum;
use crate::catalog::table::{Column, ColumnOption};
use crate::error::{Error, Result};

pub type ValueStream = Box<dyn Iterator<Item = Result<Vec<Datum>>> + Send>;

pub struct ResultSet {
    pub names: Vec<String>,
    pub types: Vec<Distinct>,
    pub rows: ValueStream,
}

/// The columns that an expression can name.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub relation: &'a Relation,
    pub table: Option<&'a TableName>,
    /// That of the enclosing query, known only so that a correlated subquery is refused by name.
    pub outer: Option<&'a Scope<'a>>,
}

impl Scope<'_> {
    pub const EMPTY: Scope<'static> =
        Scope { relation: &Relation::OneRow, table: None, outer: None };

    pub fn is_named(&self, qualifier: &str) -> bool {
        self.table.is_some_and(|table| table.alias.as_ref().unwrap_or(&table.name) == qualifier)
    }

    fn column_index(&self, qualifier: Option<&str>, column: &str) -> Result<usize> {
        let is_here = qualifier.is_none_or(|qualifier| self.is_named(qualifier));
        match self.relation.column_index(column) {
            Ok(index) if is_here => Ok(index),
            _ if self.outer.is_some_and(|outer| outer.column_index(qualifier, column).is_ok()) => {
                Err(unsupported(format!("a correlated subquery, here by column {column:?},")))
            }
            Err(unknown) if is_here => Err(unknown),
            _ => Err(unknown_qualifier(qualifier.unwrap_or_default())),
        }
    }
}

pub fn unknown_qualifier(qualifier: &str) -> Error {
    error(state::UNKNOWN_COLUMN, format!("the statement reads no table named {qualifier:?}"))
}

#[derive(Clone, Copy)]
pub struct Binder<'a> {
    pub context: &'a Arc<Context>,
    pub scope: Scope<'a>,
    /// Whether `excluded` names the row that an INSERT proposed.
    pub has_excluded: bool,
    /// Runs a subquery. It is handed in, as a query in turn binds its expressions here.
    pub run_query: fn(&Arc<Context>, &Query, Option<&Scope>) -> Result<ResultSet>,
}

impl Binder<'_> {
    /// Binds an expression over the rows of the scope.
    pub fn bind(&self, expr: &Expr) -> Result<Expr> {
        let bound = self.bind_with_aggregates(expr)?;
        if bound.has_aggregate() {
            let message = "an aggregate belongs in the select list, HAVING or ORDER BY";
            return Err(error(state::BAD_GROUPING, message));
        }
        Ok(bound)
    }

    /// Computes an expression that names no column.
    pub fn constant(&self, expr: &Expr) -> Result<Datum> {
        self.evaluate(&Self { scope: Scope::EMPTY, ..*self }.bind(expr)?)
    }

    pub fn column(&self, index: usize) -> Expr {
        let distinct_type = self
            .scope
            .relation
            .declared()
            .get(index)
            .and_then(Column::distinct_type)
            .map(Arc::from);
        Expr { distinct_type, ..Form::Column(index).leaf() }
    }

    /// What checks a value against the domain of `column`.
    pub fn domain_check(&self, column: &Column) -> Result<Form> {
        let relation = Relation::View(&views::VALUE);
        let binder =
            Binder { scope: Scope { relation: &relation, table: None, outer: None }, ..*self };
        let texts = column.options.iter().filter_map(|option| match option {
            ColumnOption::ValueCheck(text) => Some(text),
            _ => None,
        });
        let conditions =
            texts.map(|text| binder.bind(&stored_expression(text)?)).collect::<Result<_>>()?;
        Ok(Form::Checked {
            domain: column.domain().unwrap_or_default().into(),
            is_not_null: column.is_not_null,
            conditions,
        })
    }

    fn cast_to_domain(&self, domain: &Column, operands: Vec<Expr>) -> Result<Expr> {
        distinct_types::check_conversion(&operands[0].distinct_type, domain.distinct_type())?;
        let cast =
            self.bind_form(&Form::Cast(TypeSpec::Known(domain.data_type.clone())), operands)?;
        Ok(Expr {
            distinct_type: domain.distinct_type().map(Arc::from),
            ..self.folded(self.domain_check(domain)?.of(vec![cast]))
        })
    }

    fn evaluate(&self, bound: &Expr) -> Result<Datum> {
        Evaluator { context: self.context, row: &Row::EMPTY }.value(bound)
    }

    /// Binds all but the aggregates, which grouping takes out afterwards.
    pub fn bind_with_aggregates(&self, expr: &Expr) -> Result<Expr> {
        if expr.constant().is_some() {
            return Ok(expr.clone());
        }
        let mut operands = Vec::with_capacity(expr.operands.len());
        for operand in &expr.operands {
            operands.push(self.bind_with_aggregates(operand)?);
        }
        self.bind_form(&expr.form, operands)
    }

    #[inline(never)]
    fn bind_form(&self, form: &Form, mut operands: Vec<Expr>) -> Result<Expr> {
        let mut distinct_type = distinct_types::result_type(form, &operands)?;
        let rest = operands.get(1..).unwrap_or_default();
        let form = match form {
            Form::Name { table, column }
                if self.has_excluded && table.as_deref() == Some("excluded") =>
            {
                let (relation, index) =
                    (self.scope.relation, self.scope.relation.column_index(column)?);
                return Ok(Expr {
                    form: Form::Column(relation.column_names().count() + index),
                    ..self.column(index)
                });
            }
            Form::Name { table, column } => {
                return Ok(self.column(self.scope.column_index(table.as_deref(), column)?));
            }
            Form::Aggregate { .. } => {
                return Ok(Expr { distinct_type, ..form.clone().of(operands) });
            }
            Form::Cast(spec @ (TypeSpec::Domain(name) | TypeSpec::Called(name)))
                if let Some(domain) = domain_named(&self.context.snapshot, name)? =>
            {
                self.context.resolve(spec)?;
                return self.cast_to_domain(&domain, operands);
            }
            Form::Parameter(name) => Form::Constant(self.context.parameters.get(name)?),
            Form::Subquery(usage, query) => {
                let mut result = (self.run_query)(self.context, query, Some(&self.scope))?;
                let found = result.types.drain(..).next().flatten();
                match operands.first() {
                    Some(left) => {
                        let pair =
                            [left.clone(), Expr { distinct_type: found, ..Form::Column(0).leaf() }];
                        distinct_types::result_type(&Form::In, &pair)?;
                    }
                    None if *usage == SubqueryUse::Scalar => distinct_type = found,
                    None => {}
                }
                self.subquery(*usage, result)?
            }
            Form::Cast(type_spec) => Form::Cast(TypeSpec::Known(self.context.resolve(type_spec)?)),
            Form::Function(function, _) if is_constant(rest) => {
                Form::Function(function, Memo::enabled())
            }
            Form::In if is_constant(rest) => {
                let list = rest.iter().filter_map(Expr::constant).cloned().collect();
                operands.truncate(1);
                Form::Quantified(Quantifier::Any(Comparison::Equal), Candidates::new(list)?.into())
            }
            form => form.clone(),
        };
        Ok(Expr { distinct_type, ..self.folded(form.of(operands)) })
    }

    /// What is the same for every row is computed once. A failure waits until a row needs it.
    fn folded(&self, bound: Expr) -> Expr {
        if self.scope.table.is_some()
            && is_constant(&bound.operands)
            && let Ok(datum) = self.evaluate(&bound)
        {
            return Form::Constant(datum).leaf();
        }
        bound
    }

    fn subquery(
        &self,
        usage: SubqueryUse,
        ResultSet { names, mut rows, .. }: ResultSet,
    ) -> Result<Form> {
        if usage != SubqueryUse::Exists && names.len() != 1 {
            let message = format!("the subquery has {} columns where one is needed", names.len());
            return Err(error(state::SYNTAX, message));
        }
        let only_value = |mut row: Vec<Datum>| row.pop().unwrap_or(Datum::NULL);
        Ok(match usage {
            SubqueryUse::Exists => {
                Form::Constant(Datum::computed(rows.next().transpose()?.is_some()))
            }
            SubqueryUse::Quantified(quantifier) => {
                let mut holder = Holder::default();
                let values = rows
                    .map(|row| {
                        let value = only_value(row?);
                        self.context.warn_if_filtered(&value);
                        holder.datum(value)
                    })
                    .collect::<Result<_>>()?;
                Form::Quantified(quantifier, Candidates::new(values)?.into())
            }
            SubqueryUse::Scalar => {
                let first = rows.next().transpose()?;
                if rows.next().transpose()?.is_some() {
                    return Err(error(
                        state::TOO_MANY_ROWS,
                        "a scalar subquery gave more than one row",
                    ));
                }
                Form::Constant(first.map_or(Datum::NULL, only_value))
            }
        })
    }
}

fn is_constant(operands: &[Expr]) -> bool {
    operands.iter().all(|operand| operand.constant().is_some())
}
