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
        let _bar = Progress::of_whole_file("backup", &store, &self.store);
        if remote::is_url(&self.destination) {
            return Ok(remote::upload(&store, &self.destination)?);
        }
        Ok(store.backup(&self.destination)?)
    }
}
