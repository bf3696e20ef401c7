//! `lobstore put`

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use lobstore::Name;
use lobstore::folder::{PutOptions, SteadyFile};

use super::feed::{Signals, feed};
use super::settings::SettingsFlags;
use crate::failure::{Context, tell, warn};
use crate::open::parse_seconds;
use crate::progress::Progress;
use crate::{Failure, Opener, Result, describe, output, printable};

/// Store a file, or standard input, under a key
#[derive(Args)]
#[command(after_help = "\
Examples:
  lobstore put media.lob talk.mp4 talk.mp4
  lobstore put media.lob talk.mp4 edited.mp4 --base talk.mp4
  date | lobstore put logs.lob today --append --text")]
pub struct Put {
    /// The store, which is created if it is missing
    store: PathBuf,
    /// Any bytes, up to 1024 of them
    key: OsString,
    /// The file to store; standard input if it is absent or "-"
    file: Option<PathBuf>,
    /// Add to the end of the blob, which keeps its type; --text and --charset are converted to it
    #[arg(long)]
    append: bool,
    /// Share all that did not change with this blob, which is often KEY itself
    #[arg(long, value_name = "KEY", conflicts_with_all = ["append", "zstd"])]
    base: Option<OsString>,
    /// Commit what has arrived this often, and on SIGINT and SIGTERM
    #[arg(long, value_name = "SECONDS", requires = "append", value_parser = parse_seconds)]
    commit_every: Option<Duration>,
    /// Store text: UTF-8, unless a byte-order mark or --charset says otherwise
    #[arg(long)]
    text: bool,
    /// Store text in this character set, such as WIN1252, UTF-16LE or Shift_JIS
    #[arg(long, value_name = "NAME")]
    charset: Option<String>,
    #[command(flatten)]
    flags: SettingsFlags,
    /// Store one Zstandard stream, which get, find and export undo. Prefer --compress, which keeps slices, edits and SQL working
    #[arg(long, conflicts_with_all = ["compress", "index", "text", "charset"])]
    zstd: bool,
    /// The page size of a new store: a power of two from 4096 to 65536 [default: 8192]
    #[arg(long, value_name = "BYTES", value_parser = super::parse_page_size)]
    page_size: Option<u32>,
}

impl Put {
    pub fn run(self, opener: &Opener) -> Result {
        let options = self.options()?;
        let (input, source) = self.open_input()?;
        let metadata = input.metadata().context(format_args!("cannot read {source}"))?;
        if metadata.is_dir() {
            return Err(Failure::new(format_args!(
                "cannot put {source}: it is a directory; \"lobstore import\" stores a tree of files"
            )));
        }
        let name = Name::from(self.key.as_bytes());
        let version = opener.adding(&self.store, self.page_size, |store| {
            if store.is_own_file(&input) {
                return Err(Failure::new(format_args!(
                    "cannot put a store into itself: {source} is the store's own file"
                )));
            }
            // Looking first also refuses a key over the limit before any input is read.
            let action = match store.blob(&name) {
                Ok(Some(old)) if self.append => {
                    let type_name = describe::type_name(&old);
                    format!("cannot append {source} to a blob that stays {type_name}")
                }
                // A damaged blob can be replaced.
                Err(error) if self.append || error.damage().is_none() => return Err(error.into()),
                _ => format!("cannot put {source}"),
            };
            if let Some(interval) = self.commit_every {
                let signals = Signals::catch()?;
                let appender = options.appender(store, &name, tell).context(&action)?;
                feed(input, appender, interval, &signals)
                    .map_err(lobstore::Error::from)
                    .context(action)?;
                return Ok(signals.obey().map(|()| None)?);
            }
            // The bar counts the bytes written, which compression and a base make fewer than those read.
            let is_plain =
                self.flags.settings().or(store.default_settings().unwrap_or_default()).is_plain();
            let total_bytes = (metadata.is_file() && !self.zstd && is_plain && self.base.is_none())
                .then_some(metadata.len());
            let is_typed = input.is_terminal();
            let mut input = BufReader::new(SteadyFile::new(input).context(&action)?);
            if self.may_lack_key() && (is_typed || input.fill_buf().context(&action)?.is_empty()) {
                warn(format_args!(
                    "{name} is taken for the KEY, and the blob comes from standard input{}; \
                     to store the file of that name, say \"put STORE KEY FILE\"",
                    if is_typed { "" } else { ", which is empty" }
                ));
            }
            let _bar = (!is_typed).then(|| Progress::of_writes("put", store, total_bytes));
            match &self.base {
                Some(base) => {
                    options.put_version(store, &name, base.as_bytes(), input, tell).map(Some)
                }
                None => options.put(store, &name, input, tell).map(|()| None),
            }
            .context(action)
        })?;
        version.map_or(Ok(()), |version| {
            let [bytes, shared] = [version.bytes, version.shared_bytes].map(printable::size);
            output::Output::print(format!("put {bytes}, of which {shared} shared with the base"))
        })
    }

    fn options(&self) -> Result<PutOptions> {
        let mut options = PutOptions::new();
        match &self.charset {
            Some(name) => options.charset(name)?,
            None if self.text => options.text(),
            None if self.zstd => options.zstd(),
            None => &mut options,
        }
        .settings(self.flags.settings())
        .append(self.append);
        Ok(options)
    }

    /// Whether the user may have typed `put STORE FILE`.
    fn may_lack_key(&self) -> bool {
        self.file.is_none() && Path::new(&self.key).exists()
    }

    /// Returns the input, and what messages call it.
    fn open_input(&self) -> Result<(File, String)> {
        let Some(path) = self.file.as_ref().filter(|path| *path != "-") else {
            return Ok((output::as_file(io::stdin())?, "standard input".to_owned()));
        };
        let source = printable::path(path);
        Ok((File::open(path).context(format_args!("cannot read {source}"))?, source))
    }
}
