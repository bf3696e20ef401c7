//! Looking up the definitions of tables, and the names of subtypes.

use crate::catalog::table::{Table, TableId, decode_sub_type, sub_type_key};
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
