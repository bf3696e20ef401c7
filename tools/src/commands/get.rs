//! `lobstore get`

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use lobstore::folder::{Follower, OutputFile, write_contents};
use lobstore::{Blob, ErrorKind, Name, Store};
use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::sizes::{Offset, parse_size};
use super::{existing, name_of};
use crate::failure::Context;
use crate::output::Output;
use crate::progress::Progress;
use crate::{Failure, Opener, Result, printable, remote};

const FOLLOW_PAUSE: Timespec = Timespec { tv_sec: 0, tv_nsec: 50_000_000 };

/// Write a blob, or a range of it, to standard output or a file
#[derive(Args)]
#[command(after_help = "\
Examples:
  lobstore get media.lob talk.mp4 -o talk.mp4
  lobstore get media.lob talk.mp4 --offset 4 --length 8
  lobstore get logs.lob today --offset -1M")]
pub struct Get {
    /// The store
    store: PathBuf,
    /// The blob's key
    key: OsString,
    /// Skip this many bytes, or if negative start that far before the end; K, M, G or T may follow
    #[arg(long, value_name = "N", default_value = "0", allow_hyphen_values = true)]
    offset: Offset,
    /// Write at most this many bytes
    #[arg(long, value_name = "N", value_parser = parse_size)]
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
    /// Go on with whatever is appended to the blob
    #[arg(short, long, conflicts_with = "output")]
    follow: bool,
}

impl Get {
    pub fn run(self, opener: &Opener) -> Result {
        let name = name_of(&self.key, self.id)?;
        let store = opener.for_reading(&self.store)?;
        if self.follow {
            return self.follow(&store, &name);
        }
        let blob = existing(&store.snapshot()?, &name)?;
        let blob = if self.raw { Blob::new(blob.data()) } else { blob };
        let path = self.output.as_deref().filter(|path| *path != "-" && *path != "/dev/stdout");
        let Some(path) = path else { return self.write(&store, &name, &blob, Output::stdout()?) };
        let (file, shown) = (OutputFile::create(&store, path)?, printable::path(path));
        self.write(&store, &name, &blob, Output::new(file.as_file().try_clone()?, shown.clone()))?;
        file.finish().context(format_args!("cannot write to {shown}"))
    }

    fn follow(&self, store: &Store, name: &Name) -> Result {
        if remote::is_url(&self.store) {
            return Err(Failure::new(
                "a store in an object store never grows, so --follow has nothing to wait for",
            ));
        }
        let (mut follower, mut output) = (Follower::new(store, name), Output::stdout()?);
        let (mut skip_bytes, mut left_bytes) = (0, self.length.unwrap_or(u64::MAX));
        let mut offset = Some(self.offset);
        loop {
            let more = follower.more()?;
            let more = if self.raw { Blob::new(more.data()) } else { more };
            if let Some(offset) = offset.take() {
                skip_bytes = offset.within(store, &more)?;
            }
            if !more.is_empty() {
                let range = skip_bytes..skip_bytes.saturating_add(left_bytes);
                let written_bytes = write_contents(store, &more, range, &mut output)?;
                left_bytes -= written_bytes;
                skip_bytes -= match written_bytes {
                    0 if more.blob_type().sub_type() == 0 => more.len().min(skip_bytes),
                    // The length of what a filter makes is known only by making it.
                    0 => write_contents(store, &more, ..skip_bytes, io::sink())?,
                    _ => skip_bytes,
                };
                output.flush()?;
            }
            drop(more);
            if left_bytes == 0 || reader_leaves_within(FOLLOW_PAUSE) {
                return output.finish();
            }
        }
    }

    fn write(&self, store: &Store, name: &Name, blob: &Blob, mut output: Output) -> Result {
        let (offset, length) = (self.offset.within(store, blob), self.length.unwrap_or(u64::MAX));
        let offset = offset.context(format_args!("cannot get blob {name}"))?;
        let has_bar = !output.is_pipe() && !output.is_terminal();
        let total_bytes = blob.len().saturating_sub(offset).min(length);
        let _bar = has_bar.then(|| Progress::of_reads("get", store, Some(total_bytes)));
        output.widen_pipe();
        let range = offset..offset.saturating_add(length);
        match write_contents(store, blob, range, &mut output) {
            Err(error) if error.kind() == ErrorKind::InvalidInput => {
                Err(error).context(format_args!("cannot get blob {name}"))
            }
            written => written.map_err(Into::into).and_then(|_| output.finish()),
        }
    }
}

fn reader_leaves_within(pause: Timespec) -> bool {
    // With nothing asked for, only a closed pipe or terminal ends the wait.
    let stdout = io::stdout();
    poll(&mut [PollFd::new(&stdout, PollFlags::empty())], Some(&pause)).is_ok_and(|count| count > 0)
}
