//! `lobstore rm`

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;

use super::name_of;
use crate::{Failure, Opener, Result, printable};

/// Delete blobs, all in one commit or none
#[derive(Args)]
#[command(after_help = "\
Example:
  lobstore rm media.lob draft.mp4 notes.txt")]
pub struct Rm {
    /// The store
    store: PathBuf,
    /// The keys to delete; if one is missing, nothing is deleted
    #[arg(required = true, value_name = "KEY")]
    keys: Vec<OsString>,
    /// Take each KEY for the number of a blob id
    #[arg(long)]
    id: bool,
}

impl Rm {
    pub fn run(self, opener: &Opener) -> Result {
        let names = self.keys.iter().map(|key| name_of(key, self.id));
        let names = names.collect::<Result<BTreeSet<_>>>()?;
        let store = opener.for_changing(&self.store)?;
        let mut transaction = store.begin()?;
        for name in names {
            if !transaction.delete(&name)? {
                let store = printable::path(&self.store);
                return Err(Failure::new(format_args!(
                    "blob {name} not found in {store}; nothing was deleted"
                )));
            }
        }
        Ok(transaction.commit()?)
    }
}
