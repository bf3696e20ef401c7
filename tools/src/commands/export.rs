//! `lobstore export`

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::{self, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use clap::Args;
use lobstore::{Blob, ErrorKind, Store};
use rustix::fs::{AtFlags, FileType, Mode, OFlags, mkdirat, openat, statat};
use rustix::io::Errno;

use crate::failure::{Casualties, Context, warn};
use crate::new_file::{NewFile, open_folder};
use crate::output::Output;
use crate::printable::{self, count, size};
use crate::progress::Progress;
use crate::{Failure, Opener, Result, compression};

/// Write each blob to a file whose path is its key
#[derive(Args)]
#[command(after_help = "\
Example:
  lobstore export media.lob photos --prefix photos/

Nothing is written outside DIRECTORY, and no link inside it is followed. A key that
cannot be written is reported, the others are written, and the exit status is 1.")]
pub struct Export {
    /// The store
    store: PathBuf,
    /// The folder to write to, which is created if it is missing
    directory: PathBuf,
    /// Write only the keys that start with this, and leave it out of the paths
    #[arg(long)]
    prefix: Option<OsString>,
    /// Replace files that exist already
    #[arg(long, alias = "force")]
    overwrite: bool,
}

impl Export {
    pub fn run(self, opener: &Opener) -> Result {
        let store = opener.for_reading(&self.store)?;
        let snapshot = store.snapshot()?;
        let shown = printable::path(&self.directory);
        let target = fs::create_dir_all(&self.directory)
            .and_then(|()| open_folder(&self.directory))
            .context(format_args!("cannot write to {shown}"))?;
        let prefix = self.prefix.as_deref().unwrap_or_default().as_bytes();
        if prefix.is_empty() && snapshot.list_ids().next().is_some() {
            warn("blobs that have an id and no key are not exported; \"get --id\" fetches them");
        }

        let bar = Progress::of_reads("export", &store, None);
        let mut casualties = Casualties::default();
        let (mut file_count, mut total_bytes, mut skipped_count) = (0, 0u64, 0);
        for entry in snapshot.list(prefix) {
            let Some((name, blob)) = casualties.survive(entry)? else { continue };
            let path = name.key().and_then(|key| key.strip_prefix(prefix)).unwrap_or_default();
            match self.write(&store, &blob, &target, path) {
                Ok(length_bytes) => {
                    file_count += 1;
                    total_bytes = total_bytes.saturating_add(length_bytes);
                }
                Err(error) if matches!(error.kind(), ErrorKind::Damaged | ErrorKind::Full) => {
                    casualties.survive(Err::<(), _>(error))?;
                }
                Err(error) => {
                    skipped_count += 1;
                    warn(format_args!("skipped {name}: {error}"));
                }
            }
        }
        drop(bar);
        casualties.verdict()?;
        let summary = format!("exported {} of {}", count(file_count, "file"), size(total_bytes));
        match skipped_count {
            0 => Output::print(summary),
            _ => Err(Failure::new(format_args!("{summary}, but skipped {skipped_count}"))),
        }
    }

    /// Returns the length of the file.
    fn write(
        &self,
        store: &Store,
        blob: &Blob,
        target: &OwnedFd,
        path: &[u8],
    ) -> lobstore::Result<u64> {
        let (folder, name) = make_parents(target, path)?;
        self.check_replaceable(store, &folder, name)?;
        let file = NewFile::begin(folder.as_fd())?;
        let shown = printable::path(&self.directory.join(OsStr::from_bytes(path)));
        let mut output = Output::new(file.file().try_clone()?, shown);
        compression::write_plain(store, blob, (0, u64::MAX), &mut output)?;
        output.flush()?;
        let length_bytes = file.file().metadata()?.len();
        file.publish(name)?;
        Ok(length_bytes)
    }

    fn check_replaceable(&self, store: &Store, folder: &OwnedFd, name: &OsStr) -> io::Result<()> {
        let file_type = match statat(folder, name, AtFlags::SYMLINK_NOFOLLOW) {
            Err(Errno::NOENT) => return Ok(()),
            status => FileType::from_raw_mode(status?.st_mode),
        };
        let is_store = || {
            let file = openat(folder, name, OFlags::NOFOLLOW | OFlags::CLOEXEC, Mode::empty());
            file.is_ok_and(|file| store.is_own_file(&File::from(file)))
        };
        let refusal = match file_type {
            FileType::RegularFile if is_store() => "its path is the store's own file",
            FileType::RegularFile | FileType::Symlink if self.overwrite => return Ok(()),
            FileType::RegularFile | FileType::Symlink => "it exists; --overwrite replaces it",
            _ => "its path exists, and is not a file",
        };
        Err(io::Error::other(refusal))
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
        let flags = OFlags::DIRECTORY | OFlags::NOFOLLOW | OFlags::CLOEXEC;
        let open = || openat(&folder, *part, flags, Mode::empty());
        let opened =
            open().or_else(|_| match mkdirat(&folder, *part, Mode::from_raw_mode(0o777)) {
                Ok(()) | Err(Errno::EXIST) => open(),
                Err(error) => Err(error),
            });
        folder = opened.map_err(|error| match error {
            Errno::LOOP | Errno::NOTDIR => io::Error::other(format!(
                "\"{}\" in its path is a link or a file, not a folder",
                printable::text(part)
            )),
            error => error.into(),
        })?;
    }
    Ok((folder, OsStr::from_bytes(name)))
}
