//! UPDATE and DELETE.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::rules::Rules;
use crate::blob::Locator;
use crate::catalog::table::{Column, DataType};
use crate::commit::Transaction;
use crate::error::{Error, Result};
use crate::sql::bind::{Binder, Scope};
use crate::sql::context::Context;
use crate::sql::distinct_types::check_conversion;
use crate::sql::evaluate::Evaluator;
use crate::sql::holder::Holder;

use crate::sql::query::{self, matching_rows};
use crate::sql::state::{self, error};
use crate::sql::table::{DATA_COLUMN, Relation, Row, RowStream, retyped_edit, store};
use crate::sql::tree::{Assignment, Expr, Form, TableName};
use crate::sql::value::{Array, Datum, Origin, Value, assign};

pub fn update(
    context: &Arc<Context>,
    transaction: &mut Transaction,
    table: &TableName,
    assignments: &[Assignment],
    filter: Option<&Expr>,
) -> Result<u64> {
    let relation = open(transaction, &table.name)?;
    let binder =
        query::binder(context, Scope { relation: &relation, table: Some(table), outer: None });
    let rules = Rules::new(context, &relation)?;
    let setters = bind_assignments(&binder, &rules, assignments)?;
    // Rows take their new keys only after all have left the old ones, so keys can shift or swap.
    let (mut moved, mut row_count) = (Vec::new(), 0);
    let mut holder = Holder::default();
    for row in rows_to_change(&binder, filter)? {
        let row = row?;
        let changes = filtered(context, &relation, new_values(&binder, &setters, &row)?)?;
        let (name, blob) = rules.record(transaction, Some(&row), changes)?;
        match row.name().filter(|old_name| **old_name != name) {
            Some(old_name) => {
                transaction.delete(old_name.clone())?;
                moved.push((name, holder.blob(blob)?));
            }
            None => store(transaction, name, blob)?,
        }
        row_count += 1;
    }
    moved.into_iter().try_for_each(|record| relation.add(transaction, record))?;
    Ok(row_count)
}

pub fn delete(
    context: &Arc<Context>,
    transaction: &mut Transaction,
    table: &TableName,
    filter: Option<&Expr>,
) -> Result<u64> {
    let relation = open(transaction, &table.name)?;
    if let (Relation::Table(table), None) = (&relation, filter) {
        return table.id.clear(transaction);
    }
    let binder =
        query::binder(context, Scope { relation: &relation, table: Some(table), outer: None });
    rows_to_change(&binder, filter)?
        .try_fold(0, |row_count, row| row?.delete(transaction).map(|()| row_count + 1))
}

fn rows_to_change(binder: &Binder, filter: Option<&Expr>) -> Result<RowStream> {
    matching_rows(binder, filter.map(|filter| binder.bind(filter)).transpose()?)
}

pub fn open(transaction: &mut Transaction, name: &str) -> Result<Relation> {
    let relation = Relation::named(transaction, name)?;
    if let Relation::View(_) = relation {
        return Err(error(state::READ_ONLY_OBJECT, format!("table {name:?} is read-only")));
    }
    if let Relation::Table(table) = &relation {
        // The table must not be dropped before this commits.
        transaction.depend_on(table.id.schema_name());
    }
    Ok(relation)
}

pub fn writable_index(relation: &Relation, name: &str) -> Result<usize> {
    Some(relation.column_index(name)?)
        .filter(|index| *index < relation.writable_count())
        .ok_or_else(|| {
            error(state::READ_ONLY_OBJECT, format!("column {name:?} is read-only; set key or data"))
        })
}

pub fn set_twice(column: &str) -> Error {
    error(state::DUPLICATE_COLUMN, format!("column {column:?} is set twice"))
}

