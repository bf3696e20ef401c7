//! A file that appears under its name whole, or not at all.

use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::{NamedTempFile, TempPath};

use super::disk::{DiskFile, folder_of};
use super::storage::Storage;

const OWNER_ONLY: u32 = 0o600;
const ANYONE: u32 = 0o666;

/// Dropping it unpublished removes what was written.
pub(crate) struct NewFile {
    storage: Arc<DiskFile>,
    temporary: TempPath,
    path: PathBuf,
}

impl NewFile {
    /// From its first moment, the file lets in nobody whom `original` keeps out.
    pub fn begin(path: &Path, original: Option<&Metadata>) -> io::Result<Self> {
        if path.symlink_metadata().is_ok() {
            return Err(io::Error::new(io::ErrorKind::AlreadyExists, "it exists already"));
        }
        let file = match original {
            Some(original) => create_like(folder_of(path), original)?,
            None => create(folder_of(path), ANYONE)?,
        };
        let (file, temporary) = file.into_parts();
        Ok(Self { storage: Arc::new(DiskFile::new(Arc::new(file))), temporary, path: path.into() })
    }

    pub fn storage(&self) -> Arc<dyn Storage> {
        self.storage.clone()
    }

    /// The caller has synced the contents.
    pub fn publish(self) -> io::Result<()> {
        self.temporary.persist_noclobber(&self.path)?;
        // A call that fails leaves no file.
        DiskFile::sync_directory_of(&self.path)
            .inspect_err(|_| drop(std::fs::remove_file(&self.path)))
    }
}

/// The umask narrows `mode`, as for any other file.
fn create(folder: &Path, mode: u32) -> io::Result<NamedTempFile> {
    let open =
        |path: &Path| File::options().read(true).write(true).create_new(true).mode(mode).open(path);
    tempfile::Builder::new().prefix(".lobstore-").suffix(".partial").make_in(folder, open)
}

fn create_like(folder: &Path, original: &Metadata) -> io::Result<NamedTempFile> {
    let file = create(folder, original.mode() & ANYONE | OWNER_ONLY)?;
    let made = file.as_file().metadata()?;
    if made.gid() == original.gid() {
        return Ok(file);
    }
    // The rights went to the wrong group, who may have opened the file already. Start over.
    let file = create(folder, OWNER_ONLY)?;
    let mut mode = made.mode() & ANYONE;
    if fchown(&file, None, Some(original.gid())).is_err() {
        // Members of either group may be among the others of the other file.
        let common = mode & mode >> 3 & 0o006;
        mode = mode & OWNER_ONLY | common << 3 | common;
    }
    // Some file systems have no modes, and refuse this.
    let _ = file.as_file().set_permissions(Permissions::from_mode(mode));
    Ok(file)
}
