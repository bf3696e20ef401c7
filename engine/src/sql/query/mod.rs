//! Runs a SELECT as a chain of iterators. Rows stream, unless they are grouped or sorted.

mod filter;
mod group;
mod outputs;
mod seek;
mod sort;

use std::sync::Arc;

pub use filter::matching_rows;

use super::bind::{Binder, ResultSet, Scope, ValueStream};
use super::context::Context;
use super::evaluate::Evaluator;
use super::state::{self, error};
use super::table::Relation;
use super::tree::{Expr, Form, Query};
use crate::error::Result;
use group::Grouping;
use outputs::Outputs;
use sort::Arrangement;

pub fn binder<'a>(context: &'a Arc<Context>, scope: Scope<'a>) -> Binder<'a> {
    Binder { context, scope, has_excluded: false, run_query: run }
}

pub fn run(context: &Arc<Context>, query: &Query, outer: Option<&Scope>) -> Result<ResultSet> {
    let relation = match &query.table {
        Some(table) => Relation::named(&context.snapshot, &table.name)?,
        None => Relation::OneRow,
    };
    let scope = Scope { relation: &relation, table: query.table.as_ref(), outer };
    let binder = binder(context, scope);
    let mut outputs = Outputs::new(&binder, &query.items)?;
    let order_by = outputs.add_sort_keys(&binder, query)?;
    let condition = query.filter.as_ref().map(|filter| binder.bind(filter)).transpose()?;
    let grouping = grouping(&binder, query, &mut outputs)?;
    let offset = row_count(&binder, query.offset.as_ref())?.unwrap_or(0);
    let limit = row_count(&binder, query.limit.as_ref())?.unwrap_or(usize::MAX);

    let types = outputs.values.iter().map(|value| value.distinct_type.clone()).collect();
    let (names, values) = (outputs.names, Arc::<[Expr]>::from(outputs.values));
    let stream = || -> Result<ValueStream> {
        let mut rows = matching_rows(&binder, condition.clone())?;
        if let Some((grouping, having)) = &grouping {
            let groups = Box::new(grouping.groups(context, rows)?.into_iter().map(Ok));
            rows = filter::filtered(context, groups, having.clone());
        }
        let (context, values) = (context.clone(), values.clone());
        Ok(Box::new(
            rows.map(move |row| Evaluator { context: &context, row: &row? }.values(&values)),
        ))
    };
    let rows = if query.is_distinct || !order_by.is_empty() {
        let (is_distinct, width) = (query.is_distinct, names.len());
        let arrangement =
            Arrangement { is_distinct, width, order_by, row_count: offset.saturating_add(limit) };
        Box::new(arrangement.rows(stream)?.into_iter().map(Ok))
    } else {
        stream()?
    };
    Ok(ResultSet { names, types, rows: Box::new(skipping(rows, offset).take(limit)) })
}

/// How the rows are grouped, if they are, and the bound HAVING. `outputs` are then over groups.
fn grouping(
    binder: &Binder,
    query: &Query,
    outputs: &mut Outputs,
) -> Result<Option<(Grouping, Option<Expr>)>> {
    let has_aggregate = outputs.values.iter().any(Expr::has_aggregate);
    if !has_aggregate && query.group_by.is_empty() && query.having.is_none() {
        return Ok(None);
    }
    let relation = binder.scope.relation;
    let key = |key: &Expr| {
        // Here a column of the table goes before a result column of the same name.
        let is_column = matches!(&key.form, Form::Name { column, .. } if relation.column_index(column).is_ok_and(|index| index < relation.shown_count() || !outputs.names.contains(column)));
        match outputs.index_of(key, relation)?.map(|index| &outputs.values[index]) {
            Some(output) if !is_column && !output.has_aggregate() => Ok(output.clone()),
            Some(_) if !is_column => Err(error(state::BAD_GROUPING, "GROUP BY names an aggregate")),
            _ => binder.bind(key),
        }
    };
    let mut grouping = Grouping::new(query.group_by.iter().map(key).collect::<Result<_>>()?);
    let mut regroup = |bound| grouping.regroup(bound, relation);
    outputs.values = outputs.values.drain(..).map(&mut regroup).collect::<Result<_>>()?;
    let having = query.having.as_ref().map(|having| regroup(binder.bind_with_aggregates(having)?));
    let having = having.transpose()?;
    Ok(Some((grouping, having)))
}

/// The value of LIMIT or OFFSET. NULL counts as no such clause.
fn row_count(binder: &Binder, clause: Option<&Expr>) -> Result<Option<usize>> {
    let datum = clause.map(|expr| binder.constant(expr)).transpose()?;
    let count = datum.filter(|datum| !datum.is_null()).map(|datum| datum.integer()).transpose()?;
    (count.map(usize::try_from).transpose())
        .map_err(|_| error(state::BAD_ARGUMENT, "LIMIT and OFFSET cannot be negative"))
}

/// As `skip`, but an error is not skipped.
fn skipping(rows: ValueStream, mut row_count: usize) -> ValueStream {
    Box::new(rows.filter(move |row| {
        let is_skipped = row_count > 0 && row.is_ok();
        row_count -= usize::from(is_skipped);
        !is_skipped
    }))
}
