//! Work on all the files of a folder.

use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::Result;
use rustix::fs::{Advice, fadvise, syncfs};
use walkdir::WalkDir;

/// The regular files at any depth, in a fixed order.
pub fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in WalkDir::new(folder).sort_by_file_name() {
        let entry = entry?;
        if entry.file_type().is_file() {
            files.push(entry.into_path());
        }
    }
    Ok(files)
}

/// Each file counts with its length or its blocks, whichever is more.
pub fn folder_bytes(folder: &Path) -> Result<u64> {
    let bytes_of = |file: &PathBuf| {
        let metadata = file.metadata()?;
        Ok(metadata.len().max(metadata.blocks() * 512))
    };
    files_in(folder)?.iter().map(bytes_of).sum()
}

/// Leaves the folder empty, and the disk with nothing left to write.
pub fn clear(folder: &Path) -> Result<()> {
    fs::remove_dir_all(folder)?;
    fs::create_dir(folder)?;
    Ok(syncfs(File::open(folder)?)?)
}

/// Drops the files from the page cache.
pub fn evict(folder: &Path) -> Result<()> {
    for path in files_in(folder)? {
        let file = File::open(path)?;
        file.sync_all()?;
        fadvise(&file, 0, None, Advice::DontNeed)?;
    }
    Ok(())
}
