//! The commands, a file each.

mod backup;
mod compact;
mod completions;
mod cp;
mod dump;
mod export;
mod feed;
mod find;
mod fsck;
mod get;
mod import;
mod ls;
mod man;
mod mv;
mod page_map;
mod put;
mod rewrite;
mod rm;
mod salvage;
mod settings;
mod sizes;
mod sql;
mod stat;
mod subfolder;
mod sync;

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use clap::Subcommand;
use lobstore::{Blob, BlobId, Blobs, Name, Snapshot};

pub use self::settings::refuse_detached_codec;
use crate::{Failure, Opener, Result, printable};

#[derive(Subcommand)]
pub enum Command {
    Put(put::Put),
    Get(get::Get),
    Ls(ls::Ls),
    Rm(rm::Rm),
    Cp(cp::Cp),
    Mv(mv::Mv),
    Find(find::Find),
    Sql(sql::Sql),
    Stat(stat::Stat),
    Fsck(fsck::Fsck),
    Dump(dump::Dump),
    Salvage(salvage::Salvage),
    Compact(compact::Compact),
    Rewrite(rewrite::Rewrite),
    Backup(backup::Backup),
    Sync(sync::Sync),
    Import(import::Import),
    Export(export::Export),
    Completions(completions::Completions),
    Man(man::Man),
}

impl Command {
    pub fn run(self, opener: &Opener) -> Result {
        match self {
            Self::Put(command) => command.run(opener),
            Self::Get(command) => command.run(opener),
            Self::Ls(command) => command.run(opener),
            Self::Sql(command) => command.run(opener),
            Self::Rm(command) => command.run(opener),
            Self::Cp(command) => command.run(opener),
            Self::Mv(command) => command.run(opener),
            Self::Find(command) => command.run(opener),
            Self::Stat(command) => command.run(opener),
            Self::Fsck(command) => command.run(opener),
            Self::Dump(command) => command.run(opener),
            Self::Salvage(command) => command.run(),
            Self::Compact(command) => command.run(opener),
            Self::Rewrite(command) => command.run(opener),
            Self::Backup(command) => command.run(opener),
            Self::Sync(command) => command.run(opener),
            Self::Import(command) => command.run(opener),
            Self::Export(command) => command.run(opener),
            Self::Completions(command) => command.run(),
            Self::Man(command) => command.run(),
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

/// As [`Snapshot::blob`], with the engine's own error for a missing one.
fn existing(snapshot: &Snapshot, name: &Name) -> Result<Blob> {
    match snapshot.blob(name)? {
        Some(blob) => Ok(blob),
        None => Ok(snapshot.get(name)?.into()),
    }
}

fn parse_page_size(text: &str) -> std::result::Result<u32, &'static str> {
    let bytes = sizes::parse_size(text).ok().and_then(|bytes| bytes.try_into().ok());
    let bytes = bytes.filter(|bytes| lobstore_format::PageSize::new(*bytes).is_some());
    bytes.ok_or("a page size is a power of two from 4096 to 65536")
}

/// The blobs under a PREFIX argument, or under `--ids` those that have an id.
fn listing(snapshot: &Snapshot, prefix: Option<&OsStr>, is_ids: bool) -> Blobs {
    if is_ids { snapshot.list_ids() } else { snapshot.list(prefix.unwrap_or_default().as_bytes()) }
}
