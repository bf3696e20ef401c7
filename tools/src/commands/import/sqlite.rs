//! A column of an SQLite database as a source of blobs.

use std::borrow::Cow;
use std::io::Cursor;
use std::path::Path;

use lobstore::Name;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, MAIN_DB, OpenFlags, OptionalExtension, Row};

use super::batch::{Batches, Incoming};
use crate::failure::Context;
use crate::{Failure, Result, printable};

/// A column of the table may have taken any of these.
const ROWID_NAMES: [&str; 3] = ["rowid", "_rowid_", "oid"];

pub struct Source {
    database: Connection,
    table: String,
    key_column: String,
    data_column: String,
    /// SQLite streams a value only by its rowid. Without one, each is loaded in its turn.
    rowid: Option<&'static str>,
    /// In another encoding, a stream of text would not be UTF-8.
    is_utf8: bool,
}

impl From<rusqlite::Error> for Failure {
    fn from(error: rusqlite::Error) -> Self {
        Self::new(format_args!("cannot read the SQLite database: {error}"))
    }
}

impl Source {
    pub fn open(path: &Path, table: &str, key_column: &str, data_column: &str) -> Result<Self> {
        let shown = printable::path(path);
        // SQLite would take a relative path that starts with "file:" for a URL.
        let path = path.canonicalize().context(format_args!("cannot read {shown}"))?;
        if !path.is_file() {
            return Err(Failure::new(format_args!(
                "cannot read {shown}: it is not a regular file"
            )));
        }
        let database = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
        // All rows come from one moment.
        database.execute_batch("BEGIN")?;
        let query = "SELECT type = 'table' AND NOT wr FROM pragma_table_list(?1)";
        let has_rowid: Option<bool> =
            database.query_row(query, [table], |row| row.get(0)).optional()?;
        let has_rowid = has_rowid
            .ok_or_else(|| Failure::new(format_args!("{shown} has no table {table:?}")))?;

        let columns = database
            .prepare("SELECT name FROM pragma_table_xinfo(?1)")?
            .query_map([table], |row| row.get(0))?
            .collect::<rusqlite::Result<Vec<String>>>()?;
        let is_column = |name: &str| columns.iter().any(|column| column.eq_ignore_ascii_case(name));
        let is_rowid = |name: &str| has_rowid && ROWID_NAMES.contains(&&*name.to_lowercase());
        let mut wanted = [key_column, data_column].into_iter();
        if let Some(name) = wanted.find(|name| !is_column(name) && !is_rowid(name)) {
            return Err(Failure::new(format_args!(
                "table {table:?} has no column {name:?}; its columns are {columns:?}"
            )));
        }
        let encoding: String = database.query_row("PRAGMA encoding", [], |row| row.get(0))?;
        Ok(Self {
            database,
            table: table.to_owned(),
            key_column: key_column.to_owned(),
            data_column: data_column.to_owned(),
            rowid: ROWID_NAMES.into_iter().find(|name| has_rowid && !is_column(name)),
            is_utf8: encoding == "UTF-8",
        })
    }

    pub fn import(&self, batches: &mut Batches) -> Result {
        let [table, key, data] = [&self.table, &self.key_column, &self.data_column].map(quoted);
        let mut statement = self.database.prepare(&match self.rowid {
            Some(rowid) => format!("SELECT {key}, typeof({data}), {rowid} FROM {table} ORDER BY 3"),
            None => format!("SELECT {key}, typeof({data}), {data} FROM {table}"),
        })?;
        // A temporary database spills to disk, so any number of keys fits.
        let seen = Connection::open("")?;
        seen.execute_batch("CREATE TABLE seen (key PRIMARY KEY) WITHOUT ROWID; BEGIN")?;
        let mut remember = seen.prepare("INSERT OR IGNORE INTO seen VALUES (?1)")?;

        let mut rows = statement.query([])?;
        for number in 1u64.. {
            let Some(row) = rows.next()? else { break };
            let rowid = self.rowid.map(|_| row.get::<_, i64>(2)).transpose()?;
            let place = rowid.map_or_else(|| format!("row {number}"), |id| format!("rowid {id}"));
            let Some(key) = bytes_of(row.get_ref(0)?) else {
                batches.skip(place, "its key is NULL");
                continue;
            };
            let source = format!("{place}, key {}", Name::from(&*key));
            let class: String = row.get(1)?;
            if class == "null" {
                batches.skip(source, "its data is NULL");
            } else if remember.execute([&*key])? == 0 {
                batches.skip(source, "duplicate key; the first row that has it is kept");
            } else {
                self.import_row(row, rowid, (&source, &key), class != "blob", batches)?;
            }
        }
        Ok(())
    }

    fn import_row(
        &self,
        row: &Row<'_>,
        rowid: Option<i64>,
        (source, key): (&String, &[u8]),
        is_text: bool,
        batches: &mut Batches,
    ) -> Result {
        let (table, column) = (self.table.as_str(), self.data_column.as_str());
        // SQLite refuses to stream numbers, and any value of a table with generated columns.
        if let Some(rowid) = rowid.filter(|_| self.is_utf8 || !is_text)
            && let Ok(input) = self.database.blob_open(MAIN_DB, table, column, rowid, true)
        {
            let length_bytes = input.len() as u64;
            return batches.add(Incoming { source, key, input, length_bytes, is_text });
        }
        let mut add_loaded = |value: ValueRef<'_>| {
            let bytes = bytes_of(value).unwrap_or_default();
            let (length_bytes, input) = (bytes.len() as u64, Cursor::new(&*bytes));
            batches.add(Incoming { source, key, input, length_bytes, is_text })
        };
        let (Some(name), Some(rowid)) = (self.rowid, rowid) else {
            return add_loaded(row.get_ref(2)?);
        };
        let query = format!("SELECT {} FROM {} WHERE {name} = ?1", quoted(column), quoted(table));
        self.database.query_row_and_then(&query, [rowid], |row| add_loaded(row.get_ref(0)?))
    }
}

fn quoted(identifier: impl AsRef<str>) -> String {
    format!("\"{}\"", identifier.as_ref().replace('"', "\"\""))
}

/// A number becomes its decimal text.
fn bytes_of(value: ValueRef<'_>) -> Option<Cow<'_, [u8]>> {
    match value {
        ValueRef::Null => None,
        ValueRef::Integer(number) => Some(number.to_string().into_bytes().into()),
        ValueRef::Real(number) => Some(format!("{number:?}").into_bytes().into()),
        ValueRef::Text(bytes) | ValueRef::Blob(bytes) => Some(bytes.into()),
    }
}
