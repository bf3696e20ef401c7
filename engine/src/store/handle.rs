//! An open store.

use std::fs::File;
use std::io::Read;
use std::ops::RangeBounds;
use std::sync::{Arc, OnceLock, Weak};
use std::time::Duration;

use crate::blob::Locator;
use crate::catalog::{Blob, BlobType, Name};
use crate::commit::{
    BlobWriter, Blobs, Committer, FolderListing, Snapshot, Transaction, until_committed,
};
use crate::error::{Damage, Error, ErrorKind, Result};
use crate::exec::Filters;
use crate::file::DiskFile;
use crate::pages::{Counters, Pager, Roots, View, wait_while_busy};
use crate::sync::Mutex;

pub(super) struct Settings {
    /// Why the handle cannot write.
    pub refusal: Option<String>,
    pub identity: Option<(u64, u64)>,
    pub busy_timeout: Duration,
    pub is_shared: bool,
}

/// An open store. Clones share one handle, and any number of threads may use it at once.
///
/// Each method here that changes the store is one durable commit; [`Store::begin`] groups changes.
/// The first write makes this handle the store's only writer, until it and all its transactions
/// and temporary blobs are dropped, unless it is [shared](crate::OpenOptions::shared). Readers
/// in other processes are never held up.
///
/// A handle, and all that came from it, belongs to the process that opened it. In a forked child,
/// using it is an error and dropping it changes nothing.
///
/// ```
/// let store = lobstore::Store::in_memory()?;
/// store.put("photos/cat.jpg", &b"JFIF"[..])?;
/// store.set("notes", "no photo")?;
/// for entry in store.list("photos/")? {
///     let (name, blob) = entry?;
///     assert_eq!((name.key(), blob.len()), (Some(&b"photos/cat.jpg"[..]), 4));
/// }
/// assert!(store.delete("notes")?);
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Clone)]
pub struct Store(Arc<Shared>);

struct Shared {
    pager: Arc<Pager>,
    settings: Settings,
    committer: OnceLock<Arc<Committer>>,
    becoming_writer: Mutex<()>,
    /// Weak, so that an idle handle pins nothing.
    last_view: Mutex<Weak<View>>,
    root_damage: Mutex<Option<Damage>>,
    filters: Filters,
}

impl Store {
    pub(super) fn new(pager: Arc<Pager>, settings: Settings, root_damage: Option<Damage>) -> Self {
        Self(Arc::new(Shared {
            pager,
            settings,
            committer: OnceLock::new(),
            becoming_writer: Mutex::default(),
            last_view: Mutex::default(),
            root_damage: Mutex::new(root_damage),
            filters: Filters::default(),
        }))
    }

    #[cfg(feature = "object-store")]
    pub(crate) fn pager(&self) -> &Arc<Pager> {
        &self.0.pager
    }

    pub(crate) fn filters(&self) -> &Filters {
        &self.0.filters
    }

    /// Becomes the store's writer, if this handle is not yet.
    pub(crate) fn committer(&self) -> Result<&Arc<Committer>> {
        let Shared { pager, settings, committer, becoming_writer, .. } = &*self.0;
        if let Some(refusal) = &settings.refusal {
            let message = format!("cannot write to {}: {refusal}", pager.name);
            return Err(Error::new(ErrorKind::ReadOnly, message));
        }
        pager.check_process()?;
        let committer = match committer.get() {
            Some(committer) => committer,
            // The mutex covers one attempt and no pause, so that threads wait side by side.
            None => wait_while_busy(&pager.name, settings.busy_timeout, || {
                let _alone = becoming_writer.lock();
                if committer.get().is_none() {
                    self.read_roots()?;
                    let shared_timeout = settings.is_shared.then_some(settings.busy_timeout);
                    if let Some(new) = Committer::try_new(pager, shared_timeout)? {
                        committer.get_or_init(|| Arc::new(new));
                    }
                }
                Ok(committer.get())
            })?,
        };
        committer.space.check_writable().map(|()| committer)
    }

    pub(crate) fn read_roots(&self) -> Result<Roots> {
        let roots = self.0.pager.roots()?;
        if roots.damage.is_some() {
            self.0.root_damage.lock().clone_from(&roots.damage);
        }
        Ok(roots)
    }

    pub(crate) fn view(&self) -> Result<Arc<View>> {
        self.0.pager.check_process()?;
        if let Some(view) = self.0.committer.get().and_then(|writer| writer.space.own_newest()) {
            return Ok(view);
        }
        let roots = self.read_roots()?;
        if let Some(view) =
            self.0.last_view.lock().upgrade().filter(|view| view.root == roots.newest)
        {
            return Ok(view);
        }
        let view = View::pin_newest(&self.0.pager, &roots)?;
        *self.0.last_view.lock() = Arc::downgrade(&view);
        Ok(view)
    }

    /// The store as of its newest commit.
    pub fn snapshot(&self) -> Result<Snapshot> {
        self.view().map(Snapshot::new)
    }

