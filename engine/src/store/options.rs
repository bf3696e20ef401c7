//! Opening and creating a store.

use std::io::{self, ErrorKind::PermissionDenied, ErrorKind::ReadOnlyFilesystem};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use lobstore_format::PageSize;

use super::Store;
use super::handle::Settings;
use crate::error::{Error, ErrorKind, Result, printable};
use crate::file::{DiskFile, Locks, Memory, Storage};
use crate::pages::{Opening, Pager, wait_while_busy};

/// How pages get from the file to the caller. Both ways verify every page.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReadMode {
    /// Through a memory map, mostly with no copy. A disk error, or another program cutting the
    /// file, then ends the process with `SIGBUS`.
    #[default]
    Mapped,
    /// Through `pread`. It is slower, and every failure is an error value.
    Positional,
}

/// Settings for opening a store.
///
/// ```
/// use lobstore::{OpenOptions, ReadMode};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("media.lob");
/// let store = OpenOptions::new().page_size(16 << 10).read_mode(ReadMode::Positional).open(&path)?;
/// assert_eq!(store.page_size(), 16 << 10);
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct OpenOptions {
    is_read_only: bool,
    creates: bool,
    page_size_bytes: u32,
    read_mode: ReadMode,
    busy_timeout: Duration,
    is_shared: bool,
}

impl Store {
    /// Opens the store at `path`, and creates it if it is missing. [`OpenOptions`] has more ways.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        OpenOptions::new().open(path)
    }

    /// Opens an existing store for reading only.
    pub fn open_read_only(path: impl AsRef<Path>) -> Result<Self> {
        OpenOptions::new().read_only(true).open(path)
    }

    /// Makes an empty store that lasts as long as its handles.
    pub fn in_memory() -> Result<Self> {
        OpenOptions::new().open_in_memory()
    }
}

impl Default for OpenOptions {
    fn default() -> Self {
        Self {
            is_read_only: false,
            creates: true,
            page_size_bytes: PageSize::DEFAULT.bytes() as u32,
            read_mode: ReadMode::default(),
            busy_timeout: Duration::from_secs(5),
            is_shared: false,
        }
    }
}

impl OpenOptions {
    /// The defaults: read and write, create if missing, 8 KiB pages, mapped reads, and a busy
    /// timeout of five seconds.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether to refuse writes. A read-only handle never creates or changes the file.
    pub fn read_only(&mut self, is_read_only: bool) -> &mut Self {
        self.is_read_only = is_read_only;
        self
    }

    /// Whether to make a new store where the file is missing or empty.
    pub fn create(&mut self, creates: bool) -> &mut Self {
        self.creates = creates;
        self
    }

    /// The page size of a new store: a power of two from 4096 to 65536. An existing store keeps
    /// its own.
    pub fn page_size(&mut self, bytes: u32) -> &mut Self {
        self.page_size_bytes = bytes;
        self
    }

    /// How to read pages.
    pub fn read_mode(&mut self, read_mode: ReadMode) -> &mut Self {
        self.read_mode = read_mode;
        self
    }

    /// How long the handle's first write waits for another writer to close the store, before it
    /// fails with [`ErrorKind::Busy`]. A [shared](Self::shared) handle also waits this long for a
    /// process that has stopped in the middle of a commit.
    pub fn busy_timeout(&mut self, timeout: Duration) -> &mut Self {
        self.busy_timeout = timeout;
        self
    }

    /// Whether to write beside other handles that share the store, in this process and in others.
    /// They stream at once, and queue only to commit. Otherwise a handle's first write makes it the
    /// only writer, and the two kinds keep each other out with [`ErrorKind::Busy`].
    ///
    /// Where byte-range locks do not exist, it changes nothing.
    pub fn shared(&mut self, is_shared: bool) -> &mut Self {
        self.is_shared = is_shared;
        self
    }

