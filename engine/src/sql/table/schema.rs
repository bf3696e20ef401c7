//! The definitions of tables, and the names of subtypes.

use super::names::{SUB_TYPE_TAG, TableId};
use super::{Record, records};
use crate::blob::Locator;
use crate::catalog::{Blob, Name, Namespace};
use crate::charset::Collation;
use crate::commit::Snapshot;
use crate::error::{Error, ErrorKind, Result};
use crate::sql::data_type::DataType;
use crate::sql::limits::TABLE_COLUMNS;
use crate::sql::state::{self, error, unsupported};

#[derive(Debug, PartialEq)]
pub struct Column {
    pub name: String,
    pub data_type: DataType,
    pub is_not_null: bool,
}

#[derive(Debug, PartialEq)]
pub struct Table {
    pub id: TableId,
    pub name: String,
    pub columns: Vec<Column>,
    pub key_column: Option<usize>,
}

impl Table {
    pub fn new(name: String, columns: Vec<Column>, key_column: Option<usize>) -> Result<Self> {
        if !(1..=TABLE_COLUMNS).contains(&columns.len()) {
            let message = format!("a table has from 1 to {TABLE_COLUMNS} columns");
            return Err(error(state::TOO_MANY_COLUMNS, message));
        }
        let mut names = std::collections::HashSet::new();
        if let Some(Column { name, .. }) = columns.iter().find(|column| !names.insert(&column.name))
        {
            return Err(error(
                state::DUPLICATE_COLUMN,
                format!("column {name:?} is declared twice"),
            ));
        }
        match key_column.map(|index| columns.get(index).map(|column| &column.data_type)) {
            Some(None) => Err(error(state::BAD_DEFINITION, "the PRIMARY KEY is no column")),
            Some(Some(DataType::Array(_))) => Err(unsupported("an array as PRIMARY KEY")),
            Some(Some(DataType::Text { collation, .. })) if *collation != Collation::Binary => {
                Err(unsupported(format!("a PRIMARY KEY with COLLATE {collation}")))
            }
            _ => Ok(Self { id: TableId::of(&name), name, columns, key_column }),
        }
    }

    pub fn load(snapshot: &Snapshot, name: &str) -> Result<Option<Self>> {
        let Some(blob) = snapshot.blob(TableId::of(name).schema_name())? else { return Ok(None) };
        let table = Self::decode(&blob)?.ok_or_else(|| {
            let message = format!("the definition of table {name:?} is damaged; drop the table");
            Error::new(ErrorKind::Damaged, message)
        })?;
        Ok(Some(table).filter(|table| table.name == name))
    }

    pub fn decode(blob: &Blob) -> Result<Option<Self>> {
        records::decode_table(blob.data())
    }

    pub fn record(&self) -> Result<Record> {
        Ok((self.id.schema_name(), Locator::from(records::encode_table(self)?).into()))
    }
}

pub fn sub_type_record(name: &str, sub_type: i16) -> Result<Record> {
    Ok((sub_type_key(name), Locator::from(records::encode(sub_type)?).into()))
}

pub fn sub_type_key(name: &str) -> Name {
    Name::new(Namespace::Schema, &[&[SUB_TYPE_TAG], name.as_bytes()].concat())
}

/// The number that CREATE SUB_TYPE gave to `name`.
pub fn sub_type_named(snapshot: &Snapshot, name: &str) -> Result<i16> {
    let blob = snapshot.blob(sub_type_key(name))?.ok_or_else(|| {
        let message = format!("there is no subtype {name:?}; name one with CREATE SUB_TYPE");
        Error::new(ErrorKind::NotFound, message)
    })?;
    decode_sub_type(&blob)?.ok_or_else(|| {
        Error::new(ErrorKind::Damaged, format!("the subtype {name:?} is damaged; drop it"))
    })
}

pub fn decode_sub_type(blob: &Blob) -> Result<Option<i16>> {
    Ok(records::decode(blob.data())?.filter(|sub_type| *sub_type < 0))
}
