//! A tree of files as a source of blobs.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use rustix::fs::{Mode, OFlags};
use walkdir::{DirEntry, WalkDir};

use super::batch::{Batches, Incoming};
use crate::failure::Context;
use crate::{Result, printable};

pub fn check_readable(directory: &Path) -> Result {
    let shown = printable::path(directory);
    fs::read_dir(directory).map(drop).context(format_args!("cannot read the folder {shown}"))
}

pub fn import(directory: &Path, batches: &mut Batches) -> Result {
    for entry in WalkDir::new(directory).min_depth(1).sort_by_file_name() {
        match entry {
            Ok(entry) if entry.file_type().is_dir() => {}
            Ok(entry) => import_file(directory, &entry, batches)?,
            Err(error) => {
                let source = printable::path(error.path().unwrap_or(directory));
                let cause =
                    error.io_error().map_or_else(|| error.to_string(), io::Error::to_string);
                batches.skip_unreadable(source, cause);
            }
        }
    }
    Ok(())
}

fn import_file(directory: &Path, entry: &DirEntry, batches: &mut Batches) -> Result {
    let (path, source) = (entry.path(), printable::path(entry.path()));
    let reason = match path.strip_prefix(directory).unwrap_or(path).to_str() {
        _ if entry.file_type().is_symlink() => "it is a symbolic link",
        _ if !entry.file_type().is_file() => "it is not a regular file",
        None => "its name is not UTF-8",
        Some(key) => match open(path) {
            Ok((input, _)) if batches.store.is_own_file(&input) => "it is the store itself",
            Ok((input, length_bytes)) => {
                let (source, key) = (&source, key.as_bytes());
                return batches.add(Incoming { source, key, input, length_bytes, is_text: false });
            }
            Err(cause) => {
                batches.skip_unreadable(source, cause);
                return Ok(());
            }
        },
    };
    batches.skip(source, reason);
    Ok(())
}

/// The flags guard against a link or a pipe that took the file's place after it was listed.
fn open(path: &Path) -> io::Result<(File, u64)> {
    let flags = OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::CLOEXEC;
    let file = File::from(rustix::fs::open(path, flags, Mode::empty())?);
    let length_bytes = file.metadata()?.len();
    Ok((file, length_bytes))
}
