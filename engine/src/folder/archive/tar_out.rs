//! Writing blobs as a tar archive.

use std::ffi::OsStr;
use std::io::{self, BufWriter, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::UNIX_EPOCH;

use flate2::Compression;
use flate2::write::GzEncoder;
use tar::{Builder, EntryType, Header};

use super::stream::START_BYTES as BLOCK_BYTES;
use crate::catalog::Blob;
use crate::error::{Error, ErrorKind, Result};
use crate::folder::contents::write_contents;
use crate::folder::export::{ExportOptions, ExportReport};
use crate::folder::metadata::time_text;
use crate::folder::notice::{Notice, shown};
use crate::folder::output_file::OutputFile;
use crate::folder::target::{Counted, Item, Target, plain_parts};
use crate::progress::Progress;
use crate::store::Store;

impl ExportOptions {
    /// Writes the blobs of one snapshot to `output` as a plain tar archive. A blob with no kept
    /// mode or time gets 644 and the time of its last write. Each is verified before its header is
    /// written, so one that is left out leaves the archive sound.
    ///
    /// # Errors
    ///
    /// `output` fails, a remote store is out of reach, or the work is cancelled. The archive then
    /// lacks the mark of its end.
    pub fn export_tar(
        &self,
        store: &Store,
        output: impl Write,
        notify: impl FnMut(Notice),
    ) -> Result<ExportReport> {
        let (output, progress) = (BufWriter::with_capacity(64 << 10, output), &self.progress);
        let mut tar = Tar { store, output, progress, is_broken: false };
        let report = self.export_to(store, &mut tar, notify)?;
        tar.output.write_all(&[0; 2 * BLOCK_BYTES])?;
        tar.output.flush()?;
        Ok(report)
    }

    /// As [`export_tar`](Self::export_tar), to an [`OutputFile`] at `path`. It is compressed if
    /// its name ends in `.gz` or `.tgz`, or with the `zstd` feature in `.zst` or `.tzst`.
    ///
    /// # Errors
    ///
    /// Also `AlreadyExists` without [`overwrite`](Self::overwrite), and `InvalidInput` for a name
    /// that promises another format, such as `.xz`.
    pub fn export_tar_file(
        &self,
        store: &Store,
        path: impl AsRef<Path>,
        notify: impl FnMut(Notice),
    ) -> Result<ExportReport> {
        let path = path.as_ref();
        let mut file = OutputFile::create_or_replace(store, path, self.may_overwrite)?;
        let report = match path.extension().and_then(OsStr::to_str).unwrap_or_default() {
            "gz" | "tgz" => {
                let mut encoder = GzEncoder::new(&mut file, Compression::default());
                let report = self.export_tar(store, &mut encoder, notify)?;
                encoder.finish().map(|_| report)?
            }
            #[cfg(feature = "zstd")]
            "zst" | "tzst" => {
                let mut encoder = zstd::Encoder::new(&mut file, 0)?;
                encoder.include_checksum(true)?;
                let report = self.export_tar(store, &mut encoder, notify)?;
                encoder.finish().map(|_| report)?
            }
            ending if ["zst", "tzst", "xz", "txz", "bz2", "lz4", "zip"].contains(&ending) => {
                return Err(Error::invalid(format!(
                    "cannot write {}: .{ending} is not supported; name a .tar or .tar.gz file, \
                     or pipe the archive through a compressor",
                    shown(path)
                )));
            }
            _ => self.export_tar(store, &mut file, notify)?,
        };
        file.finish().map(|()| report)
    }
}

struct Tar<'a, W: Write> {
    store: &'a Store,
    output: BufWriter<W>,
    progress: &'a Progress,
    /// Whether an entry is begun and not ended.
    is_broken: bool,
}

impl<W: Write> Target for Tar<'_, W> {
    fn write(&mut self, item: &Item) -> Result<u64> {
        plain_parts(item.path)?;
        let length_bytes = self.verified_length(item.blob)?;
        let headers = headers(item, length_bytes)?;
        self.is_broken = true;
        self.output.write_all(&headers)?;
        let output = Counted { output: &mut self.output, progress: self.progress };
        if write_contents(self.store, item.blob, .., output)? != length_bytes {
            return Err(Error::new(ErrorKind::Io, "its length changed between two reads"));
        }
        let padding_bytes = length_bytes.wrapping_neg() as usize % BLOCK_BYTES;
        self.output.write_all(&[0; BLOCK_BYTES][..padding_bytes])?;
        self.is_broken = false;
        Ok(length_bytes)
    }

    fn is_broken(&self) -> bool {
        self.is_broken
    }
}

impl<W: Write> Tar<'_, W> {
    fn verified_length(&self, blob: &Blob) -> Result<u64> {
        write_contents(self.store, blob, .., Cancellable(self.progress))
    }
}

/// Drops all that it is given, until the work is cancelled.
struct Cancellable<'a>(&'a Progress);

impl Write for Cancellable<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(self.0.check().map(|()| bytes.len())?)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// All that comes before an entry's bytes.
fn headers(item: &Item, length_bytes: u64) -> io::Result<Vec<u8>> {
    let (mut builder, mut header) = (Builder::new(Vec::new()), Header::new_gnu());
    let (kind, usual_mode, ending) = match item.is_folder {
        true => (EntryType::Directory, 0o755, "/"),
        false => (EntryType::Regular, 0o644, ""),
    };
    let modified = item.metadata.modified.unwrap_or(item.blob.modified());
    let seconds = modified.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
    header.set_entry_type(kind);
    header.set_mode(item.metadata.mode.unwrap_or(usual_mode));
    header.set_mtime(seconds);
    header.set_uid(0);
    header.set_gid(0);
    header.set_size(length_bytes);
    let exact_time = item.metadata.modified.map(time_text);
    if let Some(time) = exact_time.filter(|time| *time != seconds.to_string()) {
        builder.append_pax_extensions([("mtime", time.as_bytes())])?;
    }
    let path = [item.path, ending.as_bytes()].concat();
    builder.append_data(&mut header, OsStr::from_bytes(&path), io::empty())?;
    Ok(std::mem::take(builder.get_mut()))
}
