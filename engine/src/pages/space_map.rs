//! The persistent record of which pages are free and which have several owners.

use std::ops::Range;

use lobstore_format::{Lifetime, PageKind, PageUse, SpaceEntry};

use super::tree::{Tree, TreeEdit};
use super::{Pager, PinnedCommits, View};
use crate::error::Result;

/// The space map of one commit.
pub(crate) struct SpaceMap {
    pub tree: Tree,
    page_count: u64,
}

impl SpaceMap {
    pub fn of(view: &View) -> Self {
        let tree = Tree { pages: view.pages.clone(), kind: PageKind::Space, top: view.root.space };
        Self { tree, page_count: view.root.page_count }
    }

    /// The entries that end after `page`, in order.
    pub fn entries_from(&self, page: u64) -> impl Iterator<Item = Result<SpaceEntry>> {
        let pager = &self.tree.pages.pager;
        let mut previous_end = 0;
        self.tree.cursor(&SpaceEntry::key(page + 1)).map(move |cell| {
            let cell = cell?;
            let (key, value) = cell.key_and_value();
            let entry = SpaceEntry::decode(key, value).map_err(pager.malformed(cell.page()))?;
            let Range { start, end } = entry.pages;
            if start < previous_end || end <= page || end > self.page_count {
                return Err(pager.damaged(cell.page(), "runs of pages overlap or pass the end"));
            }
            previous_end = end;
            Ok(entry)
        })
    }

    /// Divides `pages` into runs of equal use.
    pub fn uses(&self, pages: Range<u64>) -> Result<Vec<SpaceEntry>> {
        let mut runs = Vec::new();
        let mut next = pages.start;
        let mut extend_to = |end: u64, usage| {
            let end = end.min(pages.end);
            if next < end {
                runs.push(SpaceEntry { pages: next..end, usage });
                next = end;
            }
        };
        if pages.start < self.page_count {
            for entry in self.entries_from(pages.start) {
                let entry = entry?;
                extend_to(entry.pages.start, PageUse::Owned(1));
                extend_to(entry.pages.end, entry.usage);
                if entry.pages.end >= pages.end {
                    break;
                }
            }
        }
        extend_to(self.page_count, PageUse::Owned(1));
        extend_to(pages.end, PageUse::Free(Lifetime::default()));
        Ok(runs)
    }
}

/// Records `usage` for `pages`, in place of whatever the map said of them.
pub(super) fn set_use(
    map: &mut TreeEdit,
    pager: &Pager,
    pages: Range<u64>,
    usage: PageUse,
) -> Result<()> {
    let insert = |map: &mut TreeEdit, pages: Range<u64>, usage| {
        if pages.is_empty() || usage == PageUse::Owned(1) {
            return Ok(());
        }
        let (key, value) = SpaceEntry { pages, usage }.encode();
        map.insert(&key, value).map(drop)
    };
    while let Some((key, value)) = map.first_from(&SpaceEntry::key(pages.start + 1))? {
        let old = SpaceEntry::decode(&key, &value).map_err(pager.malformed(pages.start))?;
        if old.pages.start >= pages.end {
            break;
        }
        if map.remove(&key)?.is_none() {
            return Err(pager.damaged(pages.start, "the space map's keys are out of order"));
        }
        insert(map, old.pages.start..pages.start, old.usage)?;
        insert(map, pages.end..old.pages.end, old.usage)?;
    }
    insert(map, pages, usage)
}

/// Merges neighbouring entries that no reader can tell apart, in the leaves being written anyway.
pub(super) fn merge_neighbours(map: &mut TreeEdit, pinned: &PinnedCommits) {
    map.rewrite_changed_leaves(|cells| {
        let decoded = cells.iter().map(|(key, value)| SpaceEntry::decode(key, value));
        let Ok(mut entries) = decoded.collect::<Result<Vec<_>, _>>() else { return };
        for entry in &mut entries {
            if let PageUse::Free(lifetime) = &mut entry.usage {
                *lifetime = pinned.widened(*lifetime);
            }
        }
        entries.dedup_by(|entry, previous| {
            let is_joined =
                previous.pages.end == entry.pages.start && previous.usage == entry.usage;
            if is_joined {
                previous.pages.end = entry.pages.end;
            }
            is_joined
        });
        *cells = entries.iter().map(SpaceEntry::encode).collect();
    });
}
