//! INSERT, and what it does about a row that is in its way.

use std::sync::Arc;

use super::define::create_sub_type;
use super::modify::{self, Setter, filtered, set_twice, writable_index};
use super::rules::Rules;
use crate::catalog::table::Column;
use crate::commit::Transaction;
use crate::error::Result;
use crate::sql::bind::{Binder, Scope};
use crate::sql::context::Context;
use crate::sql::distinct_types::{Distinct, check_conversion};
use crate::sql::evaluate::Evaluator;
use crate::sql::operation::Comparison;
use crate::sql::query;
use crate::sql::state::{self, error};
use crate::sql::table::{Relation, Row, store, views};
use crate::sql::tree::{Assignment, Expr, Form, NewRows, OnConflict, TableName};
use crate::sql::value::{Datum, Value, assign};

type Changes = Vec<(usize, Datum)>;

pub fn insert(
    context: &Arc<Context>,
    transaction: &mut Transaction,
    table: &str,
    columns: &[String],
    rows: &NewRows,
    on_conflict: &OnConflict,
) -> Result<u64> {
    let relation = match (table == views::SUB_TYPES)
        .then(|| Relation::named(transaction, table))
        .transpose()?
    {
        Some(view @ Relation::View(_)) if matches!(on_conflict, OnConflict::Fail) => view,
        _ => modify::open(transaction, table)?,
    };
    let (rules, indexes) = (Rules::new(context, &relation)?, indexes(&relation, columns)?);
    let name = TableName { name: table.into(), alias: None };
    let binder = Binder {
        has_excluded: true,
        ..query::binder(context, Scope { relation: &relation, table: Some(&name), outer: None })
    };
    if let OnConflict::Skip { key: Some(key) } | OnConflict::Update { key: Some(key), .. } =
        on_conflict
        && Some(relation.column_index(key)?) != relation.key_column()
    {
        return Err(error(
            "42P10",
            format!("ON CONFLICT names {key:?}, which is not the PRIMARY KEY"),
        ));
    }
    let update = match on_conflict {
        OnConflict::Update { assignments, filter, .. } => Some((
            modify::bind_assignments(&binder, &rules, assignments)?,
            filter.as_ref().map(|filter| binder.bind(filter)).transpose()?,
        )),
        _ => None,
    };
    let rows: Box<dyn Iterator<Item = Result<Vec<Datum>>>> = match rows {
        NewRows::Values(rows) => Box::new(rows.iter().map(|row| {
            evaluated(&rules, &indexes, row)
                .map(|values| values.into_iter().map(|(datum, _)| datum).collect())
        })),
        NewRows::Query(query) => {
            let result = query::run(context, query, None)?;
            check_types(&relation, &indexes, result.types[..result.names.len()].iter())?;
            result.rows
        }
    };
    let mut row_count = 0;
    for values in rows {
        let given = Vec::from_iter(indexes.iter().copied().zip(values?));
        let defaults = Vec::from_iter(
            rules
                .defaults
                .iter()
                .filter(|(index, _)| given.iter().all(|(set, _)| set != index))
                .cloned(),
        );
        let changes = filtered(context, &relation, given.into_iter().chain(defaults))?;
        let old = if matches!(on_conflict, OnConflict::Fail) {
            None
        } else {
            in_the_way(&rules, transaction, &changes)?
        };
        let is_changed = match (old, &update, on_conflict) {
            _ if matches!(relation, Relation::View(_)) => {
                name_sub_type(transaction, changes).map(|()| true)?
            }
            (Some(_), _, OnConflict::Skip { .. }) => false,
            (Some(old), Some((setters, filter)), _) => {
                update_instead(&binder, &rules, transaction, old, changes, (setters, filter))?
            }
            (old, ..) => {
                old.map_or(Ok(()), |old| old.delete(transaction))?;
                let record = rules.record(transaction, None, changes)?;
                relation.add(transaction, record).map(|()| true)?
            }
        };
        row_count += u64::from(is_changed);
    }
    Ok(row_count)
}

