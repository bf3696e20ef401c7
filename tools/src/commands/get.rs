//! `lobstore get`

use std::ffi::OsString;
use std::fs::{self, File};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};

use clap::Args;
use lobstore::{Blob, Store};

use super::{existing, name_of};
use crate::failure::Context;
use crate::new_file::NewFile;
use crate::output::Output;
use crate::progress::Progress;
use crate::{Failure, Opener, Result, compression, printable};

/// Names under these stand for a descriptor that is open already, whatever it leads to.
const DESCRIPTOR_PATHS: [&str; 3] = ["/dev/stderr", "/dev/fd", "/proc/self/fd"];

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
        match self.output.as_deref().filter(|path| *path != "-" && *path != "/dev/stdout") {
            Some(path) => self.write_file(&store, &blob, path),
            None => self.write(&store, &blob, Output::stdout()?),
        }
    }

    fn write(&self, store: &Store, blob: &Blob, mut output: Output) -> Result {
        let length = self.length.unwrap_or(u64::MAX);
        let has_bar = !output.is_pipe() && !output.is_terminal();
        let total_bytes = blob.len().saturating_sub(self.offset).min(length);
        let _bar = has_bar.then(|| Progress::of_reads("get", store, Some(total_bytes)));
        output.widen_pipe();
        compression::write_plain(store, blob, (self.offset, length), &mut output)?;
        output.finish()
    }

    fn write_file(&self, store: &Store, blob: &Blob, path: &Path) -> Result {
        let shown = printable::path(path);
        let failed = format!("cannot write to {shown}");
        let is_regular = path.metadata().map(|metadata| metadata.is_file()).ok();
        if is_regular == Some(true) && File::open(path).is_ok_and(|file| store.is_own_file(&file)) {
            return Err(Failure::new(format_args!("{failed}: it is the store's own file")));
        }
        if is_regular == Some(false) || DESCRIPTOR_PATHS.iter().any(|start| path.starts_with(start))
        {
            let file = File::options().append(true).open(path).context(&failed)?;
            return self.write(store, blob, Output::new(file, shown));
        }
        // A link stays, and the file that it leads to is replaced.
        let path =
            fs::canonicalize(path).or_else(|_| std::path::absolute(path)).context(&failed)?;
        let is_folder = path.as_os_str().as_encoded_bytes().ends_with(b"/");
        let (Some(folder), Some(name), false) = (path.parent(), path.file_name(), is_folder) else {
            return Err(Failure::new(format_args!("{failed}: it does not name a file")));
        };
        let folder = crate::new_file::open_folder(folder).context(&failed)?;
        let file = NewFile::begin(folder.as_fd()).context(&failed)?;
        self.write(store, blob, Output::new(file.file().try_clone()?, shown))?;
        file.publish(name).context(&failed)
    }
}
