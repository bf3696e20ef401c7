//! Storing a tree of files.

use std::fs::{File, Metadata};
use std::io;
use std::path::Path;

use rustix::fs::{Mode, OFlags};
use walkdir::{DirEntry, WalkDir};

use super::importer::{ImportReport, Importer, Rules};
use super::incoming::Incoming;
use super::metadata::FileMetadata;
use super::notice::{Notice, shown};
use super::steady_file::SteadyFile;
use crate::catalog::Name;
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::store::Store;

/// How to store many values. See the [module](super) for an example.
#[derive(Clone, Debug, Default)]
pub struct ImportOptions {
    rules: Rules,
    pub(super) progress: Progress,
}

impl ImportOptions {
    /// Keys with no prefix.
    pub fn new() -> Self {
        Self::default()
    }

    /// Puts `prefix` in front of every key.
    pub fn prefix(&mut self, prefix: impl AsRef<[u8]>) -> &mut Self {
        self.rules.prefix = prefix.as_ref().to_vec();
        self
    }

    /// Whether to store as text each value that [`PutOptions::text`](super::PutOptions::text)
    /// would accept. The others stay binary.
    pub fn text(&mut self, finds_text: bool) -> &mut Self {
        self.rules.finds_text = finds_text;
        self
    }

    /// Whether to keep each file's [`FileMetadata`], and [folders](Importer::add_folder). An
    /// export restores what was kept.
    pub fn preserve(&mut self, preserves: bool) -> &mut Self {
        self.rules.preserves = preserves;
        self
    }

    /// Whether to keep each file's time, and to take a file for unchanged without reading it if
    /// its blob has that time and its length.
    pub fn skip_unchanged(&mut self, trusts_times: bool) -> &mut Self {
        self.rules.trusts_times = trusts_times;
        self
    }

    /// Whether to delete at the end, in one commit, each key under the prefix that the source
    /// lacks. Nothing is deleted if any of the source could not be read.
    pub fn delete(&mut self, deletes: bool) -> &mut Self {
        self.rules.deletes = deletes;
        self
    }

    /// How the values are stored. An equal blob that has other settings is converted.
    pub fn settings(&mut self, settings: lobstore_format::ValueSettings) -> &mut Self {
        self.rules.settings = settings;
        self
    }

    /// Counts the bytes that are read in `progress`, which can also cancel the work.
    pub fn progress(&mut self, progress: &Progress) -> &mut Self {
        self.progress = progress.clone();
        self
    }

    /// Starts an import of values that the caller supplies. `notify` hears of all that is left out.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if it is to [`delete`](Self::delete) under a prefix that is no whole folder.
    pub fn importer<'a>(
        &self,
        store: &'a Store,
        notify: impl FnMut(Notice) + 'a,
    ) -> Result<Importer<'a>> {
        if self.rules.deletes && self.rules.prefix.last().is_some_and(|byte| *byte != b'/') {
            return Err(Error::invalid(format!(
                "--delete would reach every key that starts with {}; end the prefix with \"/\"",
                Name::from(&self.rules.prefix)
            )));
        }
        self.progress.begin(None)?;
        Ok(Importer::new(store, self.rules.clone(), self.progress.clone(), Box::new(notify)))
    }

    /// Stores each file below `folder` under its path from there, as an [`Importer`] does.
    ///
    /// `notify` hears of all that is left out: links, special files, names that are not UTF-8, the
    /// store itself, and files that cannot be read or that change meanwhile.
    ///
    /// # Errors
    ///
    /// `folder` itself cannot be read, the store fails, or the work is cancelled. The batches
    /// committed by then stay, and a second import goes on from them.
    pub fn import(
        &self,
        store: &Store,
        folder: impl AsRef<Path>,
        notify: impl FnMut(Notice),
    ) -> Result<ImportReport> {
        let folder = folder.as_ref();
        std::fs::read_dir(folder).map_err(|error| {
            Error::from(error).context(format_args!("cannot read the folder {}", shown(folder)))
        })?;
        let mut importer = self.importer(store, notify)?;
        for entry in WalkDir::new(folder).min_depth(1).sort_by_file_name() {
            self.progress.check()?;
            match entry {
                Ok(entry) => self.import_entry(store, folder, &entry, &mut importer)?,
                Err(error) => {
                    let cause =
                        error.io_error().map_or_else(|| error.to_string(), io::Error::to_string);
                    importer.fail(shown(error.path().unwrap_or(folder)), cause);
                }
            }
        }
        importer.finish()
    }

    fn import_entry(
        &self,
        store: &Store,
        folder: &Path,
        entry: &DirEntry,
        importer: &mut Importer,
    ) -> Result<()> {
        let (path, what, file_type) = (entry.path(), shown(entry.path()), entry.file_type());
        let inner = path.strip_prefix(folder).unwrap_or(path).as_os_str();
        let key = inner.to_str();
        let lasting = key.filter(|_| !self.rules.deletes);
        if let Some(old) = lasting.and_then(|key| self.key_in_the_way(store, key, file_type)) {
            let kind = if file_type.is_dir() { "folder" } else { "file" };
            (importer.notify)(Notice::warning(format!(
                "{what} is a {kind}, and the old key {old} is in the way: export cannot write \
                 both; delete it with rm"
            )));
        }
        match key {
            Some(key) if file_type.is_dir() => match entry.metadata() {
                Ok(metadata) => importer.add_folder(what, key.as_bytes(), (&metadata).into())?,
                Err(cause) => importer.fail(what, io::Error::from(cause)),
            },
            None if file_type.is_dir() && !self.rules.preserves => {}
            _ if file_type.is_symlink() => importer.skip(what, "it is a symbolic link"),
            _ if !file_type.is_file() && !file_type.is_dir() => {
                importer.skip(what, "it is not a regular file")
            }
            None => importer.skip_foreign_name(what, inner.as_encoded_bytes()),
            Some(key) => match open(store, path) {
                Ok(Some((input, metadata))) => {
                    let file = Incoming::new(key.as_bytes(), input, metadata.len());
                    importer.add(what, file.metadata(FileMetadata::from(&metadata)))?;
                }
                Ok(None) => importer.skip(what, "it is the store itself"),
                Err(cause) => importer.fail(what, cause),
            },
        }
        Ok(())
    }

    /// A key from when this folder was a file, or this file a folder.
    fn key_in_the_way(
        &self,
        store: &Store,
        key: &str,
        file_type: std::fs::FileType,
    ) -> Option<Name> {
        let key = [&self.rules.prefix, key.as_bytes()].concat();
        if file_type.is_dir() {
            return store.blob(&key).ok()?.map(|_| Name::from(&key));
        }
        let mut below =
            store.list([&key[..], b"/"].concat()).ok().filter(|_| file_type.is_file())?;
        Some(below.next()?.ok()?.0)
    }
}

/// None for the store's own.
fn open(store: &Store, path: &Path) -> io::Result<Option<(SteadyFile, Metadata)>> {
    // A link or a pipe may have taken the file's place since it was listed.
    let flags = OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::CLOEXEC;
    let file = File::from(rustix::fs::open(path, flags, Mode::empty())?);
    let metadata = file.metadata()?;
    if !metadata.is_file() {
        return Err(io::Error::other("it was replaced by something that is not a regular file"));
    }
    if store.is_own_file(&file) {
        return Ok(None);
    }
    Ok(Some((SteadyFile::new(file)?, metadata)))
}
