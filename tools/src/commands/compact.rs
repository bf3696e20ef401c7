//! `lobstore compact`

use std::path::PathBuf;

use clap::Args;

use crate::failure::warn;
use crate::output::Output;
use crate::printable::size;
use crate::progress::Progress;
use crate::{Opener, Result};

/// Shrink the file by moving live pages into its holes
#[derive(Args)]
#[command(after_help = "\
Example:
  lobstore compact media.lob

It is safe to interrupt, and needs no extra room. Pages that another process is
still reading stay, with a warning; run it again once that has finished.")]
pub struct Compact {
    /// The store
    store: PathBuf,
}

impl Compact {
    pub fn run(self, opener: &Opener) -> Result {
        let store = opener.for_changing(&self.store)?;
        let done = Progress::of_call("compact", |progress| store.compact_with(progress))?;
        let (before, after) = (size(done.file_bytes_before), size(done.file_bytes_after));
        if done.held_bytes > 0 {
            let held = size(done.held_bytes);
            warn(format_args!(
                "{held} could not be given back, since a reader is still using the store; \
                 compact again once it has finished"
            ));
        }
        Output::print(format_args!("compacted from {before} to {after}"))
    }
}
