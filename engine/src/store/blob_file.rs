//! A blob that reads and writes like a file.

use std::io::{self, Read, Seek, SeekFrom, Write};

use super::Store;
use crate::blob::{Locator, Piece, Reader, Stored, seek_target};
use crate::catalog::{Blob, Name};
use crate::error::{Error, ErrorKind, Result};
use crate::exec::check_zstd_edit;
use crate::pages::PageReader;

/// Written bytes move from memory to free pages past this much.
const BUFFER_BYTES: usize = 4 << 20;
/// About what the locator spends to place one write.
const WRITE_OVERHEAD_BYTES: usize = 256;
/// These bound the pieces that an unflushed text is in, and so its memory.
const MOST_COUNTED_PIECES: u64 = 1024;
const SHORTEST_COUNTED_BYTES: u64 = 64 << 10;

/// A handle on a blob that is `Read + Write + Seek`, made by [`Store::open_file`].
///
/// Writes are private until `flush`, which commits them all at once. It fails with
/// [`ErrorKind::Conflict`] if someone else has changed the blob meanwhile. Dropping the handle
/// flushes too, and hides any error. As in a file, a gap left by seeking past the end reads as
/// zeros; it takes space unless the blob is compressed. A flush that would leave a blob of the subtype `ZSTD` undecodable fails
/// with SQLSTATE 22000, and the handle keeps its changes.
///
/// ```
/// use std::io::{Seek, SeekFrom, Write};
///
/// let store = lobstore::Store::in_memory()?;
/// let mut file = store.open_file("disk.img")?;
/// file.seek(SeekFrom::Start(2))?;
/// file.write_all(b"boot")?;
/// file.set_len(5)?;
/// file.flush()?;
/// assert_eq!(store.get("disk.img")?.to_vec()?, b"\0\0boo");
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Debug)]
pub struct BlobFile {
    store: Store,
    name: Name,
    /// The value, but for `run`.
    blob: Blob,
    /// The version that the changes are to replace.
    base_version: Option<u64>,
    /// The length of that version while none of its bytes is changed, and 0 afterwards.
    untouched_bytes: u64,
    position: u64,
    /// Consecutive writes that end at `position`.
    run: Vec<u8>,
    held_bytes: usize,
    reader: Option<Reader>,
    is_changed: bool,
}

impl Store {
    /// Opens a blob like a file, at its start. A missing blob is created by the first flush.
    pub fn open_file(&self, name: impl Into<Name>) -> Result<BlobFile> {
        let name = name.into();
        let transaction = self.begin()?;
        let blob = transaction.blob(&name)?;
        let settings =
            transaction.completed(blob.as_ref().map(Blob::settings).unwrap_or_default())?;
        Ok(BlobFile {
            store: self.clone(),
            name,
            base_version: blob.as_ref().map(Blob::version),
            untouched_bytes: blob.as_ref().map_or(0, Blob::len),
            is_changed: blob.is_none(),
            blob: blob.unwrap_or_default().or_settings(settings),
            position: 0,
            run: Vec::new(),
            held_bytes: 0,
            reader: None,
        })
    }
}

impl BlobFile {
    /// Cuts the blob, or extends it with zeros. The position stays where it is.
    pub fn set_len(&mut self, length_bytes: u64) -> Result<()> {
        self.apply_run()?;
        self.replace(extended(self.blob.data(), length_bytes)?.slice(..length_bytes));
        self.note_change_at(length_bytes);
        Ok(())
    }

    fn note_change_at(&mut self, offset: u64) {
        if offset < self.untouched_bytes {
            self.untouched_bytes = 0;
        }
    }

    fn replace(&mut self, value: Locator) {
        (self.blob, self.reader, self.is_changed) = (self.blob.edited(value), None, true);
    }

    fn apply_run(&mut self) -> Result<()> {
        if !self.run.is_empty() {
            let start = self.position - self.run.len() as u64;
            let value =
                extended(self.blob.data(), start)?.splice(start..self.position, &self.run[..])?;
            self.replace(value);
            self.note_change_at(start);
            self.held_bytes += self.run.len() + WRITE_OVERHEAD_BYTES;
            self.run.clear();
        }
        Ok(())
    }

    fn spill(&mut self) -> Result<()> {
        self.apply_run()?;
        let space = &self.store.committer()?.space;
        // Text may be malformed between two writes, so what was written moves as binary, and the
        // flush counts it. Long stretches that are counted already stay as they are.
        let mut value = self.blob.data().clone();
        let long_bytes = (value.len() / MOST_COUNTED_PIECES).max(SHORTEST_COUNTED_BYTES);
        let charset = self.blob.blob_type().charset();
        let stays = |piece: &Piece| {
            piece.len() >= long_bytes && charset.is_some_and(|own| piece.counted(own).is_some())
        };
        for range in value.ranges_where(|piece| !stays(piece)) {
            let part = value.slice(range.clone());
            if part.pieces().nth(1).is_some()
                || !part.pieces().all(|only| only.is_stored_in(&space.pager))
            {
                let (record, holds) = Blob::new(part)
                    .or_settings(self.blob.settings().with_index(false))
                    .draft(space)?;
                let pages = PageReader::of_drafts(&space.pager, holds);
                value = value.splice(range, Stored::binary(record.data.clone(), &record, pages))?;
            }
        }
        self.replace(value);
        self.held_bytes = 0;
        Ok(())
    }

    fn commit(&mut self) -> Result<()> {
        self.apply_run()?;
        if !self.is_changed {
            return Ok(());
        }
        check_zstd_edit(self.blob.blob_type().sub_type(), self.blob.data(), self.untouched_bytes)
            .map_err(|error| error.context(format_args!("cannot edit blob {}", self.name)))?;
        let mut transaction = self.store.begin()?;
        if transaction.blob(&self.name)?.map(|blob| blob.version()) != self.base_version {
            let message = format!("blob {} was changed while it was open as a file", self.name);
            return Err(Error::new(ErrorKind::Conflict, message));
        }
        transaction.set(&self.name, &self.blob)?;
        let draft = transaction.existing(&self.name)?;
        let version = transaction.commit_for_version()?;
        // The committed blob pins one commit, where a chain of drafts would pin every one.
        let committed = self.store.blob(&self.name).ok().flatten();
        self.blob = committed.filter(|blob| blob.version() == version).unwrap_or(draft);
        (self.base_version, self.reader) = (Some(version), None);
        (self.held_bytes, self.is_changed, self.untouched_bytes) = (0, false, self.blob.len());
        Ok(())
    }
}

fn extended(value: &Locator, length_bytes: u64) -> Result<Locator> {
    value.concat(Locator::zeros(length_bytes.saturating_sub(value.len()))?)
}

impl Read for BlobFile {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.apply_run()?;
        let reader = self.reader.get_or_insert_with(|| self.blob.data().reader());
        reader.seek(SeekFrom::Start(self.position))?;
        let count = reader.read(out)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Write for BlobFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.held_bytes + self.run.len() >= BUFFER_BYTES {
            self.spill()?;
        }
        let bytes = &bytes[..bytes.len().min(BUFFER_BYTES)];
        let end = self.position.saturating_add(bytes.len() as u64);
        crate::blob::check_length(end)?;
        self.run.extend_from_slice(bytes);
        self.position = end;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(self.commit()?)
    }
}

impl Seek for BlobFile {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.apply_run()?;
        self.position = seek_target(target, self.position, self.blob.len())?;
        Ok(self.position)
    }
}

impl Drop for BlobFile {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            let _ = self.commit();
        }
    }
}