    /// Opens the store in a file. One that cannot be written, as on read-only media, opens for
    /// reading.
    ///
    /// # Errors
    ///
    /// `NotAStore` for any other kind of file, `Unsupported` for a store that needs a later build,
    /// and `Damaged` if both roots are lost. `Busy` if the file is being created, or is locked as a
    /// whole, for longer than the busy timeout.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Store> {
        let path = path.as_ref();
        let name = printable(path);
        self.checked_page_size()?;
        let failed = |error| Error::from(error).context(format_args!("cannot open {name}"));
        // Opening a pipe would block, and a device is no place for a store.
        if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            let message = format!("{name} is not a lobstore store: it is not a regular file");
            return Err(Error::new(ErrorKind::NotAStore, message));
        }
        let (file, refusal) = self.open_file(path).map_err(failed)?;
        let (identity, file) = (DiskFile::identity(&file).map_err(failed)?, Arc::new(file));
        let cannot_lock = |error| Error::from(error).context(format_args!("cannot lock {name}"));
        let try_lock = || Locks::try_new(&file, refusal.is_none()).map_err(cannot_lock);
        let locks = wait_while_busy(&name, self.busy_timeout, try_lock)?;
        let settings = Settings { refusal, identity: Some(identity), ..self.settings() };
        let opening = Opening { path: Some(path), ..Opening::default() };
        self.start(Arc::new(DiskFile::new(file)), locks, name, settings, opening)
    }

    /// Makes an empty store that lasts as long as its handles.
    pub fn open_in_memory(&self) -> Result<Store> {
        let storage = Arc::new(Memory::default());
        let open = |options: &Self| {
            let opening = Opening { is_in_memory: true, ..Opening::default() };
            options.start(
                storage.clone(),
                Locks::Unneeded,
                ":memory:".into(),
                options.settings(),
                opening,
            )
        };
        let store = open(self.clone().read_only(false).create(true))?;
        if self.is_read_only { open(self) } else { Ok(store) }
    }

    /// Opens the store in any [`Storage`]. Messages call it `name`. No locks are taken, so a
    /// handle that writes must be the only one.
    pub fn open_storage(&self, storage: Arc<dyn Storage>, name: &str) -> Result<Store> {
        self.start(storage, Locks::Unneeded, name.to_owned(), self.settings(), Opening::default())
    }

    /// Opens the store in `storage` as one of several handles that `locks` keep apart.
    #[cfg(feature = "simulation")]
    #[doc(hidden)]
    pub fn open_simulated(
        &self,
        storage: Arc<dyn Storage>,
        locks: Arc<dyn crate::file::FileLocks>,
        name: &str,
    ) -> Result<Store> {
        let locks = Locks::ByteRanges(locks);
        self.start(storage, locks, name.to_owned(), self.settings(), Opening::default())
    }

    fn settings(&self) -> Settings {
        Settings {
            refusal: self.refusal(),
            identity: None,
            busy_timeout: self.busy_timeout,
            is_shared: self.is_shared,
        }
    }

    fn refusal(&self) -> Option<String> {
        self.is_read_only.then(|| "it was opened read-only".to_owned())
    }

    fn checked_page_size(&self) -> Result<PageSize> {
        PageSize::new(self.page_size_bytes).ok_or_else(|| {
            let bytes = self.page_size_bytes;
            Error::invalid(format!("page size {bytes} is not a power of two from 4096 to 65536"))
        })
    }

    /// Returns the file, and why it cannot be written if that is so.
    fn open_file(&self, path: &Path) -> io::Result<(std::fs::File, Option<String>)> {
        let mut options = std::fs::OpenOptions::new();
        let is_writable = !self.is_read_only;
        match options.read(true).write(is_writable).create(is_writable && self.creates).open(path) {
            Err(error) if matches!(error.kind(), PermissionDenied | ReadOnlyFilesystem) => {
                let refusal = error.to_string();
                Ok((std::fs::File::open(path).map_err(|_| error)?, Some(refusal)))
            }
            file => Ok((file?, self.refusal())),
        }
    }

    fn start(
        &self,
        storage: Arc<dyn Storage>,
        locks: Locks,
        name: String,
        settings: Settings,
        opening: Opening<'_>,
    ) -> Result<Store> {
        let creates = self.creates && settings.refusal.is_none();
        let opening = Opening {
            create: creates.then(|| self.checked_page_size()).transpose()?,
            is_mapped: self.read_mode == ReadMode::Mapped,
            busy_timeout: self.busy_timeout,
            ..opening
        };
        let (pager, root_damage) = Pager::open(storage, locks, name, &opening)?;
        Ok(Store::new(pager, settings, root_damage))
    }
}
