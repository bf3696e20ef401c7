//! `lobstore sync`

use std::ffi::OsString;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use clap::Args;
use lobstore::{ErrorKind, Store, SyncChange, SyncOptions, SyncReport};

use crate::open::MEMORY;
use crate::output::Output;
use crate::printable::{count, size};
use crate::progress::{self, Progress};
use crate::{Opener, Result, remote};

/// Bring a second store up to date with the first, writing only what changed
#[derive(Args)]
#[command(after_help = "\
Examples:
  lobstore sync media.lob /mnt/spare/media.lob --delete
  lobstore sync s3://bucket/monday.lob photos.lob --prefix photos/ --dry-run")]
pub struct Sync {
    /// The store to read, while its writers carry on
    from: PathBuf,
    /// The store to change, which is created if it is missing
    to: PathBuf,
    /// Only the keys that start with this: no ids, tables or default settings
    #[arg(long)]
    prefix: Option<OsString>,
    /// Delete the blobs, tables and rows that FROM lacks
    #[arg(long)]
    delete: bool,
    /// List what would change, and change nothing
    #[arg(long, short = 'n')]
    dry_run: bool,
    /// List what changes
    #[arg(long, short)]
    verbose: bool,
}

impl Sync {
    pub fn run(self, opener: &Opener) -> Result {
        let mut options = SyncOptions::new();
        options.delete(self.delete).dry_run(self.dry_run);
        if let Some(prefix) = &self.prefix {
            options.prefix(prefix.as_bytes());
        }
        remote::refuse_url(&self.to)?;
        let from = opener.for_reading(&self.from)?;
        let to = self.open_destination(opener, &from)?;
        let report = Progress::of_call("sync", |progress| {
            from.sync_to(&to, options.progress(progress), |name, change| {
                let verb = match change {
                    SyncChange::Add => "add",
                    SyncChange::Delete => "delete",
                    _ => "update",
                };
                if self.dry_run || self.verbose {
                    // A closed pipe must not stop the work. The summary meets it again.
                    let _ = progress::suspend(|| writeln!(std::io::stdout(), "{verb} {name}"));
                }
            })
        })?;
        Output::print(self.summary(report))
    }

    fn open_destination(&self, opener: &Opener, from: &Store) -> Result<Store> {
        let is_missing = self.to != Path::new(MEMORY) && self.to.symlink_metadata().is_err();
        if self.dry_run {
            return if is_missing { Ok(Store::in_memory()?) } else { opener.for_reading(&self.to) };
        }
        match is_missing.then(|| from.create_alike(&self.to)) {
            Some(Err(error)) if error.kind() != ErrorKind::AlreadyExists => Err(error.into()),
            _ => opener.for_changing(&self.to),
        }
    }

    fn summary(&self, report: SyncReport) -> String {
        let SyncReport { blobs, bytes, tables, unchanged, deleted, kept, .. } = report;
        let what =
            format!("{} of {} and {}", count(blobs, "blob"), size(bytes), count(tables, "table"));
        let start = match self.dry_run {
            true => format!("would sync {what}"),
            false => format!("synced {what}, sharing {}", size(report.shared_bytes)),
        };
        format!("{start}; {unchanged} unchanged, {deleted} deleted, {kept} only in TO")
    }
}
