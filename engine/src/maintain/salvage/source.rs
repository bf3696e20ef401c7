//! Opening the damaged file, with its roots or without them.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use super::scan::for_each_page;
use crate::error::{Damage, ErrorKind, Result, printable};
use crate::file::{DiskFile, Locks};
use crate::pages::{Holds, PageReader, Pager, View};
use crate::store::{OpenOptions, ReadMode};

pub(super) struct Source {
    /// Reads any page of the file, whatever a root says of its length.
    pub pages: Arc<PageReader>,
    pub file_bytes: u64,
    /// The newest commit, unless both roots are lost.
    pub view: Option<Arc<View>>,
    pub root_damage: Option<Damage>,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        let opened = OpenOptions::new().read_only(true).read_mode(ReadMode::Positional).open(path);
        let error = match opened.and_then(|store| Ok((store.view()?, store.root_damage()))) {
            Ok((view, damage)) => return Self::new(&view.pager().clone(), Some(view), damage),
            Err(error) => error,
        };
        let may_have_pages =
            matches!(error.kind(), ErrorKind::Damaged | ErrorKind::NotAStore | ErrorKind::Io);
        let Some(pager) = (may_have_pages && path.is_file()).then(|| identify(path)).flatten()
        else {
            let found = "no page of a store was found";
            return Err(if error.kind() == ErrorKind::Damaged {
                error.context(found)
            } else {
                error
            });
        };
        let damage = error.damage().cloned().unwrap_or(Damage::new(0, "no root can be read"));
        Self::new(&pager, None, Some(damage))
    }

    fn new(pager: &Arc<Pager>, view: Option<Arc<View>>, damage: Option<Damage>) -> Result<Self> {
        let pages = PageReader::of_drafts(pager, Holds::default());
        Ok(Self { pages, file_bytes: pager.file_bytes()?, view, root_damage: damage })
    }
}

/// Takes the store id and page size that most pages claim. A store kept as a blob seldom has a
/// vote, since a page counts only at the offset that it was written for.
fn identify(path: &Path) -> Option<Arc<Pager>> {
    let storage = Arc::new(DiskFile::new(Arc::new(File::open(path).ok()?)));
    let mut votes = BTreeMap::new();
    for_each_page(&*storage, path.metadata().ok()?.len(), &mut |header, page_size, _| {
        votes.entry((header.store_id, page_size.bytes())).or_insert((0u64, page_size)).0 += 1;
    });
    let ((store_id, _), (_, page_size)) = votes.into_iter().max_by_key(|(_, vote)| vote.0)?;
    Some(Pager::new(storage, Locks::Unneeded, printable(path), page_size, store_id, false))
}
