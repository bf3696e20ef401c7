//! Copying one snapshot into a new store.

use std::path::Path;
use std::sync::Arc;

use super::new_store::write_new_store;
use super::relocate::move_record;
use crate::blob::tree::Relocator;
use crate::catalog::{self, Blob, CatalogEdit, Name};
use crate::error::Result;
use crate::pages::{Commit, Placement, Space, View};
use crate::progress::Progress;

pub(crate) fn backup(view: &View, path: &Path, progress: &Progress) -> Result<()> {
    progress.begin(Some(view.root.page_size.offset_of(view.root.page_count)))?;
    let view = view.watched(progress);
    write_new_store(path, view.pager(), progress, |target| copy_commit(&view, target))
}

/// `target` is empty, and has the same page size.
pub(super) fn copy_commit(view: &View, target: &Arc<Space>) -> Result<()> {
    let mut turn = target.turn()?;
    let mut edit = CatalogEdit::new(Commit::begin(target, &mut turn, Placement::Contiguous)?);
    let mut relocator = Relocator::new(view.pages.clone(), target, 0, Placement::Contiguous);
    catalog::tree_of(view).walk(&mut |visit| {
        visit.cells?.iter().try_for_each(|cell| {
            let moved = move_record(&mut relocator, view, visit.page, *cell)?;
            let name = Name::from_catalog_key(cell.0);
            let blob = || Blob::decode(&name, cell.1, &view.pages, visit.page).ok();
            edit.commit.root.required_features |= catalog::table::features_of(&name, blob);
            edit.set(cell.0, Some(moved.unwrap_or_else(|| cell.1.to_vec())))
        })
    })?;
    edit.commit.root.next_id = view.root.next_id;
    edit.commit.root.next_version = view.root.next_version;
    edit.finish()
}
