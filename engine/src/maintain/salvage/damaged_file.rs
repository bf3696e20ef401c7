//! Opening the damaged file, with its roots or without them.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use super::raw_pages::for_each_page;
use crate::error::{Damage, ErrorKind, Result, printable};
use crate::file::{DiskFile, Locks};
use crate::pages::{Holds, PageReader, Pager, View};
use crate::progress::Progress;

pub(super) struct DamagedFile {
    /// Reads any page of the file, whatever a root says of its length.
    pub pages: Arc<PageReader>,
    pub file_bytes: u64,
    /// The newest commit, unless both roots are lost.
    pub view: Option<Arc<View>>,
    pub root_damage: Option<Damage>,
    pub progress: Progress,
}

impl DamagedFile {
    pub fn open(
        path: &Path,
        opened: Result<(Arc<View>, Option<Damage>)>,
        progress: &Progress,
    ) -> Result<Self> {
        let error = match opened {
            Ok((view, damage)) => {
                return Self::new(view.pager(), Some(view.watched(progress)), damage, progress);
            }
            Err(error) => error,
        };
        let may_have_pages =
            matches!(error.kind(), ErrorKind::Damaged | ErrorKind::NotAStore | ErrorKind::Io);
        let Some(pager) =
            (may_have_pages && path.is_file()).then(|| identify(path, progress)).flatten()
        else {
            progress.check()?;
            let found = "no page of a store was found";
            return Err(if error.kind() == ErrorKind::Damaged {
                error.context(found)
            } else {
                error
            });
        };
        let damage = error.damage().cloned().unwrap_or(Damage::new(0, "no root can be read"));
        Self::new(&pager, None, Some(damage), progress)
    }

    fn new(
        pager: &Arc<Pager>,
        view: Option<Arc<View>>,
        root_damage: Option<Damage>,
        progress: &Progress,
    ) -> Result<Self> {
        let pages = PageReader::of_drafts(pager, Holds::default()).unmapped(Some(progress));
        let (file_bytes, progress) = (pager.file_bytes()?, progress.clone());
        Ok(Self { pages, file_bytes, view, root_damage, progress })
    }
}

/// Takes the store id and page size that most pages claim. A store kept as a blob seldom has a
/// vote, since a page counts only at the offset that it was written for.
fn identify(path: &Path, progress: &Progress) -> Option<Arc<Pager>> {
    let storage = Arc::new(DiskFile::new(Arc::new(File::open(path).ok()?)));
    let mut votes = BTreeMap::new();
    for_each_page(&*storage, path.metadata().ok()?.len(), progress, &mut |header, page_size, _| {
        votes.entry((header.store_id, page_size.bytes())).or_insert((0u64, page_size)).0 += 1;
    })
    .ok()?;
    let ((store_id, _), (_, page_size)) = votes.into_iter().max_by_key(|(_, vote)| vote.0)?;
    Some(Pager::new(storage, Locks::Unneeded, printable(path), page_size, store_id, false))
}
