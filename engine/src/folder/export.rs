//! Writing blobs as a tree of files.

use std::path::Path;

use rustix::fs::{self, Mode};

use super::notice::{Notice, NoticeKind, shown};
use super::place::FOLDER;
use super::target::{Item, Target};
use super::tree_out::Tree;
use crate::catalog::Name;
use crate::error::{Error, ErrorKind, Result};
use crate::progress::Progress;
use crate::store::Store;

/// How to write blobs to files whose paths are their keys. See the [module](super) for an example.
#[derive(Clone, Debug, Default)]
pub struct ExportOptions {
    prefix: Vec<u8>,
    pub(super) may_overwrite: bool,
    pub(super) progress: Progress,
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

    /// Whether to replace files that exist, as an [`OutputFile`](super::OutputFile) does. A
    /// link is itself replaced.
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
    /// is left out, and the others are still written. Any [`FileMetadata`](super::FileMetadata) is
    /// restored, and a folder that an import kept is made.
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
        let folder = folder.as_ref();
        let top = std::fs::create_dir_all(folder)
            .and_then(|()| Ok(fs::open(folder, FOLDER, Mode::empty())?))
            .map_err(|error| {
                Error::from(error).context(format!("cannot write to {}", shown(folder)))
            })?;
        let Self { may_overwrite, ref progress, .. } = *self;
        let mut tree = Tree { store, top, may_overwrite, progress, unfinished: Vec::new() };
        let mut report = self.export_to(store, &mut tree, &mut notify)?;
        for (path, metadata) in tree.unfinished.iter().rev() {
            if let Err(error) = tree.finish_folder(path, *metadata) {
                report.failed += 1;
                let what = format_args!("the mode and time of {}", Name::from(path));
                notify(Notice::left_out(NoticeKind::Failed, what, error));
            }
        }
        Ok(report)
    }

    pub(super) fn export_to(
        &self,
        store: &Store,
        target: &mut dyn Target,
        mut notify: impl FnMut(Notice),
    ) -> Result<ExportReport> {
        self.progress.begin(None)?;
        let snapshot = store.snapshot()?;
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
                let key = name.key().unwrap_or_default();
                let path = &key[self.prefix.len()..];
                if !path.is_empty() && std::mem::take(&mut may_cut_name) {
                    notify(self.cut_name(&name, path));
                }
                let Some(item) = Item::new(key, self.prefix.len(), &blob)? else { return Ok(()) };
                match target.write(&item) {
                    Ok(length_bytes) => {
                        report.files += u64::from(!item.is_folder);
                        report.bytes = report.bytes.saturating_add(length_bytes);
                    }
                    Err(error) if error.kind() == ErrorKind::Damaged => return Err(error),
                    Err(error) if ends_export(&error) || target.is_broken() => {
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
                Err(error) if error.kind() == ErrorKind::Damaged && !target.is_broken() => {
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
}

fn ends_export(error: &Error) -> bool {
    error.is_outage() || error.kind() == ErrorKind::Full
}
