//! `lobstore import`

mod database;
mod sqlar;
mod sqlite;

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use clap::Args;
use lobstore::Store;
use lobstore::folder::{ImportOptions, ImportReport};

use crate::failure::tell;
use crate::output::Output;
use crate::printable::{count, size};
use crate::progress::Progress;
use crate::{Failure, Opener, Result};

/// Store a tree of files, or the values in a column of an SQLite database
#[derive(Args)]
#[command(after_help = "\
Examples:
  lobstore import media.lob ~/Pictures --prefix photos/
  lobstore import media.lob --sqlite app.db --table files --key name --data body

It commits in batches and leaves equal blobs alone, so after an interruption run it
again. All that it skips is reported; only what cannot be read makes it exit with 1.")]
pub struct Import {
    /// The store, which is created if it is missing
    store: PathBuf,
    /// The folder whose files to store, each under its path from there
    #[arg(required_unless_present = "sqlite", conflicts_with = "sqlite")]
    directory: Option<PathBuf>,
    /// Put this in front of every key
    #[arg(long)]
    prefix: Option<OsString>,
    /// Read this SQLite database, and not a folder
    #[arg(long, value_name = "FILE", requires_all = ["table", "key", "data"])]
    sqlite: Option<PathBuf>,
    /// The table or view to read
    #[arg(long, requires = "sqlite", conflicts_with = "directory")]
    table: Option<String>,
    /// The column of keys
    #[arg(long, value_name = "COLUMN", requires = "sqlite", conflicts_with = "directory")]
    key: Option<String>,
    /// The column of values
    #[arg(long, value_name = "COLUMN", requires = "sqlite", conflicts_with = "directory")]
    data: Option<String>,
    /// The page size of a new store: a power of two from 4096 to 65536 [default: 8192]
    #[arg(long, value_name = "BYTES", value_parser = super::parse_page_size)]
    page_size: Option<u32>,
}

impl Import {
    pub fn run(self, opener: &Opener) -> Result {
        let mut options = ImportOptions::new();
        options.prefix(self.prefix.as_deref().unwrap_or_default().as_bytes());
        match (&self.directory, &self.sqlite, &self.table, &self.key, &self.data) {
            (_, Some(file), Some(table), Some(key), Some(data)) => {
                let column = sqlite::Column::open(file, table, key, data)?;
                self.fill(opener, |store| column.import(options.importer(store, tell)?))
            }
            (Some(directory), ..) => {
                self.fill(opener, |store| Ok(options.import(store, directory, tell)?))
            }
            _ => Err(Failure::usage("name a DIRECTORY, or --sqlite, --table, --key and --data")),
        }
    }

    fn fill(&self, opener: &Opener, import: impl FnOnce(&Store) -> Result<ImportReport>) -> Result {
        let summary = opener.adding(&self.store, self.page_size, |store| {
            let report = Progress::of_writes("import", store, None).during(|| import(store))?;
            let summary = format!(
                "imported {} of {}; {} unchanged, {} skipped",
                count(report.blobs, "blob"),
                size(report.bytes),
                report.unchanged,
                report.skipped + report.failed
            );
            match report.failed {
                0 => Ok(summary),
                failed => Err(Failure::new(format_args!("{summary}, {failed} as unreadable"))),
            }
        })?;
        // A failure inside `adding` would remove a new store, and a closed pipe must not.
        Output::print(summary)
    }
}
