//! `lobstore backup`

use std::path::PathBuf;

use clap::Args;

use crate::progress::Progress;
use crate::{Opener, Result, remote};

/// Copy one consistent snapshot to a new store, while writers carry on
#[derive(Args)]
#[command(after_help = "\
Examples:
  lobstore backup media.lob monday.lob
  lobstore backup media.lob s3://bucket/monday.lob
  lobstore backup s3://bucket/monday.lob restored.lob")]
pub struct Backup {
    /// The store
    store: PathBuf,
    /// The new store, which appears whole or not at all and never replaces a file
    destination: PathBuf,
}

impl Backup {
    pub fn run(self, opener: &Opener) -> Result {
        let store = opener.for_reading(&self.store)?;
        Ok(Progress::of_call("backup", |progress| match remote::is_url(&self.destination) {
            true => remote::upload(&store, &self.destination, progress),
            false => store.backup_with(&self.destination, progress),
        })?)
    }
}
