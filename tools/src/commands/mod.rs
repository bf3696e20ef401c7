//! The commands, a file each.

mod get;
mod ls;
mod put;
mod sql;

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use clap::Subcommand;
use lobstore::{BlobId, Name};

use crate::{Failure, Opener, Result, printable};

#[derive(Subcommand)]
pub enum Command {
    Put(put::Put),
    Get(get::Get),
    Ls(ls::Ls),
    Sql(sql::Sql),
}

impl Command {
    pub fn run(self, opener: &Opener) -> Result {
        match self {
            Self::Put(command) => command.run(opener),
            Self::Get(command) => command.run(opener),
            Self::Ls(command) => command.run(opener),
            Self::Sql(command) => command.run(opener),
        }
    }
}

/// The blob that an argument names: by its bytes, or under `--id` by the number that it spells.
fn name_of(argument: &OsStr, is_id: bool) -> Result<Name> {
    if !is_id {
        return Ok(argument.as_bytes().into());
    }
    let number = argument.to_str().and_then(|id| id.trim_start_matches('#').parse::<u64>().ok());
    number.map(|number| BlobId::from(number).into()).ok_or_else(|| {
        let argument = printable::text(argument.as_bytes());
        Failure::usage(format_args!("\"{argument}\" is not an id; \"ls --ids\" lists them"))
    })
}

/// As [`lobstore::Snapshot::blob`], with the engine's own error for a missing one.
fn existing(snapshot: &lobstore::Snapshot, name: &Name) -> Result<lobstore::Blob> {
    match snapshot.blob(name)? {
        Some(blob) => Ok(blob),
        None => Ok(snapshot.get(name)?.into()),
    }
}

fn parse_page_size(text: &str) -> std::result::Result<u32, &'static str> {
    let bytes = text.parse().ok().filter(|bytes| lobstore_format::PageSize::new(*bytes).is_some());
    bytes.ok_or("a page size is a power of two from 4096 to 65536")
}
