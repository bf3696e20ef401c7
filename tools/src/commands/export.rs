//! `lobstore export`

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use clap::Args;
use lobstore::folder::ExportOptions;

use crate::failure::tell;
use crate::output::Output;
use crate::printable::{count, size};
use crate::progress::Progress;
use crate::{Failure, Opener, Result};

/// Write each blob to a file whose path is its key
#[derive(Args)]
#[command(after_help = "\
Example:
  lobstore export media.lob photos --prefix photos/

Nothing is written outside DIRECTORY, and no link inside it is followed. A key that
cannot be written is reported, the others are written, and the exit status is 1.")]
pub struct Export {
    /// The store
    store: PathBuf,
    /// The folder to write to, which is created if it is missing
    directory: PathBuf,
    /// Write only the keys that start with this, and leave it out of the paths
    #[arg(long)]
    prefix: Option<OsString>,
    /// Replace files that exist already
    #[arg(long, alias = "force")]
    overwrite: bool,
}

impl Export {
    pub fn run(self, opener: &Opener) -> Result {
        let store = opener.for_reading(&self.store)?;
        let mut options = ExportOptions::new();
        options.prefix(self.prefix.unwrap_or_default().as_bytes()).overwrite(self.overwrite);
        let report = Progress::of_reads("export", &store, None)
            .during(|| options.export(&store, &self.directory, tell))?;
        let summary = format!("exported {} of {}", count(report.files, "file"), size(report.bytes));
        match (report.damaged, report.failed) {
            (0, 0) => Output::print(summary),
            (0, failed) => Err(Failure::new(format_args!("{summary}, but skipped {failed}"))),
            _ => Err(Failure::incomplete()),
        }
    }
}
