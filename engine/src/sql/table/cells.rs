//! Reading the rows of a table as SQL values, and storing those in rows.

use std::sync::Arc;

use lobstore_format::ValueSettings;

use super::errors::{damaged, not_null_violation};
use super::keyed::Record;
use super::keys::{encode_key, fresh_id};
use super::repeats::store;
use crate::catalog::Name;
use crate::catalog::table::{Cell, DataType, RowRecord, StoredValue, Table};
use crate::commit::{Snapshot, Transaction};
use crate::error::{Damage, Error, ErrorKind, Result};
use crate::sql::value::{Array, Datum, Value, assign};

/// Up to this length, a value costs less in its row than as a record of its own.
const SHORT_BYTES: u64 = 128;

/// A table, and the state of the store in which its rows were read.
pub type TableAsOf = Arc<(Arc<Table>, Snapshot)>;

pub struct StoredRow {
    record: RowRecord,
    origin: TableAsOf,
}

impl StoredRow {
    pub fn decode(origin: &TableAsOf, (name, blob): Record) -> Result<Self> {
        let (table, snapshot) = &**origin;
        let place = || table.place(&name, None);
        // A scan names no row by its place, which would cost every row what only this one needs.
        let placed = |error: Error| match error.damage() {
            Some(damage) => {
                let damage = Damage { blob: Some(place().to_string()), ..damage.clone() };
                Error::damaged(damage, &snapshot.view.pager().name)
            }
            None => error.context(place()),
        };
        let record = RowRecord::decode(table, &name, &blob).map_err(placed)?;
        let record =
            record.ok_or_else(|| damaged(&place(), "is damaged: a row does not decode"))?;
        Ok(Self { record, origin: origin.clone() })
    }

    pub fn name(&self) -> &Name {
        &self.record.name
    }

    pub fn column(&self, index: usize) -> Result<Datum> {
        let (table, snapshot) = &*self.origin;
        let fault = |problem| damaged(&table.place(self.name(), Some(index)), problem);
        let value = self.record.value(table, index, |name| snapshot.blob(name))?;
        match (value, &table.columns[index].data_type) {
            (StoredValue::Null, _) => Ok(Datum::NULL),
            (StoredValue::Boolean(truth), _) => Ok(Datum::computed(truth)),
            (StoredValue::Integer(number), _) => Ok(Datum::computed(number)),
            (StoredValue::Blob(slots), DataType::Array(shape)) => {
                Ok(Datum::computed(Array::from_slots(shape.clone(), slots.data().clone())))
            }
            (StoredValue::Blob(blob), data_type) => Datum::from_blob(blob)
                .map(|datum| datum.padded_if_fixed(data_type))
                .map_err(|error| {
                    if error.kind() == ErrorKind::InvalidInput {
                        fault("is malformed")
                    } else {
                        error
                    }
                }),
            (StoredValue::Missing, _) => Err(fault("is missing")),
            (StoredValue::WrongType, _) => Err(fault("has the wrong type")),
        }
    }

    pub fn delete_blobs(&self, transaction: &mut Transaction) -> Result<()> {
        let mut names = self.record.blob_ids().map(|(_, id)| self.origin.0.id.blob_name(id));
        names.try_for_each(|name| transaction.delete(name).map(drop))
    }
}

pub fn record(
    transaction: &mut Transaction,
    table: &Table,
    old: Option<&StoredRow>,
    changes: Vec<(usize, Datum)>,
) -> Result<Record> {
    let mut cells =
        old.map_or_else(|| vec![Cell::Null; table.columns.len()], |old| old.record.cells.clone());
    let mut name = old.map(|old| old.name().clone());
    for (index, datum) in changes {
        let column = &table.columns[index];
        let settings = datum.asked_settings().or(column.settings());
        let datum = assign(datum, &column.data_type)
            .map_err(|error| error.context(format!("column {:?}", column.name)))?;
        if table.key_column == Some(index) && !datum.is_null() {
            name = Some(table.id.row_name(&encode_key(&datum.value)?));
        }
        cells[index] = store_cell(transaction, table, settings, &cells[index], datum)?;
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
    RowRecord { name, cells }.encode()
}

/// Makes the cell for `datum`, and stores, replaces or frees the blob behind it.
fn store_cell(
    transaction: &mut Transaction,
    table: &Table,
    settings: ValueSettings,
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
                let blob = blob.with_settings(settings);
                return store(transaction, table.id.blob_name(&id), blob).map(|()| Cell::Blob(id));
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
