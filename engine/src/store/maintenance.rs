//! Checking, measuring, shrinking, copying and rescuing a whole store.

use std::path::Path;

use super::handle::Store;
use super::options::{OpenOptions, ReadMode};
use crate::catalog::Name;
use crate::catalog::table::with_places;
use crate::check::{self, CheckReport, Stats};
use crate::error::Result;
use crate::maintain::{self, Compaction, Salvage};
use crate::progress::Progress;

impl Store {
    /// Verifies every page that the newest commit can reach, and proves that each page of the file
    /// is exactly one of reachable, pinned or free, with the right count of owners.
    ///
    /// It never writes, uses positional reads, and may run beside a writer.
    ///
    /// # Errors
    ///
    /// Damage is listed in the report. An error means that the check could not run: both roots are
    /// destroyed ([`Damaged`](crate::ErrorKind::Damaged)), or an object store is
    /// [`Unavailable`](crate::ErrorKind::Unavailable) or its object
    /// [`Replaced`](crate::ErrorKind::Replaced).
    ///
    /// ```
    /// let store = lobstore::Store::in_memory()?;
    /// let report = store.check()?;
    /// for damage in &report.damage {
    ///     eprintln!("{damage}");
    /// }
    /// assert!(report.is_clean());
    /// # Ok::<(), lobstore::Error>(())
    /// ```
    pub fn check(&self) -> Result<CheckReport> {
        self.check_with(&Progress::new())
    }

    /// [`Store::check`], which `progress` can watch and cancel. The total includes free pages,
    /// which are not read.
    pub fn check_with(&self, progress: &Progress) -> Result<CheckReport> {
        let root_damage = self.read_roots()?.damage;
        check::check(&*self.view()?, root_damage, progress)
    }

    /// Accounts for every page of the file. It reads all but the payload.
    ///
    /// # Errors
    ///
    /// [`Damaged`](crate::ErrorKind::Damaged) at the first damage that it meets. [`Store::check`]
    /// goes on, and has the figures of all that it reached.
    ///
    /// ```
    /// let store = lobstore::Store::in_memory()?;
    /// store.set("original", vec![7; 1 << 20])?;
    /// store.copy("original", "copy")?;
    /// let stats = store.stats()?;
    /// assert_eq!((stats.blob_bytes, stats.shared_bytes), (2 << 20, 1 << 20));
    /// # Ok::<(), lobstore::Error>(())
    /// ```
    pub fn stats(&self) -> Result<Stats> {
        check::stats(&self.view()?.unmapped())
    }

    /// The names that these keys of catalog pages stand for, for a tool that decodes pages with
    /// `lobstore-format`. Parts of tables get their [`Name::table_place`], which may take reading
    /// the rows of those tables.
    pub fn names_of_catalog_keys(
        &self,
        keys: impl IntoIterator<Item = impl AsRef<[u8]>>,
    ) -> Result<Vec<Name>> {
        let mut names =
            Vec::from_iter(keys.into_iter().map(|key| Name::from_catalog_key(key.as_ref())));
        with_places(&self.view()?.unmapped(), &mut names);
        Ok(names)
    }

    /// Moves live pages down and shrinks the file.
    ///
    /// It needs no disk space beyond the file, keeps shared pages shared, and is safe to interrupt.
    /// Other commits wait while a pass runs, and go on between passes.
    ///
    /// If nobody else is at work and the disk has room, it also puts scattered values in order, and
    /// copies short slices out of pages that they hardly fill. For that the file grows for a while,
    /// to twice its size at most.
    ///
    /// The file cannot shrink while a snapshot, locator or transaction from before a pass is alive,
    /// in any process. Compaction gives those a tenth of a second, or two seconds if others are
    /// committing. An edit that spans a pass also puts its blob back on the old pages.
    /// [`Compaction::held_bytes`] says what had to be left.
    ///
    /// # Errors
    ///
    /// [`Damaged`](crate::ErrorKind::Damaged) if a page that has to move is; delete or replace the
    /// blob that the error names. Otherwise as for any write. Passes that were complete stay.
    ///
    /// ```
    /// let store = lobstore::Store::in_memory()?;
    /// store.set("old", vec![7; 1 << 20])?;
    /// store.delete("old")?;
    /// let compaction = store.compact()?;
    /// assert!(compaction.file_bytes_after < compaction.file_bytes_before / 4);
    /// # Ok::<(), lobstore::Error>(())
    /// ```
    pub fn compact(&self) -> Result<Compaction> {
        self.compact_with(&Progress::new())
    }

