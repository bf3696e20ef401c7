//! `lobstore import`

mod database;
mod sqlar;
mod sqlite;

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use clap::Args;
use lobstore::Store;
use lobstore::folder::{ImportOptions, ImportReport, SteadyFile};

use super::settings::SettingsFlags;
use crate::failure::tell;
use crate::output::{self, Output};
use crate::printable::{count, size};
use crate::progress::Progress;
use crate::{Failure, Opener, Result};

/// Store the files of a folder or an archive, or the values in a column of an SQLite database
#[derive(Args)]
#[command(after_help = "\
Examples:
  lobstore import media.lob ~/Pictures --prefix photos/
  lobstore import site.lob www --preserve --skip-unchanged --delete
  git archive HEAD | lobstore import code.lob - --text
  lobstore import media.lob --sqlite app.db --table files --key name --data body

It commits in batches and leaves equal blobs alone, so after an interruption run it
again. All that it skips is reported; only what cannot be read makes it exit with 1.")]
pub struct Import {
    /// The store, which is created if it is missing
    store: PathBuf,
    /// A folder, a tar file (plain, gzip or zstd), a zip file, an SQLite archive, or "-" for a
    /// tar stream
    #[arg(required_unless_present = "sqlite", conflicts_with = "sqlite")]
    source: Option<PathBuf>,
    /// Put this in front of every key
    #[arg(long)]
    prefix: Option<OsString>,
    /// Store as text each file that is valid UTF-8, or UTF-16 with a byte-order mark
    #[arg(long)]
    text: bool,
    /// Keep modes, times and folders, which export restores
    #[arg(long)]
    preserve: bool,
    /// Keep times, and do not read a file whose size and time are those of its blob
    #[arg(long)]
    skip_unchanged: bool,
    /// Delete the keys under the prefix that the source lacks
    #[arg(long)]
    delete: bool,
    /// Read this SQLite database, and not a folder
    #[arg(long, value_name = "FILE", requires_all = ["table", "key", "data"])]
    sqlite: Option<PathBuf>,
    /// The table or view to read
    #[arg(long, requires = "sqlite", conflicts_with = "source")]
    table: Option<String>,
    /// The column of keys
    #[arg(long, value_name = "COLUMN", requires = "sqlite", conflicts_with = "source")]
    key: Option<String>,
    /// The column of values
    #[arg(long, value_name = "COLUMN", requires = "sqlite", conflicts_with = "source")]
    data: Option<String>,
    #[command(flatten)]
    flags: SettingsFlags,
    /// The page size of a new store: a power of two from 4096 to 65536 [default: 8192]
    #[arg(long, value_name = "BYTES", value_parser = super::parse_page_size)]
    page_size: Option<u32>,
}

impl Import {
    pub fn run(self, opener: &Opener) -> Result {
        let mut options = ImportOptions::new();
        options.prefix(self.prefix.as_deref().unwrap_or_default().as_bytes());
        options.settings(self.flags.settings()).text(self.text).preserve(self.preserve);
        options.skip_unchanged(self.skip_unchanged).delete(self.delete);
        match (&self.source, &self.sqlite, &self.table, &self.key, &self.data) {
            (_, Some(file), Some(table), Some(key), Some(data)) => {
                let column = sqlite::Column::open(file, table, key, data)?;
                self.fill(opener, |store| column.import(options.importer(store, tell)?))
            }
            (Some(source), ..) => self.import_source(opener, &options, source),
            _ => Err(Failure::usage("name a SOURCE, or --sqlite, --table, --key and --data")),
        }
    }

    fn import_source(&self, opener: &Opener, options: &ImportOptions, source: &Path) -> Result {
        if source == "-" {
            let input = output::as_file(io::stdin())?;
            if input.is_terminal() {
                return Err(Failure::usage("\"-\" reads a tar stream; pipe one in"));
            }
            let input = SteadyFile::new(input)?;
            self.fill(opener, |store| {
                Ok(options.import_tar(store, "standard input", input, tell)?)
            })
        } else if sqlar::is_database(source) {
            let column = sqlite::Column::open_archive(source)?;
            self.fill(opener, |store| column.import(options.importer(store, tell)?))
        } else if source.metadata().is_ok_and(|metadata| !metadata.is_dir()) {
            self.fill(opener, |store| Ok(options.import_archive(store, source, tell)?))
        } else {
            self.fill(opener, |store| Ok(options.import(store, source, tell)?))
        }
    }

    fn fill(&self, opener: &Opener, import: impl FnOnce(&Store) -> Result<ImportReport>) -> Result {
        let summary = opener.adding(&self.store, self.page_size, |store| {
            let report = Progress::of_writes("import", store, None).during(|| import(store))?;
            let mut summary = format!(
                "imported {} of {}; {} unchanged, {} skipped",
                count(report.blobs, "blob"),
                size(report.bytes),
                report.unchanged,
                report.skipped + report.failed
            );
            if self.delete {
                summary += &format!(", {} deleted", report.deleted);
            }
            if report.shared_bytes > 0 {
                summary += &format!("; {} shared with the old blobs", size(report.shared_bytes));
            }
            match report.failed {
                0 => Ok(summary),
                failed => Err(Failure::new(format_args!("{summary}, {failed} as unreadable"))),
            }
        })?;
        // A failure inside `adding` would remove a new store, and a closed pipe must not.
        Output::print(summary)
    }
}
