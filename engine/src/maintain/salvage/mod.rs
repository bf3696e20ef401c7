//! Writing a new store with all that can be verified in a damaged one.

mod damaged_file;
mod partial;
mod raw_pages;
mod report;
mod rescue;
mod scan;
mod soundness;

use std::path::Path;
use std::sync::Arc;

use damaged_file::DamagedFile;
pub use report::{CatalogGap, DamagedBlob, DoubtfulBlob, Salvage};

use super::new_store::write_new_store;
use crate::error::{Damage, Result};
use crate::pages::View;
use crate::progress::Progress;

/// `opened` is what came of opening `path` as a store: its newest commit and the damage to a root.
pub(crate) fn salvage(
    path: &Path,
    opened: Result<(Arc<View>, Option<Damage>)>,
    destination: &Path,
    progress: &Progress,
) -> Result<Salvage> {
    progress.begin(None)?;
    let file = DamagedFile::open(path, opened, progress)?;
    write_new_store(destination, &file.pages.pager, progress, |space| rescue::rescue(&file, space))
}
