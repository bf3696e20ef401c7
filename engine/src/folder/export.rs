//! Writing blobs as a tree of files.

use std::ffi::OsStr;
use std::io::{self, BufWriter, Write};
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use rustix::fs::{self, Mode, OFlags, mkdirat, openat};
use rustix::io::Errno;

use super::contents::write_contents;
use super::notice::{Notice, NoticeKind, shown};
use super::output_file::OutputFile;
use super::place::FOLDER;
use crate::catalog::{Blob, Name};
use crate::error::{Error, ErrorKind, Result};
use crate::progress::Progress;
use crate::store::Store;

/// How to write blobs to files whose paths are their keys. See the [module](super) for an example.
#[derive(Clone, Debug, Default)]
pub struct ExportOptions {
    prefix: Vec<u8>,
    may_overwrite: bool,
    progress: Progress,
}

/// What an export did. It is complete if `failed` and `damaged` are 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ExportReport {
    /// The files that were written.
    pub files: u64,
    /// Their total length.
    pub bytes: u64,
    /// The keys that could not be written.
    pub failed: u64,
    /// The blobs, and parts of the catalog, that damage kept from being read.
    pub damaged: u64,
}

impl ExportOptions {
    /// Every key, and no file replaced.
    pub fn new() -> Self {
        Self::default()
    }

    /// Writes only the keys that start with `prefix`, and leaves it out of the paths.
    pub fn prefix(&mut self, prefix: impl AsRef<[u8]>) -> &mut Self {
        self.prefix = prefix.as_ref().to_vec();
        self
    }

    /// Whether to replace files that exist, as an [`OutputFile`] does. A link is itself replaced.
    pub fn overwrite(&mut self, may_overwrite: bool) -> &mut Self {
        self.may_overwrite = may_overwrite;
        self
    }

    /// Counts the bytes that are written in `progress`, which can also cancel the work.
    pub fn progress(&mut self, progress: &Progress) -> &mut Self {
        self.progress = progress.clone();
        self
    }

    /// Writes the blobs of one snapshot into `folder`, which is created if it is missing. Nothing
    /// is written outside it, and no link inside it is followed. `notify` hears of each key that
    /// is left out, and the others are still written.
    ///
    /// # Errors
    ///
    /// Only what would fail every later key too: `folder` cannot be opened, the disk is
    /// [`Full`](ErrorKind::Full), or a remote store is [`Unavailable`](ErrorKind::Unavailable) or
    /// [`Replaced`](ErrorKind::Replaced); or the work is [`Cancelled`](ErrorKind::Cancelled). The
    /// files written by then are whole, and stay.
    pub fn export(
        &self,
        store: &Store,
        folder: impl AsRef<Path>,
        mut notify: impl FnMut(Notice),
    ) -> Result<ExportReport> {
        self.progress.begin(None)?;
        let (snapshot, folder) = (store.snapshot()?, folder.as_ref());
        let target = std::fs::create_dir_all(folder)
            .and_then(|()| Ok(fs::open(folder, FOLDER, Mode::empty())?))
            .map_err(|error| {
                Error::from(error).context(format!("cannot write to {}", shown(folder)))
            })?;
        if self.prefix.is_empty() && snapshot.list_ids().next().is_some() {
            notify(Notice::warning(
                "blobs that have an id and no key are not exported; \"get --id\" fetches them",
            ));
        }
        let mut report = ExportReport::default();
        let mut may_cut_name = self.prefix.last().is_some_and(|byte| *byte != b'/');
        for entry in snapshot.list(&self.prefix) {
            self.progress.check()?;
            let outcome = entry.and_then(|(name, blob)| {
                let path = &name.key().unwrap_or_default()[self.prefix.len()..];
                if !path.is_empty() && std::mem::take(&mut may_cut_name) {
                    notify(self.cut_name(&name, path));
                }
                match self.write(store, &blob, &target, path) {
                    Ok(length_bytes) => {
                        report.files += 1;
                        report.bytes = report.bytes.saturating_add(length_bytes);
                    }
                    Err(error) if error.kind() == ErrorKind::Damaged => return Err(error),
                    Err(error) if ends_export(&error) => {
                        return Err(error.context(format_args!("cannot export {name}")));
                    }
                    Err(error) => {
                        report.failed += 1;
                        notify(Notice::left_out(NoticeKind::Failed, &name, error));
                    }
                }
                Ok(())
            });
            match outcome {
                Err(error) if error.kind() == ErrorKind::Damaged => {
                    report.damaged += 1;
                    notify(Notice::damaged(&error));
                }
                outcome => outcome?,
            }
        }
        Ok(report)
    }

    fn cut_name(&self, name: &Name, path: &[u8]) -> Notice {
        let (prefix, path) = (Name::from(&self.prefix), Name::from(path));
        Notice::warning(format!(
            "the prefix {prefix} is left out of the paths, so {name} becomes {path}; \
             end the prefix with \"/\" to choose a folder"
        ))
    }

    /// Returns the length of the file.
    fn write(&self, store: &Store, blob: &Blob, target: &OwnedFd, path: &[u8]) -> Result<u64> {
        let (folder, name) = make_parents(target, path)?;
        let mut file = OutputFile::in_folder(store, folder, name, self.may_overwrite)?;
        let mut output = Counted { output: BufWriter::new(&mut file), progress: &self.progress };
        let length_bytes = write_contents(store, blob, .., &mut output)?;
        output.flush()?;
        drop(output);
        file.finish().map(|()| length_bytes)
    }
}

fn ends_export(error: &Error) -> bool {
    error.is_outage() || matches!(error.kind(), ErrorKind::Full | ErrorKind::Cancelled)
}

struct Counted<'a, W> {
    output: W,
    progress: &'a Progress,
}

impl<W: Write> Write for Counted<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.output.write(bytes)?;
        self.progress.advance(count as u64)?;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}

/// Opens the folder that `path` lies in, a part at a time, so that no link can lead outside
/// `target` even if it appears meanwhile. Also returns the file's name.
fn make_parents<'a>(target: &OwnedFd, path: &'a [u8]) -> io::Result<(OwnedFd, &'a OsStr)> {
    let parts: Vec<_> = path.split(|byte| *byte == b'/').collect();
    let is_plain = |part: &&[u8]| !matches!(*part, b"" | b"." | b"..") && !part.contains(&0);
    let Some((name, parents)) = parts.split_last().filter(|_| parts.iter().all(is_plain)) else {
        return Err(io::Error::other("the key is not a plain relative path; rename it with mv"));
    };
    let mut folder = target.try_clone()?;
    for part in parents {
        let open = || openat(&folder, *part, FOLDER | OFlags::NOFOLLOW, Mode::empty());
        let opened =
            open().or_else(|_| match mkdirat(&folder, *part, Mode::from_raw_mode(0o777)) {
                Ok(()) | Err(Errno::EXIST) => open(),
                Err(error) => Err(error),
            });
        folder = opened.map_err(|error| match error {
            Errno::LOOP | Errno::NOTDIR => io::Error::other(format!(
                "{} in its path is a link or a file, not a folder",
                Name::from(*part)
            )),
            error => error.into(),
        })?;
    }
    Ok((folder, OsStr::from_bytes(name)))
}
