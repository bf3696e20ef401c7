//! `lobstore export`

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use clap::Args;
use lobstore::Store;
use lobstore::folder::{ExportOptions, ExportReport};

use crate::failure::tell;
use crate::output::Output;
use crate::printable::{count, size};
use crate::progress::Progress;
use crate::{Failure, Opener, Result};

/// Write each blob to a file whose path is its key, or all to a tar archive
#[derive(Args)]
#[command(after_help = "\
Examples:
  lobstore export media.lob photos --prefix photos/
  lobstore export media.lob media.tar.zst --tar

Nothing is written outside DESTINATION, and no link inside it is followed. A key that
cannot be written is reported, the others are written, and the exit status is 1.")]
pub struct Export {
    /// The store
    store: PathBuf,
    /// The folder to write to, which is created if it is missing; with --tar a file, or "-"
    destination: PathBuf,
    /// Write a tar archive, compressed if its name ends in .gz, .tgz, .zst or .tzst
    #[arg(long)]
    tar: bool,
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
        options
            .prefix(self.prefix.as_deref().unwrap_or_default().as_bytes())
            .overwrite(self.overwrite);
        let is_piped = self.tar && ["-", "/dev/stdout"].iter().any(|it| self.destination == **it);
        let report = match (is_piped, self.tar) {
            (true, _) => pipe_tar(&options, &store)?,
            (_, is_tar) => Progress::of_reads("export", &store, None).during(|| match is_tar {
                true => options.export_tar_file(&store, &self.destination, tell),
                false => options.export(&store, &self.destination, tell),
            })?,
        };
        let summary = format!("exported {} of {}", count(report.files, "file"), size(report.bytes));
        match (report.damaged, report.failed) {
            (0, 0) if is_piped => Ok(()),
            (0, 0) => Output::print(summary),
            (0, failed) => Err(Failure::new(format_args!("{summary}, but skipped {failed}"))),
            _ => Err(Failure::incomplete()),
        }
    }
}

fn pipe_tar(options: &ExportOptions, store: &Store) -> Result<ExportReport> {
    let output = Output::stdout()?;
    if output.is_terminal() {
        return Err(Failure::usage("an archive is not for a terminal; name a file, or use a pipe"));
    }
    output.widen_pipe();
    let _bar = (!output.is_pipe()).then(|| Progress::of_reads("export", store, None));
    Ok(options.export_tar(store, output, tell)?)
}
