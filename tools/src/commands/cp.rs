//! `lobstore cp`

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use clap::Args;

use super::rm::found_any;
use crate::{Opener, Result};

/// Copy a blob to another key; the two share their pages
#[derive(Args)]
#[command(after_help = "\
Examples:
  lobstore cp media.lob talk.mp4 draft.mp4
  lobstore cp media.lob --prefix photos/ backup/photos/")]
pub struct Cp {
    /// The store
    store: PathBuf,
    /// The blob's key
    from: OsString,
    /// The new key; a blob that has it is replaced
    to: OsString,
    /// Take FROM and TO for prefixes, and do every key under FROM in one commit
    #[arg(long)]
    prefix: bool,
}

impl Cp {
    pub fn run(self, opener: &Opener) -> Result {
        let store = opener.for_changing(&self.store)?;
        let (from, to) = (self.from.as_bytes(), self.to.as_bytes());
        match self.prefix {
            true => found_any(store.copy_under(from, to)?, &self.from, &self.store),
            false => Ok(store.copy(from, to)?),
        }
    }
}
