//! Making the store that a backup or a salvage fills.

use std::path::Path;
use std::sync::Arc;

use lobstore_format::PageSize;

use crate::error::{Error, ErrorKind, Result, printable};
use crate::file::{Locks, NewFile, Storage};
use crate::pages::{Opening, Pager, Space};
use crate::progress::Progress;

/// Makes a store with the page size and permissions of `original`. It appears at `path` only once
/// `fill` has succeeded, and is synced.
pub(super) fn write_new_store<T>(
    path: &Path,
    original: &Pager,
    progress: &Progress,
    fill: impl FnOnce(&Arc<Space>) -> Result<T>,
) -> Result<T> {
    let name = printable(path);
    let failed = |error| Error::from(error).context(format_args!("cannot create {name}"));
    let metadata = original.storage.file_metadata().map_err(original.failed_to("read"))?;
    let file = NewFile::begin(path, metadata.as_ref()).map_err(failed)?;
    let space = create_in(file.storage(), &name, original.page_size)?;
    let outcome = fill(&space)?;
    // A commit leaves its second root unsynced.
    space.pager.sync()?;
    drop(space);
    progress.check()?;
    file.publish().map_err(failed).map(|()| outcome)
}

/// Makes an empty store in storage that nobody else can reach.
pub(super) fn create_in(
    storage: Arc<dyn Storage>,
    name: &str,
    page_size: PageSize,
) -> Result<Arc<Space>> {
    let opening = Opening { create: Some(page_size), ..Opening::default() };
    let (pager, _) = Pager::open(storage, Locks::Unneeded, name.into(), &opening)?;
    Space::try_acquire(&pager, None)?
        .ok_or_else(|| Error::new(ErrorKind::Busy, format!("{name} is busy")))
}
