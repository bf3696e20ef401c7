//! Tables: the built-in `blobs`, and those that CREATE TABLE makes.

mod cells;
mod errors;
mod info;
mod keyed;
mod keys;
mod repeats;
mod schema;
pub mod views;

use std::sync::Arc;

use cells::StoredRow;
pub use errors::unknown_table;
pub use info::{ColumnInfo, TableInfo, tables};
use keyed::Record;
pub use keyed::{DATA_COLUMN, retyped_edit};
pub use repeats::store;
pub use schema::{declared_filters, definitions, domain_named, sub_type_named};

use super::state::{self, error};
use super::value::{Datum, Value};
use crate::catalog::Name;
use crate::catalog::table::{Column, DataType, Table};
use crate::commit::{Snapshot, Transaction};
use crate::error::Result;
use crate::exec::Filters;
use crate::progress::Progress;

pub type RowStream = Box<dyn Iterator<Item = Result<Row>> + Send>;

/// What a statement reads or changes.
pub enum Relation {
    /// Stands in for the table of a SELECT without FROM.
    OneRow,
    Blobs,
    Table(Arc<Table>),
    View(&'static views::View),
}

/// The rows to read, by their encoded keys.
pub enum Keys {
    Listed(Vec<Vec<u8>>),
    Prefix(Vec<u8>),
}

impl Keys {
    pub const ALL: Self = Self::Prefix(Vec::new());
}

/// A row, whose columns are worked out only when asked for.
pub enum Row {
    Computed(Vec<Datum>),
    Keyed(Record),
    Stored(StoredRow),
    /// The row in the way of an INSERT, and from this column on the row that was proposed.
    Conflict(Box<[Row; 2]>, usize),
}

impl Row {
    pub const EMPTY: Self = Self::Computed(Vec::new());

    pub fn column(&self, index: usize) -> Result<Datum> {
        match self {
            Self::Computed(values) => Ok(values[index].clone()),
            Self::Keyed(record) => keyed::column(record, index),
            Self::Stored(row) => row.column(index),
            Self::Conflict(rows, width) => rows[index / width].column(index % width),
        }
    }

    /// The length of the row's payload, or a guess where knowing it would take a lookup.
    pub fn likely_bytes(&self) -> u64 {
        if let Self::Keyed((_, blob)) = self { blob.len() } else { 8 << 10 }
    }

    pub fn name(&self) -> Option<&Name> {
        match self {
            Self::Computed(_) | Self::Conflict(..) => None,
            Self::Keyed((name, _)) => Some(name),
            Self::Stored(row) => Some(row.name()),
        }
    }

    /// Deletes the row and the blobs that it owns.
    pub fn delete(&self, transaction: &mut Transaction) -> Result<()> {
        if let Self::Stored(row) = self {
            row.delete_blobs(transaction)?;
        }
        self.name().map_or(Ok(()), |name| transaction.delete(name.clone()).map(drop))
    }
}

impl Relation {
    pub const BLOBS: &str = "blobs";

    pub fn named(snapshot: &Snapshot, name: &str) -> Result<Self> {
        if name == Self::BLOBS {
            return Ok(Self::Blobs);
        }
        let view = || views::VIEWS.iter().find(|view| view.name == name).map(Self::View);
        Table::load(snapshot, name)?
            .map(|table| Self::Table(table.into()))
            .or_else(view)
            .ok_or_else(|| unknown_table(name))
    }

    /// The columns as CREATE TABLE made them. A built-in table has none.
    pub fn declared(&self) -> &[Column] {
        if let Self::Table(table) = self { &table.columns } else { &[] }
    }

    /// The count of columns, from the first on, that `*` stands for.
    pub fn shown_count(&self) -> usize {
        if let Self::Blobs = self { keyed::SHOWN_COUNT } else { self.column_names().count() }
    }

    /// The row with this key, if there is one.
    pub fn row_with_key(
        &self,
        snapshot: &Snapshot,
        filters: &Filters,
        key: &Value,
    ) -> Result<Option<Row>> {
        self.rows(snapshot, filters, Keys::Listed(vec![keys::encode_key(key)?]))?.next().transpose()
    }

    /// The row that a record of this transaction stands for.
    pub fn row_of(&self, transaction: &Transaction, record: Record) -> Result<Row> {
        let Self::Table(table) = self else { return Ok(Row::Keyed(record)) };
        StoredRow::decode(&Arc::new((table.clone(), transaction.snapshot())), record)
            .map(Row::Stored)
    }

