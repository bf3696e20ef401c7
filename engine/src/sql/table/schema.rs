//! Looking up the definitions of tables, and the names of subtypes.

use crate::catalog::table::{
    Column, FilterDeclaration, Table, TableId, decode_sub_type, definitions_prefix, domain_key,
    filter_key, sub_type_key,
};
use crate::commit::{Blobs, Snapshot, Transaction};
use crate::error::{Error, ErrorKind, Result};

impl Table {
    pub fn load(snapshot: &Snapshot, name: &str) -> Result<Option<Self>> {
        let Some(blob) = snapshot.blob(Self::definition_name(name))? else { return Ok(None) };
        let table = Self::decode(&blob)?.ok_or_else(|| {
            let message = format!("the definition of table {name:?} is damaged; drop the table");
            Error::new(ErrorKind::Damaged, message)
        })?;
        Ok(Some(table).filter(|table| table.name == name))
    }
}

impl TableId {
    /// Deletes all rows and their blobs without decoding any, and returns the count of rows.
    pub fn clear(self, transaction: &mut Transaction) -> Result<u64> {
        let [rows, blobs] = self.contents().map(|prefix| transaction.scan(prefix));
        let mut delete = |mut records: Blobs| {
            records.try_fold(0, |count, record| transaction.delete(record?.0).map(|_| count + 1))
        };
        delete(blobs)?;
        delete(rows)
    }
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

fn damaged(what: &str) -> Error {
    Error::new(ErrorKind::Damaged, format!("the definition of {what} is damaged; run fsck"))
}

/// A domain or a distinct type.
pub fn domain_named(snapshot: &Snapshot, name: &str) -> Result<Option<Column>> {
    let decode = |blob| Column::decode_domain(&blob)?.ok_or_else(|| damaged("a domain"));
    snapshot.blob(domain_key(name))?.map(decode).transpose()
}

/// The two subtypes and the entry point of each.
pub fn declared_filters(snapshot: &Snapshot) -> Result<Vec<(i16, i16, String)>> {
    let filters = snapshot
        .scan(filter_key(""))
        .map(|record| FilterDeclaration::decode(&record?.1)?.ok_or_else(|| damaged("a filter")));
    filters
        .map(|filter| filter.map(|filter| (filter.from, filter.to, filter.entry_point)))
        .collect()
}

/// Every table, by name.
pub fn definitions(snapshot: &Snapshot) -> Result<Vec<Table>> {
    let tables = snapshot
        .scan(definitions_prefix())
        .map(|record| Table::decode(&record?.1)?.ok_or_else(|| damaged("a table")));
    let mut tables = tables.collect::<Result<Vec<_>>>()?;
    tables.sort_by(|left, right| left.name.cmp(&right.name));
    Ok(tables)
}
