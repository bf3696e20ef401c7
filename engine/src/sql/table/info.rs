//! Lists the tables of a store.

use super::schema::definitions;
use crate::catalog::table::{ColumnOption, Table};
use crate::commit::Snapshot;
use crate::error::Result;

/// A table that CREATE TABLE made.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TableInfo {
    /// The table's name.
    pub name: String,
    /// Its columns, in the order declared.
    pub columns: Vec<ColumnInfo>,
    /// The count of its rows.
    pub row_count: u64,
    /// The count of values that are blobs of their own, with an id in their row.
    pub blob_count: u64,
    /// The total length of those blobs.
    pub blob_bytes: u64,
}

/// A column of a [`TableInfo`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ColumnInfo {
    /// The column's name.
    pub name: String,
    /// Its type and constraints in SQL, such as `VARCHAR(40) NOT NULL`.
    pub definition: String,
}

/// The tables in `snapshot`, by name. It counts their rows, but reads no payload.
///
/// ```
/// let store = lobstore::Store::in_memory()?;
/// lobstore::sql::Session::new(&store).execute("CREATE TABLE notes (body CLOB NOT NULL)")?;
/// let tables = lobstore::sql::tables(&store.snapshot()?)?;
/// assert_eq!(tables[0].columns[0].definition, "CLOB NOT NULL");
/// # Ok::<(), lobstore::Error>(())
/// ```
pub fn tables(snapshot: &Snapshot) -> Result<Vec<TableInfo>> {
    definitions(snapshot)?.into_iter().map(|table| describe(snapshot, table)).collect()
}

/// The type and constraints of a column, in SQL.
pub fn definition(table: &Table, index: usize) -> String {
    let column = &table.columns[index];
    let mut text = column.domain().map_or(column.data_type.to_string(), String::from);
    text += match (table.key_column == Some(index), column.is_not_null) {
        (true, _) => " PRIMARY KEY",
        (false, true) => " NOT NULL",
        (false, false) => "",
    };
    if let Some(compression) = column.settings().said_compression() {
        text += &format!(" COMPRESSION {compression}");
    }
    if let Some(is_indexed) = column.settings().said_index() {
        text += if is_indexed { " INDEXED" } else { " NOT INDEXED" };
    }
    for option in &column.options {
        match option {
            ColumnOption::Default(value) => text += &format!(" DEFAULT {value}"),
            ColumnOption::RowCheck(condition) => text += &format!(" CHECK ({condition})"),
            _ => {}
        }
    }
    text
}

fn describe(snapshot: &Snapshot, table: Table) -> Result<TableInfo> {
    let totals = |prefix| {
        snapshot.scan(prefix).try_fold((0, 0u64), |(count, bytes), record| {
            record.map(|(_, blob)| (count + 1, bytes.saturating_add(blob.len())))
        })
    };
    let (row_count, _) = totals(table.id.row_name(&[]))?;
    let (blob_count, blob_bytes) = totals(table.id.blob_name(&[]))?;
    let columns = table.columns.iter().enumerate().map(|(index, column)| ColumnInfo {
        name: column.name.clone(),
        definition: definition(&table, index),
    });
    Ok(TableInfo {
        name: table.name.clone(),
        columns: columns.collect(),
        row_count,
        blob_count,
        blob_bytes,
    })
}
