//! Storing the files of a tar stream.

use std::cell::{Cell, RefCell};
use std::ffi::OsStr;
use std::io::{self, BufReader, Read};
use std::os::unix::ffi::OsStrExt;

use tar::{Archive, Entry, EntryType};

use super::headers::Headers;
use super::sparse::Sparse;
use super::stream::{Unpacked, is_all_zeros};
use super::{Exact, unreadable};
use crate::error::Result;
use crate::folder::import::ImportOptions;
use crate::folder::importer::{ImportReport, Importer};
use crate::folder::incoming::Incoming;
use crate::folder::notice::{Notice, shown};
use crate::progress::Progress;
use crate::store::Store;

/// The headers of one file are held in memory.
const MAX_HEADER_BYTES: usize = 16 << 20;
const CUT_OFF: &str = "the archive is cut off";

impl ImportOptions {
    /// Stores the files of a tar stream, which messages call `name`. It may be compressed with
    /// gzip, or with Zstandard if the build has the `zstd` feature. It is read once, to its end.
    ///
    /// Paths become keys by [`Importer::key_of_path`]. A hard link becomes a copy that shares its
    /// pages. `notify` hears of all that is left out, such as symbolic links and devices.
    ///
    /// # Errors
    ///
    /// Those of [`Importer::add`], and `InvalidInput` for a stream that is no tar archive, is
    /// damaged or is cut off. Of one that is cut off, every whole file is stored.
    ///
    /// ```
    /// use lobstore::folder::{ExportOptions, ImportOptions};
    ///
    /// let (store, mut tar) = (lobstore::Store::in_memory()?, Vec::new());
    /// store.set("notes/today", "rain")?;
    /// ExportOptions::new().export_tar(&store, &mut tar, drop)?;
    /// ImportOptions::new().prefix("old/").import_tar(&store, "the copy", &tar[..], drop)?;
    /// assert_eq!(store.get("old/notes/today")?.to_vec()?, b"rain");
    /// # Ok::<(), lobstore::Error>(())
    /// ```
    pub fn import_tar(
        &self,
        store: &Store,
        name: &str,
        input: impl Read,
        notify: impl FnMut(Notice),
    ) -> Result<ImportReport> {
        let mut importer = self.importer(store, notify)?;
        let input = Unpacked::new(input).map_err(|cause| unreadable(name, cause))?;
        let watch = Watch { progress: self.progress.clone(), ..Watch::default() };
        let mut archive = Archive::new(Endless { input, watch: &watch });
        let mut entries = archive.entries()?;
        let mut is_first = true;
        let failure = loop {
            watch.headers.replace(Some(Vec::new()));
            let mut entry = match entries.next() {
                None => break None,
                Some(Err(cause)) => break Some(cause),
                Some(Ok(entry)) => entry,
            };
            is_first = false;
            match Headers::of(&entry, &watch.headers.take().unwrap_or_default()) {
                Ok(headers) => import_entry(&mut entry, headers, &mut importer)?,
                Err(cause) => break Some(cause),
            }
            // What was left out must not count towards the next headers.
            let passed = io::copy(&mut entry, &mut io::sink());
            if let Some(cause) = watch.failure.take().or(passed.err()) {
                break Some(cause);
            }
        };
        self.progress.check()?;
        // A checksum of the whole stream comes last.
        let rest = BufReader::new(archive.into_inner().input);
        match failure.map_or_else(|| is_all_zeros(rest), Err) {
            Ok(true) => importer.finish(),
            Ok(false) if !is_first => {
                importer.fail(format_args!("the rest of {name}"), "it follows the archive's end");
                importer.finish()
            }
            Err(cause) if !is_first && cause.kind() == io::ErrorKind::UnexpectedEof => {
                importer.commit()?;
                Err(unreadable(name, format_args!("{CUT_OFF}; its whole files are stored")))
            }
            Err(cause) if !is_first || watch.has_input_failed.get() => Err(unreadable(name, cause)),
            _ => Err(unreadable(name, "Not a directory, nor a tar, zip or SQLite archive")),
        }
    }
}

fn import_entry(
    entry: &mut Entry<'_, impl Read>,
    Headers { path, link_path, metadata, sparse_bytes, has_old_holes }: Headers,
    importer: &mut Importer,
) -> Result<()> {
    let kind = entry.header().entry_type();
    // GNU tar has `V` for the label of a volume, and `D` for a folder of an incremental archive.
    if kind == EntryType::XGlobalHeader || kind.as_byte() == b'V' {
        return Ok(());
    }
    let what = shown(OsStr::from_bytes(&path));
    let is_file = kind.is_file() || kind.is_contiguous() || kind.is_gnu_sparse();
    if kind.is_dir() || kind.as_byte() == b'D' || (is_file && path.ends_with(b"/")) {
        let key = importer.key_of_path(&what, &path);
        return key.map_or(Ok(()), |key| importer.add_folder(what, &key, metadata));
    }
    if !is_file && !kind.is_hard_link() {
        let reason = if kind.is_symlink() { "a symbolic link" } else { "not a regular file" };
        importer.skip(what, format_args!("it is {reason}"));
        return Ok(());
    }
    let Some(key) = importer.key_of_file(&what, &path) else { return Ok(()) };
    if kind.is_hard_link() {
        return importer.add_link(what, &key, &link_path);
    }
    let left_bytes = sparse_bytes.unwrap_or(entry.size());
    let input: io::Result<Box<dyn Read>> = match sparse_bytes {
        _ if has_old_holes => Err(io::Error::other("its holes are in a format before 1.0")),
        Some(length_bytes) => Sparse::new(entry, length_bytes).map(|file| Box::new(file) as _),
        None => Ok(Box::new(entry)),
    };
    match input {
        Ok(input) => {
            let file = Incoming::new(&key, Exact { input, left_bytes }, left_bytes);
            importer.add(what, file.metadata(metadata))?;
        }
        Err(cause) => importer.fail(what, cause),
    }
    Ok(())
}

/// What is known of the stream while the archive has it.
#[derive(Default)]
struct Watch {
    progress: Progress,
    /// All that is read from the end of one entry's bytes to the start of the next one's.
    headers: RefCell<Option<Vec<u8>>>,
    /// Nothing after a failure can be trusted, though the importer goes on from one.
    failure: RefCell<Option<io::Error>>,
    has_input_failed: Cell<bool>,
}

/// A stream whose end is an error. A whole archive marks its own end before that.
struct Endless<'a, R> {
    input: R,
    watch: &'a Watch,
}

impl<R: Read> Read for Endless<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.watch.progress.check()?;
        let outcome = match self.input.read(buffer) {
            Ok(0) if !buffer.is_empty() => {
                Err(io::Error::new(io::ErrorKind::UnexpectedEof, CUT_OFF))
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return self.read(buffer),
            outcome => outcome.inspect_err(|_| self.watch.has_input_failed.set(true)),
        };
        let count = outcome.inspect_err(|error| {
            let copy = || io::Error::new(error.kind(), error.to_string());
            self.watch.failure.borrow_mut().get_or_insert_with(copy);
        })?;
        if let Some(headers) = &mut *self.watch.headers.borrow_mut() {
            if headers.len() + count > MAX_HEADER_BYTES {
                return Err(io::Error::other("the headers of a file take more than 16 MiB"));
            }
            headers.extend(&buffer[..count]);
        }
        Ok(count)
    }
}
