//! What becomes of the parts of tables that only the destination has, when nothing is to be deleted.
//!
//! Such a row stays, with its long values. A long value that no such row owns belonged to a row
//! that is being replaced, and goes with it.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, HashSet};

use crate::catalog::Name;
use crate::catalog::table::{RowRecord, Table, TableId, TablePart, placed};
use crate::commit::Snapshot;
use crate::error::{Error, Result};

#[derive(Default)]
pub(super) struct Leftovers {
    /// The definitions that both stores have. `None` if the source lacks the table.
    tables: BTreeMap<TableId, Option<Table>>,
    owned: HashSet<Name>,
}

impl Leftovers {
    /// Whether the record `name` stays. It must be asked in the order of the names.
    pub fn keeps(&mut self, name: &Name, from: &Snapshot, to: &Snapshot) -> Result<bool> {
        match TablePart::of(name) {
            Some(TablePart::Row(id, _)) => self.keep_row(id, name, from, to).map(|()| true),
            Some(TablePart::Value(id, _)) => {
                Ok(self.owned.contains(name) || !from.contains(id.schema_name())?)
            }
            _ => Ok(true),
        }
    }

    fn keep_row(&mut self, id: TableId, name: &Name, from: &Snapshot, to: &Snapshot) -> Result<()> {
        let refusal = |reason: &str| {
            let table = placed(&from.view, id.schema_name());
            Error::invalid(format!(
                "{table} has rows that the source lacks, and {reason}; --delete removes them"
            ))
        };
        if let Entry::Vacant(unknown) = self.tables.entry(id) {
            let table = match (from.blob(id.schema_name())?, to.blob(id.schema_name())?) {
                (None, _) => None,
                (Some(new), Some(old)) if new.data().equals(old.data())? => Table::decode(&old)?,
                _ => return Err(refusal("they do not fit its definition there")),
            };
            unknown.insert(table);
        }
        let Some(Some(table)) = self.tables.get(&id) else { return Ok(()) };
        let Some(row) = RowRecord::decode(table, name, &to.existing(name)?)? else { return Ok(()) };
        for (_, value) in row.blob_ids() {
            let value = id.blob_name(value);
            if from.contains(&value)? {
                return Err(refusal("one of their values belongs to another row there"));
            }
            self.owned.insert(value);
        }
        Ok(())
    }
}
