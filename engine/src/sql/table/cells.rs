//! The rows of a table: short values in the row, and an 8-byte blob id for each long one.

use std::sync::Arc;

use super::names::{encode_key, fresh_id};
use super::records::{self, Cell};
use super::{Column, Record, Table, damaged, not_null_violation};
use crate::blob::Locator;
use crate::catalog::{Blob, BlobType, Name};
use crate::commit::{Snapshot, Transaction};
use crate::error::Result;
use crate::sql::data_type::DataType;
use crate::sql::value::{Datum, assign};
use crate::sql::{Array, Value};

/// Up to this length, a value costs less in its row than as a record of its own.
const SHORT_BYTES: u64 = 128;

/// A table, and the state of the store in which its rows were read.
pub type Source = Arc<(Arc<Table>, Snapshot)>;

pub struct StoredRow {
    pub name: Name,
    cells: Vec<Cell>,
    source: Source,
}

impl StoredRow {
    pub fn decode(source: &Source, (name, blob): Record) -> Result<Self> {
        let table = &source.0;
        let cells = records::decode::<Vec<Cell>>(blob.data())?
            .filter(|cells| cells.len() == table.columns.len())
            .ok_or_else(|| damaged(&table.name, "a row does not decode"))?;
        Ok(Self { name, cells, source: source.clone() })
    }

    pub fn column(&self, index: usize) -> Result<Datum> {
        let (table, snapshot) = &*self.source;
        let Column { name, data_type, is_not_null } = &table.columns[index];
        let fault = |problem| damaged(&table.name, format!("a value of column {name:?} {problem}"));
        let blob = match (&self.cells[index], data_type) {
            (Cell::Null, _) if !is_not_null => return Ok(Datum::NULL),
            (Cell::Boolean(truth), DataType::Boolean) => return Ok(Datum::computed(*truth)),
            (Cell::Integer(number), DataType::Integer { .. }) => {
                return Ok(Datum::computed(*number));
            }
            (Cell::Short { bytes, unused_bits: unused_bits @ 0..8 }, _) => {
                let is_bits = matches!(data_type, DataType::Bits { .. });
                let blob_type =
                    if is_bits { BlobType::bits(*unused_bits) } else { data_type.blob_type()? };
                Some(Blob::new(Locator::from(&bytes[..])).with_type(blob_type))
            }
            (Cell::Blob(id), _) => {
                Some(snapshot.blob(table.id.blob_name(id))?.ok_or_else(|| fault("is missing"))?)
            }
            _ => None,
        };
        let datum = blob.map(Datum::from_blob).transpose()?;
        datum.and_then(|datum| typed(datum, data_type)).ok_or_else(|| fault("has the wrong type"))
    }

    pub fn blob_ids(&self) -> impl Iterator<Item = &[u8; 8]> {
        self.cells.iter().filter_map(|cell| if let Cell::Blob(id) = cell { Some(id) } else { None })
    }

    pub fn delete_blobs(&self, transaction: &mut Transaction) -> Result<()> {
        let table_id = self.source.0.id;
        self.blob_ids().try_for_each(|id| transaction.delete(table_id.blob_name(id)).map(drop))
    }
}

/// A stored string as a value of its column, if it is one.
fn typed(datum: Datum, data_type: &DataType) -> Option<Datum> {
    match (&datum.value, data_type) {
        (Value::Binary(slots), DataType::Array(shape)) if slots.len() == shape.length_bytes() => {
            Some(Datum::computed(Array::from_slots(shape.clone(), slots.clone())))
        }
        (Value::Text(text), DataType::Text { charset, .. }) if text.charset() == *charset => {
            Some(datum)
        }
        (Value::Binary(_), DataType::Binary { .. }) | (Value::Bits(_), DataType::Bits { .. }) => {
            Some(datum)
        }
        _ => None,
    }
}

pub fn record(
    transaction: &mut Transaction,
    table: &Table,
    old: Option<&StoredRow>,
    changes: Vec<(usize, Datum)>,
) -> Result<Record> {
    let mut cells =
        old.map_or_else(|| vec![Cell::Null; table.columns.len()], |old| old.cells.clone());
    let mut name = old.map(|old| old.name.clone());
    for (index, datum) in changes {
        let column = &table.columns[index];
        let datum = assign(datum, &column.data_type)
            .map_err(|error| error.context(format!("column {:?}", column.name)))?;
        if table.key_column == Some(index) && !datum.is_null() {
            name = Some(table.id.row_name(&encode_key(&datum.value)?));
        }
        cells[index] = store_cell(transaction, table, &cells[index], datum)?;
    }
    let mut columns = table.columns.iter().zip(&cells);
    if let Some((column, _)) =
        columns.find(|(column, cell)| column.is_not_null && **cell == Cell::Null)
    {
        return Err(not_null_violation(&column.name));
    }
    let name = match name {
        Some(name) => name,
        None => table.id.row_name(&fresh_id(transaction, |id| table.id.row_name(id))?),
    };
    Ok((name, Locator::from(records::encode(cells)?).into()))
}

/// Makes the cell for `datum`, and stores, replaces or frees the blob behind it.
fn store_cell(
    transaction: &mut Transaction,
    table: &Table,
    old: &Cell,
    datum: Datum,
) -> Result<Cell> {
    let old_id = if let Cell::Blob(id) = old { Some(*id) } else { None };
    let cell = match &datum.value {
        Value::Null => Cell::Null,
        Value::Boolean(truth) => Cell::Boolean(*truth),
        Value::Integer(number) => Cell::Integer(*number),
        value => {
            let blob = match value {
                Value::Array(array) => array.slots().into(),
                _ => datum.into_blob()?,
            };
            if blob.len() > SHORT_BYTES || blob.segment_info().is_some() {
                let id = old_id
                    .map_or_else(|| fresh_id(transaction, |id| table.id.blob_name(id)), Ok)?;
                return transaction.set(table.id.blob_name(&id), blob).map(|()| Cell::Blob(id));
            }
            let unused_bits = blob.blob_type().unused_bits().unwrap_or(0);
            Cell::Short { bytes: blob.data().to_vec()?, unused_bits }
        }
    };
    if let Some(id) = old_id {
        transaction.delete(table.id.blob_name(&id))?;
    }
    Ok(cell)
}