/// Firebird's statement: an UPDATE of the rows that match, or if there are none an INSERT.
pub fn update_or_insert(
    context: &Arc<Context>,
    transaction: &mut Transaction,
    table: &str,
    columns: &[String],
    values: &[Expr],
    matching: &[String],
) -> Result<u64> {
    let relation = modify::open(transaction, table)?;
    let (rules, indexes) = (Rules::new(context, &relation)?, indexes(&relation, columns)?);
    let values = Vec::from_iter(
        evaluated(&rules, &indexes, values)?
            .into_iter()
            .map(|(datum, _)| Form::Constant(datum).leaf()),
    );
    let names = Vec::from_iter(relation.column_names().map(String::from));
    let mut matched =
        matching.iter().map(|name| relation.column_index(name)).collect::<Result<Vec<_>>>()?;
    matched.extend(relation.key_column().filter(|_| matching.is_empty()));
    let binder = query::binder(context, Scope { relation: &relation, table: None, outer: None });
    let term = |index: &usize| {
        let value = values.get(indexes.iter().position(|set| set == index)?)?;
        let column = Form::Name { table: None, column: names[*index].clone() }.leaf();
        let typed = Expr { distinct_type: binder.column(*index).distinct_type, ..value.clone() };
        Some(if value.constant()?.is_null() {
            Form::IsNull.of(vec![column])
        } else {
            Form::Compare(Comparison::Equal).of(vec![column, typed])
        })
    };
    let terms =
        matched.iter().map(term).collect::<Option<Vec<_>>>().filter(|terms| !terms.is_empty());
    let terms = terms.ok_or_else(|| {
        error(
            "42P10",
            "UPDATE OR INSERT needs a value for the PRIMARY KEY, or for each column of MATCHING",
        )
    })?;
    let assignment = |(index, value): (&usize, &Expr)| Assignment {
        column: names[*index].clone(),
        subscripts: Vec::new(),
        value: value.clone(),
    };
    let assignments = Vec::from_iter(indexes.iter().zip(&values).map(assignment));
    let name = TableName { name: table.into(), alias: None };
    match modify::update(context, transaction, &name, &assignments, Some(&Form::And.of(terms)))? {
        0 => insert(
            context,
            transaction,
            table,
            columns,
            &NewRows::Values(vec![values]),
            &OnConflict::Fail,
        ),
        row_count => Ok(row_count),
    }
}

fn indexes(relation: &Relation, columns: &[String]) -> Result<Vec<usize>> {
    let mut indexes = Vec::new();
    for name in columns {
        let index = writable_index(relation, name)?;
        if indexes.contains(&index) {
            return Err(set_twice(name));
        }
        indexes.push(index);
    }
    if columns.is_empty() {
        indexes.extend(0..relation.writable_count());
    }
    Ok(indexes)
}

fn check_types<'a>(
    relation: &Relation,
    indexes: &[usize],
    types: impl ExactSizeIterator<Item = &'a Distinct>,
) -> Result<()> {
    if types.len() != indexes.len() {
        return Err(error(
            state::SYNTAX,
            format!("INSERT has {} values for {} columns", types.len(), indexes.len()),
        ));
    }
    types.zip(indexes).try_for_each(|(from, index)| {
        check_conversion(from, relation.declared().get(*index).and_then(Column::distinct_type))
    })
}

/// A row of VALUES. An empty one stands for DEFAULT VALUES.
fn evaluated(rules: &Rules, indexes: &[usize], row: &[Expr]) -> Result<Vec<(Datum, Distinct)>> {
    if row.is_empty() {
        return Ok(indexes.iter().map(|index| (rules.default_of(*index), None)).collect());
    }
    let binder = query::binder(rules.context, Scope::EMPTY);
    let value = |(place, expr): (usize, &Expr)| match expr.form {
        Form::Default => {
            Ok((indexes.get(place).map_or(Datum::NULL, |index| rules.default_of(*index)), None))
        }
        _ => {
            let bound = binder.bind(expr)?;
            Ok((
                Evaluator { context: rules.context, row: &Row::EMPTY }.value(&bound)?,
                bound.distinct_type,
            ))
        }
    };
    let values = row.iter().enumerate().map(value).collect::<Result<Vec<_>>>()?;
    check_types(rules.relation, indexes, values.iter().map(|(_, distinct_type)| distinct_type))?;
    Ok(values)
}

