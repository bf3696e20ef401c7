//! Finding out which table, row and column a record belongs to, for reports of damage.

use std::collections::{BTreeMap, HashMap};

use super::definition::Table;
use super::names::{TableId, TablePart};
use super::row::RowRecord;
use crate::catalog::blob::Blob;
use crate::catalog::name::Name;
use crate::catalog::tree_of;
use crate::pages::View;
use crate::pages::tree::{Direction, KeyRange};

/// Gives each name that belongs to a table its place, as far as `view` can be read. Only its row
/// knows of a long value, so this reads the rows of each table concerned, once.
pub fn with_places<'a>(view: &View, names: impl IntoIterator<Item = &'a mut Name>) {
    let mut by_table = BTreeMap::<TableId, Vec<&mut Name>>::new();
    for name in names {
        if let Some(id) = TablePart::of(name).and_then(TablePart::table) {
            by_table.entry(id).or_default().push(name);
        }
    }
    for (id, names) in by_table {
        let definition = readable(view, &id.schema_name()).next();
        let table = definition.and_then(|(_, blob)| Table::decode(&blob).ok()?);
        if let Some(table) = table.filter(|table| table.id == id) {
            place_in(view, &table, names);
        }
    }
}

/// [`with_places`] for one name.
pub fn placed(view: &View, mut name: Name) -> Name {
    with_places(view, [&mut name]);
    name
}

fn place_in(view: &View, table: &Table, names: Vec<&mut Name>) {
    let mut values = HashMap::<Vec<u8>, Vec<&mut Name>>::new();
    for name in names {
        *name = name.clone().at(table.place(name, None));
        if let Some(TablePart::Value(_, id)) = TablePart::of(name) {
            values.entry(id.to_vec()).or_default().push(name);
        }
    }
    let mut rows = readable(view, &table.id.row_name(&[]));
    while !values.is_empty()
        && let Some((name, blob)) = rows.next()
    {
        let Ok(Some(row)) = RowRecord::decode(table, &name, &blob) else { continue };
        for (index, id) in row.blob_ids() {
            for value in values.remove(&id[..]).unwrap_or_default() {
                *value = value.clone().at(table.place(&name, Some(index)));
            }
        }
    }
}

/// The blobs under `prefix`, less those that damage hides.
fn readable<'a>(view: &'a View, prefix: &Name) -> impl Iterator<Item = (Name, Blob)> + use<'a> {
    let cells = tree_of(view).cells(KeyRange::under(prefix.catalog_key()), Direction::Rising);
    cells.flatten().filter_map(|cell| {
        let (key, record) = cell.key_and_value();
        let name = Name::from_catalog_key(key);
        let blob = Blob::decode(&name, record, &view.pages, cell.page()).ok()?;
        Some((name, blob))
    })
}
