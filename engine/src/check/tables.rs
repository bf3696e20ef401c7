//! The check of tables: each record decodes, and each blob has exactly one row that owns it.

use std::collections::BTreeMap;

use super::report::CheckReport;
use crate::catalog::table::{
    Column, DataType, FilterDeclaration, Key, RowRecord, StoredValue, Table, TablePart,
    decode_sub_type,
};
use crate::catalog::{Name, Namespace};
use crate::commit::Snapshot;
use crate::error::{Damage, Error, ErrorKind, Result};
use crate::exec::{Bits, Text};

/// The pages of `snapshot` have passed their own check, so no finding here names one.
pub(super) fn check_tables(snapshot: &Snapshot, report: &mut CheckReport) -> Result<()> {
    let mut tables = BTreeMap::new();
    for record in snapshot.scan(Name::new(Namespace::Schema, &[])) {
        let (name, blob) = record?;
        let other = match TablePart::of(&name) {
            Some(TablePart::SubType) => {
                Some((decode_sub_type(&blob)?.is_some(), "the name of a subtype does not decode"))
            }
            Some(TablePart::Domain) => {
                Some((Column::decode_domain(&blob)?.is_some(), "a domain does not decode"))
            }
            Some(TablePart::Filter) => Some((
                FilterDeclaration::decode(&blob)?.is_some(),
                "a filter's declaration does not decode",
            )),
            _ => None,
        };
        if let Some((decodes, reason)) = other {
            if !decodes {
                add(report, name, reason);
            }
            continue;
        }
        match Table::decode(&blob)?.filter(|table| table.id.schema_name() == name) {
            Some(table) => drop(tables.insert(table.id, table)),
            None => add(report, name, "the definition of a table does not decode"),
        }
    }
    for table in tables.values() {
        check_table(snapshot, table, report)?;
    }
    for namespace in [Namespace::Row, Namespace::Cell] {
        let mut last_owner = None;
        for record in snapshot.scan(Name::new(namespace, &[])) {
            let (name, _) = record?;
            let owner = TablePart::of(&name).and_then(TablePart::table);
            if last_owner.replace(owner) != Some(owner)
                && !owner.is_some_and(|id| tables.contains_key(&id))
            {
                add(
                    report,
                    name,
                    "its table has no definition; create the table again, or drop it",
                );
            }
        }
    }
    Ok(())
}

fn check_table(snapshot: &Snapshot, table: &Table, report: &mut CheckReport) -> Result<()> {
    let mut fault = |name: &Name, column, reason| {
        add(report, name.clone().at(table.place(name, column)), reason);
    };
    let [rows, blobs] = table.id.contents().map(|prefix| snapshot.scan(prefix));
    let mut owned_ids = Vec::new();
    for record in rows {
        let (name, blob) = record?;
        let Some(row) = unless_damaged(RowRecord::decode(table, &name, &blob))?.flatten() else {
            fault(&name, None, "the row does not decode");
            continue;
        };
        owned_ids.extend(row.blob_ids().map(|(_, id)| *id));
        for index in 0..table.columns.len() {
            let flaw = unless_damaged(flaw_of(snapshot, table, &row, index))?;
            if let Some(reason) = flaw.unwrap_or(Some(BAD_VALUE)) {
                fault(&name, Some(index), reason);
            }
        }
    }
    owned_ids.sort_unstable();
    for record in blobs {
        let (name, _) = record?;
        let first = owned_ids.partition_point(|id| table.id.blob_name(id) < name);
        match owned_ids[first..].iter().take_while(|id| table.id.blob_name(*id) == name).count() {
            0 => fault(&name, None, "no row owns the blob"),
            1 => {}
            _ => fault(&name, None, "several rows own the blob"),
        }
    }
    Ok(())
}

const BAD_VALUE: &str = "a value of the row is missing or has the wrong type";

fn flaw_of(
    snapshot: &Snapshot,
    table: &Table,
    row: &RowRecord,
    index: usize,
) -> Result<Option<&'static str>> {
    let value = row.value(table, index, |name| snapshot.blob(name))?;
    let (text, bits);
    let key = match (&value, &table.columns[index].data_type) {
        (StoredValue::Missing | StoredValue::WrongType, _) => return Ok(Some(BAD_VALUE)),
        (StoredValue::Null, _) => None,
        (StoredValue::Boolean(truth), _) => Some(Key::Boolean(*truth)),
        (StoredValue::Integer(number), _) => Some(Key::Integer(*number)),
        (StoredValue::Blob(blob), DataType::Text { .. }) => {
            text = Text::try_from(blob)?;
            Some(Key::Text(&text))
        }
        (StoredValue::Blob(blob), DataType::Bits { .. }) => {
            bits = Bits::try_from(blob)?;
            Some(Key::Bits(&bits))
        }
        (StoredValue::Blob(blob), _) => Some(Key::Binary(blob.data())),
    };
    let is_own = |key: Key| key.encode().is_ok_and(|key| table.id.row_name(&key) == row.name);
    let is_misfiled = table.key_column == Some(index) && !key.is_some_and(is_own);
    Ok(is_misfiled.then_some("the row is filed under another key than its own"))
}

/// A failure of the disk stops the check. Any other failure to read a row is a finding.
fn unless_damaged<T>(result: Result<T>) -> Result<Option<T>> {
    result.map(Some).or_else(|error: Error| {
        if matches!(error.kind(), ErrorKind::Io | ErrorKind::Cancelled) {
            Err(error)
        } else {
            Ok(None)
        }
    })
}

fn add(report: &mut CheckReport, name: Name, reason: &'static str) {
    report.add_to(Some(name), Damage::new(0, reason));
}