    /// Starts a transaction. Any number may be open at once.
    ///
    /// # Errors
    ///
    /// As every call that writes: `ReadOnly`, `Busy` if another handle stays the writer for the
    /// whole busy timeout, and `OutcomeUnknown` once a sync of this handle has failed.
    pub fn begin(&self) -> Result<Transaction> {
        self.committer().and_then(Transaction::new)
    }

    /// Runs `change` in a transaction and commits it, starting over whenever another commit gets
    /// in the way. An error from `change` rolls it back.
    ///
    /// It always finishes: during a retry, commits that would get in the way again wait, for about
    /// twice as long as the first attempt took. A retry shares the pages of each value that the
    /// last attempt has set. [`Transaction::put`] streams anew, so write long input to a
    /// [`Store::writer`] first.
    pub fn update<T>(&self, change: impl FnMut(&mut Transaction) -> Result<T>) -> Result<T> {
        until_committed(self.committer()?, change).map(|(value, _)| value)
    }

    /// The value of a blob. Nothing of it is read yet.
    pub fn get(&self, name: impl Into<Name>) -> Result<Locator> {
        self.snapshot()?.get(name)
    }

    /// A blob with its type and other details, or `None` if there is none of that name.
    pub fn blob(&self, name: impl Into<Name>) -> Result<Option<Blob>> {
        self.snapshot()?.blob(name)
    }

    /// The blobs whose keys start with `prefix`, in key order.
    pub fn list(&self, prefix: impl AsRef<[u8]>) -> Result<Blobs> {
        Ok(self.snapshot()?.list(prefix))
    }

    /// See [`Snapshot::list_range`].
    pub fn list_range<K: AsRef<[u8]>>(&self, range: impl RangeBounds<K>) -> Result<Blobs> {
        Ok(self.snapshot()?.list_range(range))
    }

    /// See [`Snapshot::list_folder`].
    pub fn list_folder(
        &self,
        prefix: impl AsRef<[u8]>,
        delimiter: impl AsRef<[u8]>,
    ) -> Result<FolderListing> {
        Ok(self.snapshot()?.list_folder(prefix, delimiter))
    }

    /// See [`Snapshot::read_many`].
    pub fn read_many(
        &self,
        names: impl IntoIterator<Item = impl Into<Name>>,
    ) -> Result<Vec<Result<Vec<u8>>>> {
        Ok(self.snapshot()?.read_many(names))
    }

    /// Whether there is a blob of that name.
    pub fn contains(&self, name: impl Into<Name>) -> Result<bool> {
        self.snapshot()?.contains(name)
    }

    /// Stores all that `input` yields, in place of any blob of that name. Returns the length.
    ///
    /// # Errors
    ///
    /// Those of [`Store::begin`], `Limit` for a key that is too long, `Full`, and whatever `input`
    /// fails with. None but `OutcomeUnknown` can have changed the store.
    pub fn put(&self, name: impl Into<Name>, input: impl Read) -> Result<u64> {
        let name = name.into();
        name.check_length()?;
        // Streaming comes before the transaction, so a slow input pins nothing.
        let blob = self.writer()?.finish_with(input)?;
        self.set(name, &blob).map(|()| blob.len())
    }

    /// Stores a value, in place of any blob of that name. Pages of this store are shared, and all
    /// else is copied.
    ///
    /// # Errors
    ///
    /// Those of [`Store::begin`] and [`Transaction::set`]. It never conflicts.
    pub fn set(&self, name: impl Into<Name>, value: impl Into<Blob>) -> Result<()> {
        let mut transaction = self.begin()?;
        transaction.set(name, value)?;
        transaction.commit_unchecked()
    }

    /// Deletes a blob. Returns whether there was one. It works on a full disk.
    pub fn delete(&self, name: impl Into<Name>) -> Result<bool> {
        let name = name.into();
        self.update(|transaction| transaction.delete(&name))
    }

    /// A writer of a temporary binary blob, to be stored with [`Store::set`] or dropped.
    pub fn writer(&self) -> Result<BlobWriter> {
        self.writer_of(BlobType::BINARY)
    }

    /// A writer of a temporary blob of any type.
    pub fn writer_of(&self, blob_type: BlobType) -> Result<BlobWriter> {
        self.writer_with(blob_type, Default::default())
    }

    /// The size of the store's pages, in bytes.
    pub fn page_size(&self) -> u32 {
        self.0.pager.page_size.bytes() as u32
    }

    /// The pages that this handle has read and the bytes that it has written. Another thread can
    /// watch them to show the progress of long work.
    pub fn counters(&self) -> Counters {
        self.0.pager.counters()
    }

    /// Set if this handle has found one of the store's two roots damaged, and fallen back on the
    /// other. That loses nothing unless a crash came first, and then the last commit at most.
    /// Tell the user; the next commit repairs the root.
    pub fn root_damage(&self) -> Option<Damage> {
        self.0.root_damage.lock().clone()
    }

    /// Whether `file` is the store's own file, under any name. Putting that would never end.
    pub fn is_own_file(&self, file: &File) -> bool {
        self.0
            .settings
            .identity
            .is_some_and(|own| DiskFile::identity(file).is_ok_and(|id| id == own))
    }
}

impl std::fmt::Debug for Store {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Store({})", self.0.pager.name)
    }
}