/// Applies the filters that lead to the columns' subtypes, and refuses what would not decode.
pub fn filtered(
    context: &Context,
    relation: &Relation,
    changes: impl IntoIterator<Item = (usize, Datum)>,
) -> Result<Vec<(usize, Datum)>> {
    let filter = |(index, mut datum)| {
        match relation.column_type(index) {
            Some(target) => {
                datum = context.filtered(datum, target)?;
                // Fitting a value to its column can cut it. A misfit is reported when it is stored.
                if let DataType::Binary { sub_type: ..0, .. } = target
                    && let Ok(fitted) = assign(datum.clone(), target)
                {
                    context.check_decodes(&fitted)?;
                }
            }
            None => context.check_decodes(&datum)?,
        }
        Ok((index, datum))
    };
    changes.into_iter().map(filter).collect()
}

/// A bound assignment.
pub struct Setter {
    index: usize,
    subscripts: Vec<Expr>,
    value: Expr,
}

pub fn bind_assignments(
    binder: &Binder,
    rules: &Rules,
    assignments: &[Assignment],
) -> Result<Vec<Setter>> {
    // For each column that is set, whether it is set by elements, which may be repeated.
    let mut seen = BTreeMap::new();
    let bind = |Assignment { column, subscripts, value }: &Assignment| {
        let (index, is_element) =
            (writable_index(binder.scope.relation, column)?, !subscripts.is_empty());
        if seen.insert(index, is_element).is_some_and(|was_element| !(was_element && is_element)) {
            return Err(set_twice(column));
        }
        let subscripts =
            subscripts.iter().map(|subscript| binder.bind(subscript)).collect::<Result<_>>()?;
        let value = match value.form {
            Form::Default => Form::Constant(rules.default_of(index)).leaf(),
            _ => binder.bind(value)?,
        };
        check_conversion(
            &value.distinct_type,
            rules.relation.declared().get(index).and_then(Column::distinct_type),
        )?;
        Ok(Setter { index, subscripts, value })
    };
    assignments.iter().map(bind).collect()
}

pub fn new_values(
    binder: &Binder,
    setters: &[Setter],
    row: &Row,
) -> Result<BTreeMap<usize, Datum>> {
    let evaluator = Evaluator { context: binder.context, row };
    let mut changes = BTreeMap::new();
    for Setter { index, subscripts, value } in setters {
        let mut datum = evaluator.value(value)?;
        if !subscripts.is_empty() {
            let current = changes.remove(index).map_or_else(|| row.column(*index), Ok)?;
            let array = match (current.value, binder.scope.relation.column_type(*index)) {
                (Value::Array(array), _) => array,
                (Value::Null, Some(DataType::Array(shape))) => {
                    Array::from_slots(shape.clone(), Locator::zeros(shape.length_bytes())?)
                }
                (other, _) => return Err(other.wrong_type("an array")),
            };
            let subscripts = evaluator
                .values(subscripts)?
                .iter()
                .map(Datum::integer)
                .collect::<Result<Vec<_>>>()?;
            datum = Datum::computed(array.with_datum(&subscripts, datum)?);
        } else if matches!(binder.scope.relation, Relation::Blobs)
            && *index == DATA_COLUMN
            && edits_data(value)
        {
            let retyped = retyped_edit(&row.column(DATA_COLUMN)?, datum.clone())?;
            let sub_type = retyped.sub_type();
            let is_whole = matches!(datum.origin, Origin::Blob(_)) && datum.sub_type() == sub_type;
            datum = if is_whole { retyped } else { retyped.edited(datum.sound_bytes(sub_type)) };
        }
        changes.insert(*index, datum);
    }
    Ok(changes)
}

/// Whether the value is made from the old `data` with no CAST or COLLATE on the way.
fn edits_data(value: &Expr) -> bool {
    match &value.form {
        Form::Column(index) => *index == DATA_COLUMN,
        Form::Function(function, _) if function.edits => {
            value.operands.first().is_some_and(edits_data)
        }
        Form::Function(function, _) if !function.is("BLOB_APPEND") => false,
        Form::Chain(_) | Form::Coalesce | Form::Case { .. } | Form::Function(..) => {
            value.operands.iter().any(edits_data)
        }
        _ => false,
    }
}
