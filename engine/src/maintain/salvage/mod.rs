//! Writing a new store with all that can be verified in a damaged one.

mod partial;
mod report;
mod rescue;
mod scan;
mod source;
mod survey;

use std::path::Path;

pub use report::{CatalogGap, DamagedBlob, DoubtfulBlob, Salvage};
use rescue::Rescue;
use source::Source;

use super::backup::write_new_store;
use crate::catalog::CatalogEdit;
use crate::error::Result;
use crate::pages::{Commit, Placement};
use crate::store::Store;

impl Store {
    /// Writes a new store at `destination` with all that can be verified in the file at `source`,
    /// even if that no longer opens. It never writes to `source`. The new file appears only once
    /// it is whole and synced, and never replaces another.
    ///
    /// Where the catalog is sound it is believed, so nothing deleted comes back. Where it is not,
    /// the file is searched for the newest record of each name, and those names are listed in
    /// [`Salvage::doubtful`]. Shared pages stay shared.
    ///
    /// A blob that has lost any byte never keeps its name. What is left of it is stored as binary,
    /// with zeros in the gaps, under the key given in [`DamagedBlob::saved_as`].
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
        let source = Source::open(source.as_ref())?;
        let page_size = source.pages.pager.page_size.bytes() as u32;
        write_new_store(destination.as_ref(), page_size, |target| {
            let space = &target.committer()?.space;
            let mut turn = space.turn();
            let edit = CatalogEdit::new(Commit::begin(space, &mut turn, Placement::Contiguous)?);
            let report = Rescue::new(&source, edit).run()?;
            // This covers the second root too.
            space.pager.sync().map(|()| report)
        })
    }
}
