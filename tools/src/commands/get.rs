//! `lobstore get`

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use lobstore::folder::{OutputFile, write_contents};
use lobstore::{Blob, ErrorKind, Name, Store};

use super::{existing, name_of};
use crate::failure::Context;
use crate::output::Output;
use crate::progress::Progress;
use crate::{Opener, Result, printable};

/// Write a blob, or a range of it, to standard output or a file
#[derive(Args)]
#[command(after_help = "\
Examples:
  lobstore get media.lob talk.mp4 -o talk.mp4
  lobstore get media.lob talk.mp4 --offset 4 --length 8")]
pub struct Get {
    /// The store
    store: PathBuf,
    /// The blob's key
    key: OsString,
    /// Skip this many bytes
    #[arg(long, value_name = "N", default_value_t = 0)]
    offset: u64,
    /// Write at most this many bytes
    #[arg(long, value_name = "N")]
    length: Option<u64>,
    /// Write to this file, which appears whole or not at all
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Leave a compressed blob compressed
    #[arg(long)]
    raw: bool,
    /// Take KEY for the number of a blob id
    #[arg(long)]
    id: bool,
}

impl Get {
    pub fn run(self, opener: &Opener) -> Result {
        let name = name_of(&self.key, self.id)?;
        let store = opener.for_reading(&self.store)?;
        let blob = existing(&store.snapshot()?, &name)?;
        let blob = if self.raw { Blob::new(blob.data()) } else { blob };
        let path = self.output.as_deref().filter(|path| *path != "-" && *path != "/dev/stdout");
        let Some(path) = path else { return self.write(&store, &name, &blob, Output::stdout()?) };
        let (file, shown) = (OutputFile::create(&store, path)?, printable::path(path));
        self.write(&store, &name, &blob, Output::new(file.as_file().try_clone()?, shown.clone()))?;
        file.finish().context(format_args!("cannot write to {shown}"))
    }

    fn write(&self, store: &Store, name: &Name, blob: &Blob, mut output: Output) -> Result {
        let length = self.length.unwrap_or(u64::MAX);
        let has_bar = !output.is_pipe() && !output.is_terminal();
        let total_bytes = blob.len().saturating_sub(self.offset).min(length);
        let _bar = has_bar.then(|| Progress::of_reads("get", store, Some(total_bytes)));
        output.widen_pipe();
        let range = self.offset..self.offset.saturating_add(length);
        match write_contents(store, blob, range, &mut output) {
            Err(error) if error.kind() == ErrorKind::InvalidInput => {
                Err(error).context(format_args!("cannot get blob {name}"))
            }
            written => written.map_err(Into::into).and_then(|_| output.finish()),
        }
    }
}
