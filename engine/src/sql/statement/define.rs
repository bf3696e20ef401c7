//! CREATE and DROP.

use std::sync::Arc;

use super::rules::Rules;
use crate::catalog::table::{
    Column, ColumnOption, DataType, FilterDeclaration, Table, TableId, definitions_prefix,
    domain_key, filter_key, sub_type_key, sub_type_record,
};
use crate::commit::Transaction;
use crate::error::{Error, ErrorKind, Result};
use crate::sql::context::Context;
use crate::sql::state::{self, error};
use crate::sql::table::{Relation, declared_filters, definitions, domain_named, unknown_table};
use crate::sql::tree::{ColumnSpec, TypeSpec};
use crate::sql::value::assign;

pub fn create_table(
    context: &Arc<Context>,
    transaction: &mut Transaction,
    name: &str,
    specs: &[ColumnSpec],
    if_not_exists: bool,
) -> Result<()> {
    let columns =
        specs.iter().map(|spec| column(context, transaction, spec)).collect::<Result<_>>()?;
    let table =
        Table::new(name.into(), columns, specs.iter().position(|spec| spec.is_primary_key))?;
    let (schema_name, schema) = table.record()?;
    if name == Relation::BLOBS || Table::load(transaction, name)?.is_some() {
        return if if_not_exists { Ok(()) } else { Err(exists(format!("table {name:?}"))) };
    }
    if transaction.blob(schema_name.clone())?.is_some() {
        return Err(exists(format!("a table whose name has the same hash as {name:?}")));
    }
    if table.has_options() {
        try_rules(context, table)?;
    }
    transaction.set(schema_name, schema)
}

/// A column keeps a copy of all that its domain says.
fn column(context: &Context, transaction: &mut Transaction, spec: &ColumnSpec) -> Result<Column> {
    let mut column = Column {
        name: spec.name.clone(),
        data_type: context.resolve(&spec.type_spec)?,
        is_not_null: spec.is_not_null,
        options: spec.options.clone(),
    };
    if let TypeSpec::Domain(name) = &spec.type_spec
        && let Some(domain) = domain_named(transaction, name)?
    {
        transaction.require_unchanged(domain_key(name));
        let is_default = |option: &ColumnOption| matches!(option, ColumnOption::Default(_));
        let has_default = column.options.iter().any(is_default);
        column.options.extend(
            domain.options.into_iter().filter(|option| !(has_default && is_default(option))),
        );
        column.is_not_null |= domain.is_not_null;
    }
    match (spec.collation, &mut column.data_type) {
        (None, _) => {}
        (Some(chosen), DataType::Text { collation, .. }) => *collation = chosen,
        _ => return Err(error(state::BAD_DEFINITION, "COLLATE needs a text type")),
    }
    Ok(column)
}

/// Refuses a CHECK that does not bind, and a DEFAULT that does not fit.
fn try_rules(context: &Arc<Context>, table: Table) -> Result<()> {
    let relation = Relation::Table(table.into());
    Rules::new(context, &relation)?.defaults.into_iter().try_for_each(|(index, datum)| {
        assign(datum, &relation.declared()[index].data_type).map(drop)
    })
}

pub fn create_domain(
    context: &Arc<Context>,
    transaction: &mut Transaction,
    spec: &ColumnSpec,
) -> Result<()> {
    if matches!(spec.type_spec, TypeSpec::Domain(_)) {
        context.resolve(&spec.type_spec)?;
        return Err(state::unsupported("a domain over a domain, without TYPE OF,"));
    }
    let domain = column(context, transaction, spec)?;
    let (key, record) = domain.domain_record()?;
    if transaction.contains(&key)? {
        return Err(exists(format!("a domain or distinct type {:?}", spec.name)));
    }
    try_rules(context, Table::new(spec.name.clone(), vec![domain], None)?)?;
    transaction.set(key, record)
}

