//! `lobstore mv`

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use clap::Args;

use crate::{Opener, Result};

/// Move a blob to another key
#[derive(Args)]
#[command(after_help = "\
Example:
  lobstore mv media.lob draft.mp4 final.mp4")]
pub struct Mv {
    /// The store
    store: PathBuf,
    /// The blob's key
    from: OsString,
    /// The new key; a blob that has it is replaced
    to: OsString,
}

impl Mv {
    pub fn run(self, opener: &Opener) -> Result {
        Ok(opener.for_changing(&self.store)?.rename(self.from.as_bytes(), self.to.as_bytes())?)
    }
}
