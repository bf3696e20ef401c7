//! Tables that are computed from the store's definitions.

use super::info::definition;
use super::schema::definitions;
use crate::catalog::Namespace;
use crate::catalog::table::{decode_sub_type, sub_type_key};
use crate::commit::Snapshot;
use crate::error::Result;
use crate::exec::Filters;
use crate::sql::value::Value;

type Rows = Vec<Vec<Value>>;

pub struct View {
    pub name: &'static str,
    pub columns: &'static [&'static str],
    pub rows: fn(&Snapshot, &Filters) -> Result<Rows>,
}

pub const SUB_TYPES: &str = "rdb$types";
pub const SUB_TYPE_FIELD: &str = "RDB$FIELD_SUB_TYPE";

pub static VIEWS: [View; 2] = [
    View {
        name: "lobstore_columns",
        columns: &["table_name", "column_name", "position", "type", "definition"],
        rows: columns,
    },
    View {
        name: SUB_TYPES,
        columns: &[
            "rdb$field_name",
            "rdb$type",
            "rdb$type_name",
            "rdb$description",
            "rdb$system_flag",
        ],
        rows: sub_types,
    },
];

/// What the CHECK of a domain can name.
pub static VALUE: View = View { name: "", columns: &["value"], rows: |_, _| Ok(Vec::new()) };

fn columns(snapshot: &Snapshot, _: &Filters) -> Result<Rows> {
    let mut rows = Vec::new();
    for table in definitions(snapshot)? {
        for (index, column) in table.columns.iter().enumerate() {
            rows.push(vec![
                table.name.clone().into(),
                column.name.clone().into(),
                (index as i64 + 1).into(),
                column.data_type.to_string().into(),
                definition(&table, index).into(),
            ]);
        }
    }
    Ok(rows)
}

fn sub_types(snapshot: &Snapshot, filters: &Filters) -> Result<Rows> {
    let mut names =
        Vec::from_iter(filters.names().into_iter().map(|(number, name)| (number, name, 1)));
    for record in snapshot.scan(sub_type_key("")) {
        let (key, blob) = record?;
        let name = String::from_utf8_lossy(&key.bytes_in(Namespace::Schema).unwrap_or(b"s")[1..]);
        let name = if name == name.to_lowercase() { name.to_uppercase() } else { name.into() };
        names.extend(decode_sub_type(&blob)?.map(|number| (number, name, 0)));
    }
    names.sort();
    let row = |(number, name, flag): (i16, String, i32)| {
        vec![SUB_TYPE_FIELD.into(), i64::from(number).into(), name.into(), Value::Null, flag.into()]
    };
    Ok(names.into_iter().map(row).collect())
}
