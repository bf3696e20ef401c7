//! Importing a column of an SQLite database.

use std::borrow::Cow;
use std::io::Read;
use std::path::Path;

use lobstore::Name;
use lobstore::folder::{FileMetadata, ImportReport, Importer, Incoming};
use rusqlite::types::ValueRef;
use rusqlite::{Connection, MAIN_DB, OptionalExtension, Row};
use rustix::fs::FileType;

use super::database::Database;
use super::sqlar::{self, Inflated};
use crate::failure::Context;
use crate::{Failure, Result, printable};

/// A column of the table may have taken any of these.
const ROWID_NAMES: [&str; 3] = ["rowid", "_rowid_", "oid"];

pub struct Column {
    database: Database,
    table: String,
    key_column: String,
    data_column: String,
    /// SQLite streams a value only by its rowid. Without one, each is loaded in its turn.
    rowid: Option<&'static str>,
    /// In another encoding, a stream of text would not be UTF-8.
    is_utf8: bool,
    is_archive: bool,
    /// Whether the keys are paths, as those of any other archive are.
    has_paths: bool,
}

/// What is known of a row before its value is read.
struct Entry<'a> {
    what: String,
    key: &'a [u8],
    rowid: Option<i64>,
    is_text: bool,
    /// The length of a file in an archive.
    file_bytes: Option<u64>,
    metadata: FileMetadata,
}

impl Column {
    pub fn open(path: &Path, table: &str, key_column: &str, data_column: &str) -> Result<Self> {
        let shown = printable::path(path);
        let database = Database::open(path)?;
        let connection = &database.connection;
        let query = "SELECT type = 'table' AND NOT wr FROM pragma_table_list(?1)";
        let has_rowid: Option<bool> =
            connection.query_row(query, [table], |row| row.get(0)).optional()?;
        let has_rowid = has_rowid
            .ok_or_else(|| Failure::new(format_args!("{shown} has no table {table:?}")))?;

        let columns = connection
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
        let encoding: String = connection.query_row("PRAGMA encoding", [], |row| row.get(0))?;
        Ok(Self {
            database,
            table: table.to_owned(),
            key_column: key_column.to_owned(),
            data_column: data_column.to_owned(),
            rowid: ROWID_NAMES.into_iter().find(|name| has_rowid && !is_column(name)),
            is_utf8: encoding == "UTF-8",
            is_archive: data_column.eq_ignore_ascii_case("data")
                && sqlar::COLUMNS.into_iter().all(is_column),
            has_paths: false,
        })
    }

    /// The files of an SQLite archive.
    pub fn open_archive(path: &Path) -> Result<Self> {
        let query = "SELECT count(*) FROM pragma_table_list('sqlar')";
        if Database::open(path)?.connection.query_row(query, [], |row| row.get(0)) == Ok(0) {
            return Err(Failure::new(format_args!(
                "{} is a database and no archive; name a column with --sqlite, --table, --key \
                 and --data",
                printable::path(path)
            )));
        }
        Ok(Self { has_paths: true, ..Self::open(path, "sqlar", "name", "data")? })
    }

    pub fn import(&self, mut importer: Importer) -> Result<ImportReport> {
        let imported = self.import_rows(&mut importer);
        // A change can also show as any error of SQLite's, so it is named first.
        self.check_steady().and(imported)?;
        Ok(importer.finish()?)
    }

    fn check_steady(&self) -> Result {
        self.database.check_steady().context("cannot read the SQLite database")
    }

