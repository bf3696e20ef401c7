//! fsck's check of tables: each record decodes, and each blob has exactly one row that owns it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::cells::StoredRow;
use super::names::{SUB_TYPE_TAG, encode_key};
use super::schema::decode_sub_type;
use super::{Record, Table, TableId};
use crate::catalog::{Name, Namespace};
use crate::commit::Snapshot;
use crate::error::{Damage, Error, ErrorKind, Result};

type Report<'a> = &'a mut dyn FnMut(Damage);

/// The pages of `snapshot` have passed their own check, so no finding here names one.
pub fn check_tables(snapshot: &Snapshot, report: Report) -> Result<()> {
    let mut tables = BTreeMap::new();
    for record in snapshot.scan(Name::new(Namespace::Schema, &[])) {
        let (name, blob) = record?;
        if name.bytes_in(Namespace::Schema).is_some_and(|key| key.starts_with(&[SUB_TYPE_TAG])) {
            if decode_sub_type(&blob)?.is_none() {
                report(finding(name.to_string(), "the name of a subtype does not decode"));
            }
            continue;
        }
        match Table::decode(&blob)?.filter(|table| table.id.schema_name() == name) {
            Some(table) => drop(tables.insert(table.id, Arc::new(table))),
            None => report(finding(name.to_string(), "the definition of a table does not decode")),
        }
    }
    for table in tables.values() {
        check_table(snapshot, table, report)?;
    }
    for namespace in [Namespace::Row, Namespace::Cell] {
        let mut last_owner = None;
        for record in snapshot.scan(Name::new(namespace, &[])) {
            let (name, _) = record?;
            let owner =
                name.bytes_in(namespace).and_then(|key| key.first_chunk().copied()).map(TableId);
            if last_owner.replace(owner) != Some(owner)
                && !owner.is_some_and(|id| tables.contains_key(&id))
            {
                let reason = "its table has no definition; create the table again, or drop it";
                report(finding(name.to_string(), reason));
            }
        }
    }
    Ok(())
}

fn check_table(snapshot: &Snapshot, table: &Arc<Table>, report: Report) -> Result<()> {
    let mut fault =
        |name: &Name, reason| report(finding(format!("{name} of table {:?}", table.name), reason));
    let source = Arc::new((table.clone(), snapshot.clone()));
    let [rows, blobs] = table.id.contents().map(|prefix| snapshot.scan(prefix));
    let mut owned_ids = Vec::new();
    for record in rows {
        let record: Record = record?;
        let name = record.0.clone();
        let Some(row) = unless_damaged(StoredRow::decode(&source, record))? else {
            fault(&name, "the row does not decode");
            continue;
        };
        owned_ids.extend(row.blob_ids().copied());
        for index in 0..table.columns.len() {
            match unless_damaged(row.column(index))? {
                None => fault(&name, "a value of the row is missing or has the wrong type"),
                Some(key) if table.key_column == Some(index) => {
                    if !encode_key(&key.value).is_ok_and(|key| table.id.row_name(&key) == name) {
                        fault(&name, "the row is filed under another key than its own");
                    }
                }
                Some(_) => {}
            }
        }
    }
    owned_ids.sort_unstable();
    for record in blobs {
        let (name, _) = record?;
        let first = owned_ids.partition_point(|id| table.id.blob_name(id) < name);
        match owned_ids[first..].iter().take_while(|id| table.id.blob_name(*id) == name).count() {
            0 => fault(&name, "no row owns the blob"),
            1 => {}
            _ => fault(&name, "several rows own the blob"),
        }
    }
    Ok(())
}

/// A failure of the disk stops the check. Any other failure to read a row is a finding.
fn unless_damaged<T>(result: Result<T>) -> Result<Option<T>> {
    result
        .map(Some)
        .or_else(|error: Error| if error.kind() == ErrorKind::Io { Err(error) } else { Ok(None) })
}

fn finding(record: String, reason: &'static str) -> Damage {
    Damage { blob: Some(record), ..Damage::new(0, reason) }
}
