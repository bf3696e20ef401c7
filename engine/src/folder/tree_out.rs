//! A folder as the target of an export.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;

use rustix::fs::{Mode, OFlags, mkdirat, openat};
use rustix::io::Errno;

use super::contents::write_contents;
use super::metadata::FileMetadata;
use super::output_file::OutputFile;
use super::place::FOLDER;
use super::target::{Counted, Item, Target, plain_parts};
use crate::catalog::Name;
use crate::error::Result;
use crate::progress::Progress;
use crate::store::Store;

/// Opens a folder whose mode and time are to be set.
const OWN_FOLDER: OFlags = OFlags::DIRECTORY.union(OFlags::CLOEXEC);

pub(super) struct Tree<'a> {
    pub store: &'a Store,
    pub top: OwnedFd,
    pub may_overwrite: bool,
    pub progress: &'a Progress,
    /// The folders that get their mode and time once all is in them, parents first.
    pub unfinished: Vec<(Vec<u8>, FileMetadata)>,
}

impl Target for Tree<'_> {
    fn write(&mut self, item: &Item) -> Result<u64> {
        let (folder, name) = self.make_parents(item.path)?;
        if item.is_folder {
            return Ok(self.begin_folder(&folder, name, item).map(|()| 0)?);
        }
        let name = OsStr::from_bytes(name);
        let mut file = OutputFile::in_folder(self.store, folder, name, self.may_overwrite)?;
        item.metadata.restore_mode(file.as_file())?;
        let mut output = Counted { output: BufWriter::new(&mut file), progress: self.progress };
        let length_bytes = write_contents(self.store, item.blob, .., &mut output)?;
        output.flush()?;
        drop(output);
        item.metadata.restore_time(file.as_file())?;
        file.finish().map(|()| length_bytes)
    }
}

impl Tree<'_> {
    /// A folder that was there keeps its mode, unless files may be replaced.
    fn begin_folder(&mut self, parent: &OwnedFd, name: &[u8], item: &Item) -> io::Result<()> {
        let (folder, is_new) = open_or_make(parent, name, OWN_FOLDER)?;
        if is_new || self.may_overwrite {
            // It is closed to others from the start, and open to its owner until it is filled.
            let mode = item.metadata.mode.map(|mode| mode | 0o700);
            FileMetadata::new(mode, None).restore_mode(&folder.into())?;
            self.unfinished.push((item.path.to_vec(), item.metadata));
        }
        Ok(())
    }

    pub fn finish_folder(&self, path: &[u8], metadata: FileMetadata) -> io::Result<()> {
        let (parent, name) = self.make_parents(path)?;
        let folder = File::from(open_or_make(&parent, name, OWN_FOLDER)?.0);
        metadata.restore_time(&folder).and_then(|()| metadata.restore_mode(&folder))
    }

    /// Opens the folder that `path` lies in, a part at a time, so that no link can lead outside
    /// the top even if it appears meanwhile. Also returns the last part.
    fn make_parents<'a>(&self, path: &'a [u8]) -> io::Result<(OwnedFd, &'a [u8])> {
        let (parents, name) = plain_parts(path)?;
        let mut folder = self.top.try_clone()?;
        for part in parents {
            folder = open_or_make(&folder, part, FOLDER)?.0;
        }
        Ok((folder, name))
    }
}

/// Also returns whether the folder was missing.
fn open_or_make(parent: &OwnedFd, name: &[u8], flags: OFlags) -> io::Result<(OwnedFd, bool)> {
    let open =
        |is_new| Ok((openat(parent, name, flags | OFlags::NOFOLLOW, Mode::empty())?, is_new));
    let opened = open(false).or_else(|_| match mkdirat(parent, name, Mode::from_raw_mode(0o777)) {
        made @ (Ok(()) | Err(Errno::EXIST)) => open(made.is_ok()),
        Err(error) => Err(error),
    });
    opened.map_err(|error| match error {
        Errno::LOOP | Errno::NOTDIR => io::Error::other(format!(
            "{} in its path is a link or a file, not a folder",
            Name::from(name)
        )),
        error => error.into(),
    })
}
