//! Opening the pages of a store, and creating them where there are none.

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use lobstore_format::{PageSize, Root};

use super::allocator::Placement;
use super::commit::Commit;
use super::pager::{Pager, wait_while_busy};
use super::roots::Roots;
use super::space::Space;
use crate::error::{Damage, Error, Result};
use crate::file::{DiskFile, Locks, Process, Storage};

/// How to open a store's pages.
#[derive(Clone, Copy, Default)]
pub(crate) struct Opening<'a> {
    /// The page size to create a store with, if the storage is blank.
    pub create: Option<PageSize>,
    /// The file whose name creation must make durable.
    pub path: Option<&'a Path>,
    pub is_mapped: bool,
    /// Whether a forked child has a copy of the storage, and so may use it.
    pub is_in_memory: bool,
    pub busy_timeout: Duration,
}

impl Pager {
    /// Also returns the damage of a root that had to be passed over.
    pub fn open(
        storage: Arc<dyn Storage>,
        locks: Locks,
        name: String,
        opening: &Opening<'_>,
    ) -> Result<(Arc<Self>, Option<Damage>)> {
        let is_new = match opening.create {
            Some(page_size) => create(&*storage, &locks, &name, page_size, opening)?,
            None => false,
        };
        let roots = Roots::read(&*storage, &name)?;
        let Root { page_size, store_id, .. } = roots.newest;
        let owner = (!opening.is_in_memory).then(Process::current);
        let pager =
            Self::with_owner(storage, locks, name, page_size, store_id, opening.is_mapped, owner);
        if is_new {
            // The first writer completes the store. If another process gets there first, it does.
            Space::try_acquire(&pager, None)?;
        }
        Ok((pager, roots.damage))
    }
}

impl Space {
    /// Becomes the store's only writer, or with a `shared_timeout` one of many. `None` if another
    /// handle is in the way.
    pub fn try_acquire(
        pager: &Arc<Pager>,
        shared_timeout: Option<Duration>,
    ) -> Result<Option<Arc<Self>>> {
        let Some(space) = Self::try_lock(pager, shared_timeout)? else { return Ok(None) };
        if space.newest()?.root.commit == 0 {
            // With a first commit that holds nothing, no data ever rests on a lone root.
            Commit::begin(&space, &mut space.turn()?, Placement::Contiguous)?.finish()?;
        }
        Ok(Some(space))
    }
}

#[cfg(test)]
impl Space {
    /// The writer of a new store in memory, with the smallest pages.
    pub fn in_memory() -> Arc<Self> {
        let opening = Opening { create: Some(PageSize::ALL[0]), ..Opening::default() };
        let storage = Arc::new(crate::file::Memory::default());
        let (pager, _) = Pager::open(storage, Locks::Unneeded, "test".into(), &opening).unwrap();
        Self::try_acquire(&pager, None).unwrap().unwrap()
    }
}

/// Writes the first root, unless the storage holds something. True if it did.
fn create(
    storage: &dyn Storage,
    locks: &Locks,
    name: &str,
    page_size: PageSize,
    opening: &Opening<'_>,
) -> Result<bool> {
    let failed = |error| Error::from(error).context(format_args!("cannot create {name}"));
    // Whoever else is creating the store may keep the lock, so watch the file as well.
    let try_lock = || match Roots::is_blank(storage)? {
        true => Ok(locks.try_lock_writer(false)?.then_some(true)),
        false => Ok(Some(false)),
    };
    if !wait_while_busy(name, opening.busy_timeout, || try_lock().map_err(failed))? {
        return Ok(false);
    }
    let write_root = || -> io::Result<bool> {
        if !Roots::is_blank(storage)? {
            return Ok(false);
        }
        // The name comes first: once there is a root, others may commit and be acknowledged.
        opening.path.map_or(Ok(()), DiskFile::sync_directory_of)?;
        storage.write_at(0, &Root::new(page_size, fastrand::u64(..)).encode())?;
        storage.sync().map(|()| true)
    };
    let outcome = write_root();
    locks.unlock_writer();
    outcome.map_err(failed)
}
