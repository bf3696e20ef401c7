//! Runs a SELECT as a chain of iterators. Rows stream, unless they are grouped or sorted.

mod filter;
mod group;
mod seek;
mod sort;

use std::sync::Arc;

pub use filter::matching_rows;

use super::bind::{Binder, ResultSet, Scope, ValueStream, unknown_qualifier};
use super::context::Context;
use super::evaluate::Evaluator;
use super::state::{self, error};
use super::table::{Relation, RowStream};
use super::tree::{Direction, Expr, Form, Query, SelectItem};
use crate::error::Result;
use group::Grouping;

/// The bound expressions of a result: those it shows, then those it is only sorted by.
struct Outputs {
    names: Vec<String>,
    values: Vec<Expr>,
}

pub fn binder<'a>(context: &'a Arc<Context>, scope: Scope<'a>) -> Binder<'a> {
    Binder { context, scope, run_query: run }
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
    let rows = matching_rows(&binder, query.filter.as_ref())?;
    let rows = grouped(&binder, query, &mut outputs, rows)?;

    let Outputs { names, values } = outputs;
    let (context, width) = (context.clone(), names.len());
    let mut rows: ValueStream =
        Box::new(rows.map(move |row| Evaluator { context: &context, row: &row? }.values(&values)));
    if query.is_distinct || !order_by.is_empty() {
        let mut all = rows.collect::<Result<Vec<_>>>()?;
        if query.is_distinct {
            all = sort::distinct(all, width)?;
        }
        rows = Box::new(sort::order(all, &order_by)?.into_iter().map(move |mut row| {
            row.truncate(width);
            Ok(row)
        }));
    }
    Ok(ResultSet { names, rows: limited(&binder, query, rows)? })
}

fn grouped(
    binder: &Binder,
    query: &Query,
    outputs: &mut Outputs,
    rows: RowStream,
) -> Result<RowStream> {
    let has_aggregate = outputs.values.iter().any(Expr::has_aggregate);
    if !has_aggregate && query.group_by.is_empty() && query.having.is_none() {
        return Ok(rows);
    }
    let relation = binder.scope.relation;
    let key = |key: &Expr| {
        // Here a column of the table goes before a result column of the same name.
        let is_column =
            matches!(&key.form, Form::Name { column, .. } if relation.column_index(column).is_ok());
        match outputs.index_of(key)?.map(|index| &outputs.values[index]) {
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
    let groups = Box::new(grouping.groups(binder.context, rows)?.into_iter().map(Ok));
    Ok(filter::filtered(binder.context, groups, having))
}

fn limited(binder: &Binder, query: &Query, mut rows: ValueStream) -> Result<ValueStream> {
    let count = |clause: &Option<Expr>| -> Result<Option<usize>> {
        let Some(datum) = clause.as_ref().map(|expr| binder.constant(expr)).transpose()? else {
            return Ok(None);
        };
        let count = (!datum.is_null()).then(|| datum.integer()).transpose()?;
        count
            .map(usize::try_from)
            .transpose()
            .map_err(|_| error(state::BAD_ARGUMENT, "LIMIT and OFFSET cannot be negative"))
    };
    if let Some(mut skipped_count) = count(&query.offset)? {
        rows = Box::new(rows.filter(move |row| {
            let is_skipped = skipped_count > 0 && row.is_ok();
            skipped_count -= usize::from(is_skipped);
            !is_skipped
        }));
    }
    Ok(Box::new(rows.take(count(&query.limit)?.unwrap_or(usize::MAX))))
}

impl Outputs {
    fn new(binder: &Binder, items: &[SelectItem]) -> Result<Self> {
        let (mut names, mut values) = (Vec::new(), Vec::new());
        for item in items {
            match item {
                SelectItem::AllColumns { table: Some(table) } if !binder.scope.is_named(table) => {
                    return Err(unknown_qualifier(table));
                }
                SelectItem::AllColumns { .. } if binder.scope.table.is_none() => {
                    return Err(error(state::SYNTAX, "SELECT * needs FROM and a table"));
                }
                SelectItem::AllColumns { .. } => {
                    for (index, name) in binder.scope.relation.column_names().enumerate() {
                        names.push(name.to_string());
                        values.push(Form::Column(index).leaf());
                    }
                }
                SelectItem::One { value, alias } => {
                    names.push(match (alias, &value.form) {
                        (Some(name), _) | (None, Form::Name { column: name, .. }) => name.clone(),
                        _ => format!("column{}", names.len() + 1),
                    });
                    values.push(binder.bind_with_aggregates(value)?);
                }
            }
        }
        Ok(Self { names, values })
    }

    /// The result column that a key of ORDER BY or GROUP BY gives by position or by name.
    fn index_of(&self, key: &Expr) -> Result<Option<usize>> {
        if let Some(position) = key.constant().and_then(|datum| datum.value.as_integer()) {
            let index = usize::try_from(position).ok().and_then(|position| position.checked_sub(1));
            return index.filter(|index| *index < self.names.len()).map(Some).ok_or_else(|| {
                error(state::UNKNOWN_COLUMN, format!("the result has no column {position}"))
            });
        }
        let Form::Name { table: None, column } = &key.form else { return Ok(None) };
        Ok(self.names.iter().position(|name| name == column))
    }

    fn add_sort_keys(&mut self, binder: &Binder, query: &Query) -> Result<Vec<(usize, Direction)>> {
        let mut index_of = |key: &Expr| {
            if let Some(index) = self.index_of(key)? {
                return Ok(index);
            }
            let key = binder.bind_with_aggregates(key)?;
            match self.values.iter().position(|value| *value == key) {
                Some(index) => Ok(index),
                None if query.is_distinct => Err(error(
                    state::BAD_GROUPING,
                    "with DISTINCT, ORDER BY can use only what is selected",
                )),
                None => {
                    self.values.push(key);
                    Ok(self.values.len() - 1)
                }
            }
        };
        query.order_by.iter().map(|(key, direction)| Ok((index_of(key)?, *direction))).collect()
    }
}