fn fitted(relation: &Relation, (index, datum): &(usize, Datum)) -> Result<Datum> {
    relation.column_type(*index).map_or(Ok(datum.clone()), |target| assign(datum.clone(), target))
}

/// The row that has the key of `changes`, counting those that this statement has added.
fn in_the_way(rules: &Rules, transaction: &Transaction, changes: &Changes) -> Result<Option<Row>> {
    let Some(key) = changes.iter().find(|(index, _)| Some(*index) == rules.relation.key_column())
    else {
        return Ok(None);
    };
    match fitted(rules.relation, key)?.value {
        Value::Null => Ok(None),
        Value::Integer(_) | Value::Boolean(_) | Value::Bits(_)
            if matches!(rules.relation, Relation::Blobs) =>
        {
            Ok(None)
        }
        key => rules.relation.row_with_key(transaction, rules.context.store.filters(), &key),
    }
}

fn update_instead(
    binder: &Binder,
    rules: &Rules,
    transaction: &mut Transaction,
    old: Row,
    proposed: Changes,
    (setters, filter): (&[Setter], &Option<Expr>),
) -> Result<bool> {
    let (relation, width) = (rules.relation, rules.relation.column_names().count());
    let excluded = if let Relation::Blobs = relation {
        Row::Keyed(relation.record(transaction, None, proposed)?)
    } else {
        let mut values = vec![Datum::NULL; width];
        for change in &proposed {
            values[change.0] = fitted(relation, change)?;
        }
        Row::Computed(values)
    };
    let row = &Row::Conflict(Box::new([old, excluded]), width);
    if let Some(filter) = filter
        && !(Evaluator { context: rules.context, row }).holds(filter)?
    {
        return Ok(false);
    }
    let changes = filtered(rules.context, relation, modify::new_values(binder, setters, row)?)?;
    let Row::Conflict(rows, _) = row else { return Err(state::unbound()) };
    let (name, blob) = rules.record(transaction, Some(&rows[0]), changes)?;
    match rows[0].name().filter(|old_name| **old_name != name) {
        Some(old_name) => {
            transaction.delete(old_name.clone())?;
            relation.add(transaction, (name, blob))?;
        }
        None => store(transaction, name, blob)?,
    }
    Ok(true)
}

/// A row of RDB$TYPES, where a name in upper case is one without quotes.
fn name_sub_type(transaction: &mut Transaction, changes: Changes) -> Result<()> {
    let column = |wanted| {
        changes
            .iter()
            .find(|(index, _)| *index == wanted)
            .map(|(_, datum)| datum)
            .filter(|datum| !datum.is_null())
    };
    let text = |index| match column(index).map(|datum| &datum.value) {
        Some(Value::Text(text)) if text.char_len() <= 128 => text.to_string(),
        _ => Ok(String::new()),
    };
    let number =
        column(1).map(Datum::integer).transpose()?.and_then(|number| i16::try_from(number).ok());
    match (text(0)?.trim_end() == views::SUB_TYPE_FIELD, number, text(2)?.trim_end()) {
        (true, Some(number @ ..0), name) if !name.is_empty() => create_sub_type(
            transaction,
            &if name == name.to_uppercase() { name.to_lowercase() } else { name.into() },
            number,
        ),
        _ => Err(error(
            state::BAD_ARGUMENT,
            "a row of RDB$TYPES takes 'RDB$FIELD_SUB_TYPE', a number from -1 to -32768, and a name",
        )),
    }
}
