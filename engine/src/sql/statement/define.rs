//! CREATE and DROP.

use crate::catalog::table::{Column, Table, TableId, sub_type_key, sub_type_record};
use crate::commit::Transaction;
use crate::error::{Error, ErrorKind, Result};
use crate::sql::context::Context;
use crate::sql::state::{self, error};
use crate::sql::table::{Relation, unknown_table};
use crate::sql::tree::ColumnSpec;

pub fn create_table(
    context: &Context,
    transaction: &mut Transaction,
    name: &str,
    specs: &[ColumnSpec],
    if_not_exists: bool,
) -> Result<()> {
    let column = |spec: &ColumnSpec| {
        let data_type = context.resolve(&spec.type_spec)?;
        Ok(Column { name: spec.name.clone(), data_type, is_not_null: spec.is_not_null })
    };
    let columns = specs.iter().map(column).collect::<Result<_>>()?;
    let table =
        Table::new(name.into(), columns, specs.iter().position(|spec| spec.is_primary_key))?;
    let (schema_name, schema) = table.record()?;
    if name == Relation::BLOBS || Table::load(transaction, name)?.is_some() {
        return if if_not_exists { Ok(()) } else { Err(exists(format!("table {name:?}"))) };
    }
    if transaction.blob(schema_name.clone())?.is_some() {
        return Err(exists(format!("a table whose name has the same hash as {name:?}")));
    }
    transaction.set(schema_name, schema)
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
