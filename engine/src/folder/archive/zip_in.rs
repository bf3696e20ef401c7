//! Storing the files of a zip archive.

use std::ffi::OsStr;
use std::io::{BufReader, Read, Seek};
use std::os::unix::ffi::OsStrExt;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use chrono::{DateTime, NaiveDate};
use rustix::fs::FileType;
use zip::read::ZipFile;
use zip::result::ZipError;
use zip::{ExtraField, System, ZipArchive};

use super::{Exact, unreadable};
use crate::error::Result;
use crate::folder::import::ImportOptions;
use crate::folder::importer::{ImportReport, Importer};
use crate::folder::incoming::Incoming;
use crate::folder::metadata::FileMetadata;
use crate::folder::notice::{Notice, shown};
use crate::store::Store;

/// Windows counts tenths of a microsecond from this long before 1970.
const WINDOWS_EPOCH: Duration = Duration::from_secs(11_644_473_600);

impl ImportOptions {
    /// Stores the files of a zip archive, which messages call `name`. Each streams, and is stored
    /// only if its checksum is right.
    ///
    /// Paths become keys by [`Importer::key_of_path`]. `notify` hears of all that is left out:
    /// links, and files that are damaged, encrypted or compressed by other means than Deflate.
    ///
    /// # Errors
    ///
    /// Those of [`Importer::add`], and `InvalidInput` if the list of files cannot be read, or if
    /// files overlap, as they do in an archive that is made to fill the disk.
    pub fn import_zip(
        &self,
        store: &Store,
        name: &str,
        input: impl Read + Seek,
        notify: impl FnMut(Notice),
    ) -> Result<ImportReport> {
        let mut importer = self.importer(store, notify)?;
        let mut archive = ZipArchive::new(BufReader::new(input)).map_err(|cause| {
            unreadable(name, format_args!("the archive is cut off or damaged ({cause})"))
        })?;
        // A file whose header is damaged keeps this from telling, and is reported in its turn.
        if archive.has_overlapping_files().unwrap_or(false) {
            return Err(unreadable(name, "its files overlap"));
        }
        if archive.has_duplicate_names() {
            let message = format!("{name} has a name more than once; the last file is kept");
            (importer.notify)(Notice::warning(message));
        }
        for index in 0..archive.len() {
            self.progress.check()?;
            let entry = archive.by_index_data(index).map_err(|cause| unreadable(name, cause))?;
            let (what, is_encrypted) =
                (shown(OsStr::from_bytes(entry.name_raw())), entry.encrypted());
            match archive.by_index(index) {
                Ok(file) => import_file(file, &what, &mut importer)?,
                Err(_) if is_encrypted => importer.fail(what, "it is encrypted; unzip it first"),
                Err(ZipError::Io(cause)) => importer.fail(what, cause),
                Err(cause) => importer.fail(what, format_args!("{cause}; unzip it first")),
            }
        }
        importer.finish()
    }
}

fn import_file(file: ZipFile<'_, impl Read>, what: &str, importer: &mut Importer) -> Result<()> {
    let is_from_windows = file.system() == System::Dos;
    let path = match (str::from_utf8(file.name_raw()), file.name()) {
        // Windows writes names in code page 437, and some of its programs write backslashes.
        (Ok(path), _) if is_from_windows => path.replace('\\', "/").into_bytes(),
        (_, Ok(path)) if is_from_windows => path.replace('\\', "/").into_bytes(),
        _ => file.name_raw().to_vec(),
    };
    let mode = file.unix_mode().filter(|mode| !is_from_windows && *mode != 0);
    let metadata = FileMetadata::new(mode, modified(&file));
    if path.ends_with(b"/") {
        let key = importer.key_of_path(what, &path);
        return key.map_or(Ok(()), |key| importer.add_folder(what, &key, metadata));
    }
    if mode.is_some_and(|mode| FileType::from_raw_mode(mode as _) == FileType::Symlink) {
        importer.skip(what, "it is a symbolic link");
        return Ok(());
    }
    let Some(key) = importer.key_of_file(what, &path) else { return Ok(()) };
    let left_bytes = file.size();
    let file = Incoming::new(&key, Exact { input: file, left_bytes }, left_bytes);
    importer.add(what, file.metadata(metadata))
}

/// The header's own time has no zone, and is taken for UTC where no extra field has a better one.
fn modified(file: &ZipFile<'_, impl Read>) -> Option<SystemTime> {
    let exact = file.extra_data_fields().find_map(|field| match field {
        ExtraField::ExtendedTimestamp(times) => {
            // The number is signed, unless the header's own year is too late for that.
            let (bits, year) = (times.mod_time()?, file.last_modified().map(|time| time.year()));
            let seconds = if year >= Some(2038) { bits.into() } else { bits.cast_signed().into() };
            Some(DateTime::from_timestamp(seconds, 0)?.into())
        }
        ExtraField::Ntfs(times) if times.mtime() > 0 => {
            let span = Duration::from_nanos(times.mtime()).checked_mul(100)?;
            UNIX_EPOCH.checked_sub(WINDOWS_EPOCH)?.checked_add(span)
        }
        _ => None,
    });
    exact.or_else(|| {
        let time = file.last_modified()?;
        let date =
            NaiveDate::from_ymd_opt(time.year().into(), time.month().into(), time.day().into())?;
        let time = date.and_hms_opt(time.hour().into(), time.minute().into(), time.second().into());
        Some(time?.and_utc().into())
    })
}
