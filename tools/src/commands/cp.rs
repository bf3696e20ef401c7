//! `lobstore cp`

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use clap::Args;

use crate::{Opener, Result};

/// Copy a blob to another key; the two share their pages
#[derive(Args)]
#[command(after_help = "\
Example:
  lobstore cp media.lob talk.mp4 draft.mp4")]
pub struct Cp {
    /// The store
    store: PathBuf,
    /// The blob's key
    from: OsString,
    /// The new key; a blob that has it is replaced
    to: OsString,
}

impl Cp {
    pub fn run(self, opener: &Opener) -> Result {
        Ok(opener.for_changing(&self.store)?.copy(self.from.as_bytes(), self.to.as_bytes())?)
    }
}
