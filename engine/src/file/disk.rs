//! Storage in a file.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;

use super::storage::fill_holes;
use super::{Mapping, Storage, syscalls};

/// Address space is cheap, and a large map spares a growing store from being mapped again.
const SMALLEST_MAP_BYTES: u64 = 64 << 20;
/// The disk is set to work after this much, so that it writes while a long put goes on.
const WRITEBACK_BYTES: usize = 8 << 20;

pub(crate) struct DiskFile {
    file: Arc<File>,
    latest_map: Mutex<Option<Mapping>>,
    /// Written since the last sync or writeback.
    waiting_bytes: AtomicUsize,
}

impl DiskFile {
    pub fn new(file: Arc<File>) -> Self {
        Self { file, latest_map: Mutex::default(), waiting_bytes: AtomicUsize::new(0) }
    }

    /// Makes the name of the new file at `path` survive a crash.
    pub fn sync_directory_of(path: &Path) -> io::Result<()> {
        // Behind a symbolic link, the new name is in the folder that the link leads to.
        let path = path.canonicalize().unwrap_or_else(|_| path.into());
        match File::open(folder_of(&path)) {
            // A folder that can be written and not read is reached only by syncing all around it.
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
                syscalls::sync_file_system(&File::open(&path)?)
            }
            folder => folder?.sync_all(),
        }
    }

    /// What tells a file from every other, under any of its names.
    pub fn identity(file: &File) -> io::Result<(u64, u64)> {
        file.metadata().map(|metadata| (metadata.dev(), metadata.ino()))
    }
}

pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

impl Storage for DiskFile {
    fn size(&self) -> io::Result<u64> {
        Ok(self.file.metadata()?.len())
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.file.read_exact_at(buffer, offset)
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.file.write_all_at(bytes, offset)?;
        if self.waiting_bytes.fetch_add(bytes.len(), Relaxed) + bytes.len() >= WRITEBACK_BYTES {
            self.waiting_bytes.store(0, Relaxed);
            // What this leaves unwritten or fails to write, the next sync writes or reports.
            let _ = syscalls::start_writeback(&self.file);
        }
        Ok(())
    }

    fn set_size(&self, size_bytes: u64) -> io::Result<()> {
        self.file.set_len(size_bytes)
    }

    fn sync(&self) -> io::Result<()> {
        self.waiting_bytes.store(0, Relaxed);
        self.file.sync_data()
    }

    fn reserve(&self, range: Range<u64>) -> io::Result<()> {
        match syscalls::allocate(&self.file, range.clone()) {
            Err(error) if error.kind() == io::ErrorKind::Unsupported => fill_holes(self, range),
            outcome => outcome,
        }
    }

    fn file_metadata(&self) -> io::Result<Option<std::fs::Metadata>> {
        self.file.metadata().map(Some)
    }

    fn prefetch(&self, range: Range<u64>) {
        // Asking for what the kernel has costs a tenth of reading it, and asking for one byte little.
        if !syscalls::is_cached(&self.file, range.end - 1) {
            let _ = syscalls::start_reading(&self.file, range);
        }
    }

    fn map(&self, length_bytes: u64) -> Option<Mapping> {
        let mut latest = self.latest_map.lock();
        if latest.as_ref().is_none_or(|mapping| (mapping.len() as u64) < length_bytes) {
            let map_bytes = length_bytes.max(SMALLEST_MAP_BYTES).checked_next_power_of_two()?;
            // Where address space runs out, positional reads still work.
            *latest = Mapping::new(&self.file, usize::try_from(map_bytes).ok()?).ok();
        }
        latest.clone()
    }
}
