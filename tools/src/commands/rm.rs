//! `lobstore rm`

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use clap::Args;
use lobstore::Name;

use super::name_of;
use crate::{Failure, Opener, Result, printable};

/// Delete blobs, all in one commit or none
#[derive(Args)]
#[command(after_help = "\
Examples:
  lobstore rm media.lob draft.mp4 notes.txt
  lobstore rm media.lob --prefix drafts/")]
pub struct Rm {
    /// The store
    store: PathBuf,
    /// The keys to delete; if one is missing, nothing is deleted
    #[arg(required_unless_present = "prefix", value_name = "KEY")]
    keys: Vec<OsString>,
    /// Take each KEY for the number of a blob id
    #[arg(long)]
    id: bool,
    /// Delete every key that starts with this
    #[arg(long, conflicts_with_all = ["keys", "id"])]
    prefix: Option<OsString>,
}

impl Rm {
    pub fn run(self, opener: &Opener) -> Result {
        if let Some(prefix) = &self.prefix {
            // A variable that is not set must not empty the store.
            if prefix.is_empty() {
                return Err(Failure::usage("an empty prefix would delete every key; give one"));
            }
            let count = opener.for_changing(&self.store)?.delete_under(prefix.as_bytes())?;
            return found_any(count, prefix, &self.store);
        }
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

/// A prefix that no key has fails as a missing key does.
pub fn found_any(count: u64, prefix: &OsStr, store: &Path) -> Result {
    let (prefix, store) = (Name::from(prefix.as_bytes()), printable::path(store));
    match count {
        0 => Err(Failure::new(format_args!("no key starts with {prefix} in {store}"))),
        _ => Ok(()),
    }
}