    pub fn column_names(&self) -> impl Iterator<Item = &str> {
        let (built_in, declared): (&[&str], &[Column]) = match self {
            Self::OneRow => (&[], &[]),
            Self::View(view) => (view.columns, &[]),
            Self::Blobs => (&keyed::COLUMN_NAMES, &[]),
            Self::Table(table) => (&[], &table.columns),
        };
        built_in.iter().copied().chain(declared.iter().map(|column| column.name.as_str()))
    }

    pub fn column_index(&self, name: &str) -> Result<usize> {
        self.column_names().position(|known| known == name).ok_or_else(|| {
            let known = Vec::from_iter(self.column_names()).join(", ");
            let hint = match known.is_empty() {
                true => "text goes in single quotes".into(),
                false => format!("the table has {}", state::excerpt(&known)),
            };
            error(state::UNKNOWN_COLUMN, format!("there is no column {name:?}; {hint}"))
        })
    }

    /// The count of columns, from the first on, that INSERT and UPDATE can set.
    pub fn writable_count(&self) -> usize {
        if let Self::Blobs = self { DATA_COLUMN + 1 } else { self.column_names().count() }
    }

    /// `None` for a column of `blobs`, whose type varies by row.
    pub fn column_type(&self, index: usize) -> Option<&DataType> {
        let Self::Table(table) = self else { return None };
        table.columns.get(index).map(|column| &column.data_type)
    }

    pub fn key_column(&self) -> Option<usize> {
        match self {
            Self::OneRow | Self::View(_) => None,
            Self::Blobs => Some(keyed::KEY_COLUMN),
            Self::Table(table) => table.key_column,
        }
    }

    /// The encoded key that only the rows equal to `datum` have, if there is such a one.
    pub fn search_key(&self, datum: &Datum) -> Option<Vec<u8>> {
        keys::search_key(datum, self.column_type(self.key_column()?))
    }

    pub fn rows(&self, snapshot: &Snapshot, filters: &Filters, keys: Keys) -> Result<RowStream> {
        Ok(match self {
            Self::View(view) => Box::new(
                (view.rows)(snapshot, filters)?
                    .into_iter()
                    .map(|row| Ok(Row::Computed(row.into_iter().map(Datum::from).collect()))),
            ),
            Self::OneRow => Box::new(std::iter::once(Ok(Row::EMPTY))),
            Self::Blobs => {
                let records = records(snapshot, keys, |key| Name::from(key));
                Box::new(records.map(|record| record.map(Row::Keyed)))
            }
            Self::Table(table) => {
                let records = records(snapshot, keys, |key| table.id.row_name(key));
                let origin = Arc::new((table.clone(), snapshot.clone()));
                Box::new(records.map(move |record| {
                    let record = record.map_err(|error| errors::in_table(&origin.0, error))?;
                    StoredRow::decode(&origin, record).map(Row::Stored)
                }))
            }
        })
    }

    /// The record of `old`, or of a new row, with some columns set. Its long values are stored.
    pub fn record(
        &self,
        transaction: &mut Transaction,
        old: Option<&Row>,
        changes: Vec<(usize, Datum)>,
    ) -> Result<Record> {
        match (self, old) {
            (Self::Table(table), Some(Row::Stored(old))) => {
                cells::record(transaction, table, Some(old), changes)
            }
            (Self::Table(table), _) => cells::record(transaction, table, None, changes),
            (_, Some(Row::Keyed(old))) => keyed::record(Some(old), changes),
            _ => keyed::record(None, changes),
        }
    }

    /// Stores a record whose key must be free.
    pub fn add(&self, transaction: &mut Transaction, (name, blob): Record) -> Result<()> {
        if !transaction.contains(&name)? {
            return store(transaction, name, blob);
        }
        let row = self.row_of(transaction, (name, blob))?;
        let key = self
            .key_column()
            .map_or(Ok(Value::Null), |index| row.column(index).map(|key| key.value))?;
        let message =
            format!("a row with the key {} exists already", state::excerpt(&key.to_literal()?));
        Err(error(state::DUPLICATE_KEY, message))
    }
}

fn records(
    snapshot: &Snapshot,
    keys: Keys,
    name_of: impl Fn(&[u8]) -> Name,
) -> Box<dyn Iterator<Item = Result<Record>> + Send> {
    match keys {
        Keys::Prefix(prefix) => {
            Box::new(snapshot.scan(name_of(&prefix)).map(|record| Progress::step(0).and(record)))
        }
        Keys::Listed(mut keys) => {
            keys.sort_unstable();
            keys.dedup();
            let (names, snapshot) =
                (Vec::from_iter(keys.iter().map(|key| name_of(key))), snapshot.clone());
            Box::new(names.into_iter().filter_map(move |name| {
                Some(snapshot.blob(name.clone()).transpose()?.map(|blob| (name, blob)))
            }))
        }
    }
}