    fn import_rows(&self, importer: &mut Importer) -> Result {
        let [table, key, data] = [&self.table, &self.key_column, &self.data_column].map(quoted);
        let file = match self.is_archive {
            true => "CAST(sz AS INTEGER), CAST(mode AS INTEGER), CAST(mtime AS INTEGER)",
            false => "NULL, NULL, NULL",
        };
        let mut statement = self.database.connection.prepare(&match self.rowid {
            Some(rowid) => {
                format!("SELECT {key}, typeof({data}), {rowid}, {file} FROM {table} ORDER BY 3")
            }
            None => format!("SELECT {key}, typeof({data}), {data}, {file} FROM {table}"),
        })?;
        // A temporary database spills to disk, so any number of keys fits.
        let seen = Connection::open("")?;
        seen.execute_batch("CREATE TABLE seen (key PRIMARY KEY) WITHOUT ROWID; BEGIN")?;
        let mut remember = seen.prepare("INSERT OR IGNORE INTO seen VALUES (?1)")?;

        let mut rows = statement.query([])?;
        for number in 1u64.. {
            let Some(row) = rows.next()? else { break };
            self.check_steady()?;
            let rowid = self.rowid.map(|_| row.get::<_, i64>(2)).transpose()?;
            let place = rowid.map_or_else(|| format!("row {number}"), |id| format!("rowid {id}"));
            let Some(key) = bytes_of(row.get_ref(0)?) else {
                importer.skip(place, "its key is NULL");
                continue;
            };
            let what = format!("{place}, key {}", Name::from(&*key));
            let (class, size): (String, Option<i64>) = (row.get(1)?, row.get(3)?);
            let metadata = sqlar::metadata(row.get(4)?, row.get(5)?);
            if self.has_paths && sqlar::has_type(metadata, FileType::Directory) {
                if let Some(key) = importer.key_of_path(&what, &key) {
                    importer.add_folder(what, &key, metadata)?;
                }
                continue;
            }
            let key = match self.has_paths {
                true => importer.key_of_file(&what, &key).map(Cow::from),
                false => Some(key),
            };
            let Some(key) = key else { continue };
            let is_empty_file = size == Some(0) && sqlar::has_type(metadata, FileType::RegularFile);
            if class == "null" && self.has_paths && is_empty_file {
                importer.add(what, Incoming::new(&key, std::io::empty(), 0).metadata(metadata))?;
            } else if class == "null" {
                importer.skip(what, "its data is NULL");
            } else if size.is_some_and(|size| size < 0) {
                importer.skip(what, "it is a symbolic link");
            } else if !self.has_paths && remember.execute([&*key])? == 0 {
                importer.skip(what, "duplicate key; the first row that has it is kept");
            } else {
                let is_text = class != "blob";
                let file_bytes = size.filter(|size| *size > 0 && !is_text).map(i64::unsigned_abs);
                self.import_row(
                    row,
                    &Entry { what, key: &key, rowid, is_text, file_bytes, metadata },
                    importer,
                )?;
            }
        }
        Ok(())
    }

    fn import_row(&self, row: &Row<'_>, entry: &Entry, importer: &mut Importer) -> Result {
        let (table, column) = (self.table.as_str(), self.data_column.as_str());
        let connection = &self.database.connection;
        // SQLite refuses to stream numbers, and any value of a table with generated columns.
        if let Some(rowid) = entry.rowid.filter(|_| self.is_utf8 || !entry.is_text)
            && let Ok(data) = connection.blob_open(MAIN_DB, table, column, rowid, true)
        {
            return self.add(entry, data.len() as u64, data, importer);
        }
        let mut add_loaded = |value: ValueRef<'_>| {
            let data = bytes_of(value).unwrap_or_default();
            self.add(entry, data.len() as u64, &*data, importer)
        };
        let (Some(name), Some(rowid)) = (self.rowid, entry.rowid) else {
            return add_loaded(row.get_ref(2)?);
        };
        let query = format!("SELECT {} FROM {} WHERE {name} = ?1", quoted(column), quoted(table));
        connection.query_row_and_then(&query, [rowid], |row| add_loaded(row.get_ref(0)?))
    }

    fn add(
        &self,
        entry: &Entry,
        data_bytes: u64,
        data: impl Read,
        importer: &mut Importer,
    ) -> Result {
        let length_bytes = entry.file_bytes.unwrap_or(data_bytes);
        let input: Box<dyn Read> = match length_bytes == data_bytes {
            true => Box::new(data),
            false => Box::new(Inflated::new(data, length_bytes)),
        };
        let value = Incoming::new(entry.key, input.chain(&self.database), length_bytes);
        Ok(importer.add(&entry.what, value.text(entry.is_text).metadata(entry.metadata))?)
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
