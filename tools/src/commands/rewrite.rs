//! `lobstore rewrite`

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use clap::Args;
use lobstore::ValueSettings;
use lobstore::folder::RewriteOptions;

use super::settings::SettingsFlags;
use crate::failure::tell;
use crate::output::Output;
use crate::printable::{count, size};
use crate::progress::Progress;
use crate::{Failure, Opener, Result};

/// Convert stored values to other settings, such as a compression
#[derive(Args)]
#[command(after_help = "\
Examples:
  lobstore rewrite media.lob logs/ --compress
  lobstore rewrite media.lob --compress=lz4 --default

It commits in batches, so after an interruption run it again. Blobs from \"put --zstd\"
become ordinary ones. \"lobstore compact\" then gives the saved space back.")]
pub struct Rewrite {
    /// The store
    store: PathBuf,
    /// Convert only the keys that start with this, and no blob of an id or a table
    prefix: Option<OsString>,
    #[command(flatten)]
    flags: SettingsFlags,
    /// Also make these settings the store's default for new values
    #[arg(long)]
    default: bool,
}

impl Rewrite {
    pub fn run(self, opener: &Opener) -> Result {
        let (settings, mut options) = (self.flags.settings(), RewriteOptions::new());
        if self.default && settings == ValueSettings::new() {
            return Err(Failure::usage("--default needs a setting, such as --compress"));
        }
        options.settings(settings);
        if let Some(prefix) = &self.prefix {
            options.prefix(prefix.as_bytes());
        }
        let store = opener.for_changing(&self.store)?;
        if self.default {
            store.set_default_settings(settings)?;
        }
        let report = Progress::of_call("rewrite", |progress| {
            options.clone().progress(progress).rewrite(&store, tell)
        })?;
        let summary = format!(
            "rewrote {} from {} to {}; {} unchanged",
            count(report.blobs, "blob"),
            size(report.stored_bytes_before),
            size(report.stored_bytes_after),
            report.unchanged
        );
        match report.failed {
            0 => Output::print(summary),
            failed => Err(Failure::new(format_args!("{summary}, {failed} unreadable"))),
        }
    }
}
