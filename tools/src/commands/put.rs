//! `lobstore put`

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, IsTerminal};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use clap::Args;
use lobstore::{Blob, BlobType, Charset, Name, Store};

use crate::failure::Context;
use crate::progress::Progress;
use crate::text::TextStart;
use crate::{Failure, Opener, Result, compression, describe, output, printable};

/// Store a file, or standard input, under a key
#[derive(Args)]
#[command(after_help = "\
Examples:
  lobstore put media.lob talk.mp4 talk.mp4
  date | lobstore put logs.lob today --append --text")]
pub struct Put {
    /// The store, which is created if it is missing
    store: PathBuf,
    /// Any bytes, up to 1024 of them
    key: OsString,
    /// The file to store; standard input if it is absent or "-"
    file: Option<PathBuf>,
    /// Add to the end of the blob, which keeps its type
    #[arg(long)]
    append: bool,
    /// Store text: UTF-8, unless a byte-order mark or --charset says otherwise
    #[arg(long)]
    text: bool,
    /// Store text in this character set, such as WIN1252, UTF-16LE or Shift_JIS
    #[arg(long, value_name = "NAME")]
    charset: Option<String>,
    /// Compress with Zstandard; get, find and export undo it
    #[arg(long, conflicts_with_all = ["text", "charset"])]
    zstd: bool,
    /// The page size of a new store: a power of two from 4096 to 65536 [default: 8192]
    #[arg(long, value_name = "BYTES", value_parser = super::parse_page_size)]
    page_size: Option<u32>,
}

impl Put {
    pub fn run(self, opener: &Opener) -> Result {
        let charset = self.charset.as_deref().map(Charset::from_name).transpose()?;
        let (input, source) = self.open_input()?;
        let metadata = input.metadata().context(format_args!("cannot read {source}"))?;
        if metadata.is_dir() {
            return Err(Failure::new(format_args!(
                "cannot put {source}: it is a directory; \"lobstore import\" stores a tree of files"
            )));
        }
        let name = Name::from(self.key.as_bytes());
        opener.adding(&self.store, self.page_size, |store| {
            if store.is_own_file(&input) {
                return Err(Failure::new(format_args!(
                    "cannot put a store into itself: {source} is the store's own file"
                )));
            }
            // Looking first also refuses a key over the limit before any input is read.
            let old = match store.blob(&name) {
                // A damaged blob can be replaced.
                Err(error) if !self.append && error.damage().is_some() => None,
                old => old?.filter(|_| self.append),
            };
            let total_bytes = (metadata.is_file() && !self.zstd).then_some(metadata.len());
            let _bar =
                (!input.is_terminal()).then(|| Progress::of_writes("put", store, total_bytes));
            match old {
                Some(old) => {
                    self.check_type_is_kept(&name, &old, charset)?;
                    let type_name = describe::type_name(&old);
                    let more = self.write_more(store, &old, &input).context(format_args!(
                        "cannot append {source} to a blob that stays {type_name}"
                    ))?;
                    Ok(store.append(&name, more.data())?)
                }
                None => {
                    let blob = self
                        .write_new(store, charset, &input)
                        .context(format_args!("cannot put {source}"))?;
                    Ok(store.set(&name, blob)?)
                }
            }
        })
    }

    /// Returns the input, and what messages call it.
    fn open_input(&self) -> Result<(File, String)> {
        let Some(path) = self.file.as_ref().filter(|path| *path != "-") else {
            return Ok((output::as_file(io::stdin())?, "standard input".to_owned()));
        };
        let source = printable::path(path);
        Ok((File::open(path).context(format_args!("cannot read {source}"))?, source))
    }

    fn write_new(
        &self,
        store: &Store,
        charset: Option<Charset>,
        input: &File,
    ) -> lobstore::Result<Blob> {
        if self.zstd {
            return compression::compress(store, input);
        }
        if !self.text && charset.is_none() {
            return store.writer()?.finish_with(input);
        }
        let start = TextStart::read(input)?;
        let blob_type = start.blob_type(charset, self.charset.as_deref())?;
        store.writer_of(blob_type)?.finish_with(start.followed_by(input))
    }

    /// Streams what is to follow `old` into a temporary blob of the same kind.
    fn write_more(&self, store: &Store, old: &Blob, input: &File) -> lobstore::Result<Blob> {
        match old.blob_type().charset() {
            Some(charset) => {
                let start = TextStart::read(input)?;
                if self.charset.is_none() {
                    start.check_continues(charset)?;
                }
                store.writer_of(BlobType::text(charset))?.finish_with(start.followed_by(input))
            }
            // A run of Zstandard frames is itself a Zstandard stream.
            None if compression::is_compressed(old) => compression::compress(store, input),
            None => store.writer()?.finish_with(input),
        }
    }

    fn check_type_is_kept(&self, name: &Name, old: &Blob, charset: Option<Charset>) -> Result {
        let old_charset = old.blob_type().charset();
        if (self.text && old_charset.is_none())
            || (charset.is_some() && charset != old_charset)
            || (self.zstd && !compression::is_compressed(old))
        {
            return Err(Failure::new(format_args!(
                "blob {name} is {}, and --append keeps that; leave out --text, --charset and --zstd",
                describe::type_name(old)
            )));
        }
        Ok(())
    }
}
