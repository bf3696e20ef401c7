//! Copying one snapshot into a new store.

use std::path::Path;

use super::move_record;
use crate::blob::tree::Relocator;
use crate::catalog::{self, CatalogEdit};
use crate::error::{Error, Result, printable};
use crate::file::NewFile;
use crate::pages::{Commit, Placement};
use crate::store::{OpenOptions, Store};

impl Store {
    /// Copies the newest commit into a new store at `path`, while writers carry on.
    ///
    /// Every page is verified on the way, shared pages stay shared, and free ones are left out.
    /// The file appears under its name only once it is whole and synced, and never replaces
    /// another.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # std::env::set_current_dir(&folder)?;
    /// let store = lobstore::Store::in_memory()?;
    /// store.set("note", "kept")?;
    /// store.backup("monday.lob")?;
    /// assert_eq!(lobstore::Store::open_read_only("monday.lob")?.get("note")?.to_vec()?, b"kept");
    /// # Ok::<(), lobstore::Error>(())
    /// ```
    pub fn backup(&self, path: impl AsRef<Path>) -> Result<()> {
        write_new_store(path.as_ref(), self.page_size(), |target| self.copy_into(target))
    }

    /// `target` is empty, has the same page size, and is closed afterwards.
    pub(crate) fn copy_into(&self, target: &Store) -> Result<()> {
        let source = self.view()?.unmapped();
        let space = &target.committer()?.space;
        let mut turn = space.turn();
        let mut edit = CatalogEdit::new(Commit::begin(space, &mut turn, Placement::Contiguous)?);
        let mut relocator = Relocator::new(source.pages.clone(), space, 0, Placement::Contiguous);
        catalog::tree_of(&source).walk(&mut |visit| {
            visit.cells?.iter().try_for_each(|cell| {
                let moved = move_record(&mut relocator, source.pager(), visit.page, *cell)?;
                edit.set(cell.0, Some(moved.unwrap_or_else(|| cell.1.to_vec())))
            })
        })?;
        edit.commit.root.next_id = source.root.next_id;
        edit.commit.root.next_version = source.root.next_version;
        edit.finish()?;
        // This covers the second root too.
        space.pager.sync()
    }
}

/// Makes a store that appears at `path` only once `fill` has succeeded. `fill` syncs it.
pub(super) fn write_new_store<T>(
    path: &Path,
    page_size: u32,
    fill: impl FnOnce(&Store) -> Result<T>,
) -> Result<T> {
    let name = printable(path);
    let failed = |error| Error::from(error).context(format_args!("cannot create {name}"));
    let file = NewFile::begin(path).map_err(failed)?;
    let outcome =
        fill(&OpenOptions::new().page_size(page_size).open_storage(file.storage(), &name)?)?;
    file.publish().map_err(failed).map(|()| outcome)
}