    /// [`Store::compact`], which `progress` can watch and cancel. Cancelling drops the pass that
    /// is running.
    pub fn compact_with(&self, progress: &Progress) -> Result<Compaction> {
        maintain::compact(&self.committer()?.space, progress)
    }

    /// Copies the newest commit into a new store at `path`, while writers carry on.
    ///
    /// Every page is verified on the way, shared pages stay shared, and free ones are left out.
    /// The file appears under its name only once it is whole and synced, and never replaces
    /// another. It has the permissions of the store's file, less the umask.
    ///
    /// # Errors
    ///
    /// [`AlreadyExists`](crate::ErrorKind::AlreadyExists) if anything is at `path`,
    /// [`Full`](crate::ErrorKind::Full) if the copy does not fit, and
    /// [`Damaged`](crate::ErrorKind::Damaged) at the first damage, which is a case for
    /// [`Store::salvage`]. No error leaves a file.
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
        self.backup_with(path, &Progress::new())
    }

    /// [`Store::backup`], which `progress` can watch and cancel. The total includes free pages,
    /// which are not read.
    pub fn backup_with(&self, path: impl AsRef<Path>, progress: &Progress) -> Result<()> {
        maintain::backup(&*self.view()?, path.as_ref(), progress)
    }

    /// Writes a new store at `destination` with all that can be verified in the file at `source`,
    /// even if that no longer opens. It never writes to `source`. The new file appears only once
    /// it is whole and synced, and never replaces another. It has the permissions of `source`,
    /// less the umask.
    ///
    /// Where the catalog is sound it is believed, so nothing deleted comes back. Where it is not,
    /// the file is searched for the newest record of each name, and those names are listed in
    /// [`Salvage::doubtful`]. Shared pages stay shared.
    ///
    /// A blob that has lost any byte never keeps its name. What is left of it is stored as binary,
    /// with zeros in the gaps, under the key given in [`saved_as`](crate::DamagedBlob::saved_as).
    ///
    /// # Errors
    ///
    /// Damage is listed in the report. It is an error if `source` has no page of a store
    /// ([`NotAStore`](crate::ErrorKind::NotAStore) or [`Damaged`](crate::ErrorKind::Damaged)), if
    /// anything is at `destination` ([`AlreadyExists`](crate::ErrorKind::AlreadyExists)), or if the
    /// new store cannot be written. No error leaves a file.
    ///
    /// ```
    /// use lobstore::Store;
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # std::env::set_current_dir(&folder)?;
    /// Store::open("media.lob")?.set("note", "kept")?;
    /// let mut bytes = std::fs::read("media.lob")?;
    /// bytes[..16384].fill(0); // both roots
    /// std::fs::write("media.lob", bytes)?;
    ///
    /// let report = Store::salvage("media.lob", "new.lob")?;
    /// assert_eq!((report.whole_blobs, report.damaged.len()), (1, 0));
    /// assert_eq!(Store::open("new.lob")?.get("note")?.to_vec()?, b"kept");
    /// # Ok::<(), lobstore::Error>(())
    /// ```
    pub fn salvage(source: impl AsRef<Path>, destination: impl AsRef<Path>) -> Result<Salvage> {
        Self::salvage_with(source, destination, &Progress::new())
    }

    /// [`Store::salvage`], which `progress` can watch and cancel. It has no total, since the damage
    /// decides how much is read.
    pub fn salvage_with(
        source: impl AsRef<Path>,
        destination: impl AsRef<Path>,
        progress: &Progress,
    ) -> Result<Salvage> {
        let path = source.as_ref();
        let store = OpenOptions::new().read_only(true).read_mode(ReadMode::Positional).open(path);
        let opened = store.and_then(|store| Ok((store.view()?, store.root_damage())));
        maintain::salvage(path, opened, destination.as_ref(), progress)
    }
}