pub fn drop_domain(
    transaction: &mut Transaction,
    name: &str,
    is_distinct: bool,
    if_exists: bool,
) -> Result<()> {
    let kind = if is_distinct { "distinct type" } else { "domain" };
    // One that is damaged can be dropped as either kind.
    let is_other = domain_named(transaction, name)
        .ok()
        .flatten()
        .is_some_and(|domain| domain.distinct_type().is_some() != is_distinct);
    if is_other || !transaction.delete(domain_key(name))? {
        return if if_exists {
            Ok(())
        } else {
            Err(Error::new(ErrorKind::NotFound, format!("there is no {kind} {name:?}")))
        };
    }
    transaction.depend_on(definitions_prefix());
    match definitions(transaction)?
        .iter()
        .find(|table| table.columns.iter().any(|column| column.domain() == Some(name)))
    {
        Some(table) => Err(error(
            state::STILL_IN_USE,
            format!("table {:?} uses the {kind} {name:?}", table.name),
        )),
        None => Ok(()),
    }
}

pub fn declare_filter(
    context: &Context,
    transaction: &mut Transaction,
    name: &str,
    [from, to]: &[TypeSpec; 2],
    entry_point: &str,
) -> Result<()> {
    let (from, to) = (
        context.resolve(from)?.blob_type()?.sub_type(),
        context.resolve(to)?.blob_type()?.sub_type(),
    );
    if from == to || from.min(to) >= 0 {
        return Err(error(
            state::BAD_DEFINITION,
            "a filter needs two subtypes, one of them negative",
        ));
    }
    context.store.filters().entry_point(entry_point)?;
    if transaction.contains(filter_key(name))?
        || declared_filters(transaction)?.iter().any(|other| (other.0, other.1) == (from, to))
    {
        return Err(exists(format!("a filter {name:?}, or one from subtype {from} to {to},")));
    }
    transaction.depend_on(filter_key(""));
    transaction.set(
        filter_key(name),
        FilterDeclaration { from, to, entry_point: entry_point.into() }.record()?,
    )
}

pub fn drop_filter(transaction: &mut Transaction, name: &str) -> Result<()> {
    match transaction.delete(filter_key(name))? {
        true => Ok(()),
        false => Err(Error::new(ErrorKind::NotFound, format!("there is no filter {name:?}"))),
    }
}

/// Decodes no row and needs no schema, so it also clears away what a salvage has left of a table.
pub fn drop_table(transaction: &mut Transaction, name: &str, if_exists: bool) -> Result<()> {
    if name == Relation::BLOBS {
        return Err(error(state::READ_ONLY_OBJECT, "the built-in table blobs cannot be dropped"));
    }
    let id = TableId::of(name);
    let exists = match transaction.blob(id.schema_name())? {
        Some(schema) => {
            Table::decode(&schema).ok().flatten().is_none_or(|table| table.name == name)
        }
        None => id.contents().into_iter().any(|prefix| transaction.scan(prefix).next().is_some()),
    };
    if !exists {
        return if if_exists { Ok(()) } else { Err(unknown_table(name)) };
    }
    // A row that another session adds meanwhile would be left without a table.
    transaction.depend_on(id.row_name(&[]));
    id.clear(transaction)?;
    transaction.delete(id.schema_name()).map(drop)
}

pub fn create_sub_type(transaction: &mut Transaction, name: &str, sub_type: i16) -> Result<()> {
    let (key, record) = sub_type_record(name, sub_type)?;
    if ["binary", "text"].contains(&name) || transaction.blob(key.clone())?.is_some() {
        return Err(exists(format!("subtype {name:?}")));
    }
    transaction.set(key, record)
}

pub fn drop_sub_type(transaction: &mut Transaction, name: &str) -> Result<()> {
    match transaction.delete(sub_type_key(name))? {
        true => Ok(()),
        false => Err(Error::new(ErrorKind::NotFound, format!("there is no subtype {name:?}"))),
    }
}

fn exists(object: String) -> Error {
    Error::new(ErrorKind::AlreadyExists, format!("{object} exists already"))
}
