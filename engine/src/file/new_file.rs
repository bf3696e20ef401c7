//! A file that appears under its name whole, or not at all.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::TempPath;

use super::{DiskFile, Storage};

/// Dropping it unpublished removes what was written.
pub(crate) struct NewFile {
    storage: Arc<DiskFile>,
    temporary: TempPath,
    path: PathBuf,
}

impl NewFile {
    pub fn begin(path: &Path) -> io::Result<Self> {
        if path.symlink_metadata().is_ok() {
            return Err(io::Error::new(io::ErrorKind::AlreadyExists, "it exists already"));
        }
        // Made like any other file, so that the umask sets its permissions.
        let create = |path: &Path| std::fs::File::create_new(path);
        let mut builder = tempfile::Builder::new();
        let file = builder
            .prefix(".lobstore-")
            .suffix(".partial")
            .make_in(super::disk::folder_of(path), create)?;
        let (file, temporary) = file.into_parts();
        Ok(Self { storage: Arc::new(DiskFile::new(Arc::new(file))), temporary, path: path.into() })
    }

    pub fn storage(&self) -> Arc<dyn Storage> {
        self.storage.clone()
    }

    /// The caller has synced the contents.
    pub fn publish(self) -> io::Result<()> {
        self.temporary.persist_noclobber(&self.path)?;
        DiskFile::sync_directory_of(&self.path)
    }
}
