//! Walking everything that a commit can reach, and counting the references to each page.

use std::collections::HashMap;
use std::ops::Range;

use lobstore_format::{Child, Entry, Extent, Node, PageRef, Record};
use rangemap::{RangeMap, RangeSet};

use super::{LevelStats, Stats};
use crate::blob::tree::read_child;
use crate::catalog::{self, BlobType, Name, Namespace};
use crate::charset::Charset;
use crate::error::{Damage, Error, Result};
use crate::pages::tree::Visit;
use crate::pages::{SpaceMap, View};

/// What a census meets on its way.
pub(super) enum Sighting<'a> {
    /// An extent, once for each node that lists it.
    Extent(&'a Extent, Option<Charset>),
    /// A pointer page that cannot be used. What lies below it is not counted.
    BadPointer(Error),
    /// A catalog or space page, a record or an inline run that cannot be used.
    BadStructure(Error),
}

/// What a pointer page was found to hold.
#[derive(Clone, Copy)]
struct Seen {
    child: Child,
    height: u8,
    /// The pages at and below it, with shared ones counted for each reference.
    unshared_page_count: u64,
}

pub(super) struct Census<'a> {
    view: &'a View,
    observe: &'a mut dyn FnMut(Sighting<'_>) -> Result<()>,
    /// The count of references to each page that has any.
    pub owners: RangeMap<u64, u64>,
    pub payload: RangeSet<u64>,
    /// Pages with a header.
    pub structure: RangeSet<u64>,
    /// A subtree is walked once, and once more if it is also reached as text.
    pointers: HashMap<(PageRef, Option<Charset>), Seen>,
    unshared_page_count: u64,
    pub stats: Stats,
}

impl<'a> Census<'a> {
    /// An error from `observe` ends the walk.
    pub fn take(
        view: &'a View,
        observe: &'a mut dyn FnMut(Sighting<'_>) -> Result<()>,
    ) -> Result<Self> {
        let page_size = view.root.page_size;
        let stats = Stats {
            page_size: page_size.bytes() as u32,
            commit: view.root.commit,
            ..Stats::default()
        };
        let (owners, payload, structure, pointers) = Default::default();
        let mut census = Self {
            view,
            observe,
            owners,
            payload,
            structure,
            pointers,
            unshared_page_count: 0,
            stats,
        };
        catalog::tree_of(view).walk(&mut |visit| {
            census.stats.pages.catalog += u64::from(census.add_structure(visit.page));
            let page = visit.page;
            census
                .cells_of(visit)?
                .iter()
                .try_for_each(|(key, record)| census.record(page, key, record))
        })?;
        SpaceMap::of(view).tree.walk(&mut |visit| {
            census.stats.pages.bookkeeping += u64::from(census.add_structure(visit.page));
            census.cells_of(visit).map(drop)
        })?;
        let stored_page_count = census.stats.pages.payload + census.stats.pages.pointer;
        let saved_page_count = census.unshared_page_count.saturating_sub(stored_page_count);
        census.stats.shared_bytes = page_size.offset_of(saved_page_count);
        Ok(census)
    }

    fn cells_of<'v>(&mut self, visit: Visit<'v>) -> Result<&'v [(&'v [u8], &'v [u8])]> {
        visit.cells.or_else(|error| (self.observe)(Sighting::BadStructure(error)).map(|()| &[][..]))
    }

    fn add_owner(&mut self, pages: Range<u64>) {
        let clipped = |run: &Range<u64>| run.start.max(pages.start)..run.end.min(pages.end);
        let owned: Vec<_> =
            self.owners.overlapping(&pages).map(|(run, count)| (clipped(run), count + 1)).collect();
        self.owners.insert(pages, 1);
        self.owners.extend(owned);
    }

    /// True the first time for a page.
    fn add_structure(&mut self, page: u64) -> bool {
        self.add_owner(page..page + 1);
        let is_new = !self.structure.contains(&page);
        self.structure.insert(page..page + 1);
        is_new
    }

    fn record(&mut self, page: u64, key: &[u8], encoded: &[u8]) -> Result<()> {
        let (name, root) = (Name::from_catalog_key(key), &self.view.root);
        let record =
            Record::decode(encoded, root.page_size).map_err(|malformed| malformed.reason());
        let flaw = record
            .as_ref()
            .map_or_else(|reason| Some(*reason), |record| flaw_of(&name, record, self.view));
        if let Some(reason) = flaw {
            let damage = Damage { blob: Some(name.to_string()), ..Damage::new(page, reason) };
            (self.observe)(Sighting::BadStructure(Error::damaged(
                damage,
                &self.view.pager().name,
            )))?;
        }
        let Ok(mut record) = record else { return Ok(()) };

        let stored = |stats: &Stats| stats.pages.payload + stats.pages.pointer;
        let stored_before = stored(&self.stats);
        for (content, charset, _) in catalog::contents_mut(&mut record, root.page_size) {
            let page_count = self.node(page, &content.node, charset, true)?;
            self.unshared_page_count = self.unshared_page_count.saturating_add(page_count);
            self.check_text(page, &content.tail, content.tail_char_count.into(), charset)?;
        }
        if [Namespace::Schema, Namespace::Row].iter().all(|table| name.bytes_in(*table).is_none()) {
            let (level, length_bytes) =
                (usize::from(record.data.level()), record.data.length_bytes());
            let new_page_count = stored(&self.stats) - stored_before;
            let stats = &mut self.stats;
            stats.levels.resize(stats.levels.len().max(level + 1), LevelStats::default());
            let level = &mut stats.levels[level];
            (stats.blobs, level.blobs, level.pages) =
                (stats.blobs + 1, level.blobs + 1, level.pages + new_page_count);
            stats.blob_bytes = stats.blob_bytes.saturating_add(length_bytes);
            level.bytes = level.bytes.saturating_add(length_bytes);
        }
        Ok(())
    }

    fn check_text(
        &mut self,
        page: u64,
        bytes: &[u8],
        char_count: u64,
        charset: Option<Charset>,
    ) -> Result<()> {
        if charset.is_none_or(|charset| is_counted_text(charset, bytes, char_count)) {
            return Ok(());
        }
        (self.observe)(Sighting::BadStructure(self.view.pager().damaged(page, MISCOUNTED_TEXT)))
    }

    /// Returns the pages below the node in `page`, as if none were shared. Its references are
    /// counted only if `is_new`.
    fn node(
        &mut self,
        page: u64,
        node: &Node,
        charset: Option<Charset>,
        is_new: bool,
    ) -> Result<u64> {
        let mut page_count = 0u64;
        for entry in node.entries() {
            let pages = entry.pages();
            let below = match entry {
                Entry::Inline { bytes, .. } => {
                    self.check_text(page, bytes, entry.char_count(), charset).map(|()| 0)?
                }
                Entry::Extent(extent) => {
                    self.stats.pages.payload +=
                        self.payload.gaps(&pages).map(|gap| gap.end - gap.start).sum::<u64>();
                    self.payload.insert(pages.clone());
                    (self.observe)(Sighting::Extent(extent, charset))?;
                    pages.end - pages.start
                }
                Entry::Child(child) => self.child(child, node.height() - 1, charset)?,
            };
            if is_new && !pages.is_empty() {
                self.add_owner(pages);
            }
            page_count = page_count.saturating_add(below);
        }
        Ok(page_count)
    }

    fn child(&mut self, child: &Child, height: u8, charset: Option<Charset>) -> Result<u64> {
        let (key, page) = ((child.reference, charset), child.reference.page);
        if let Some(seen) =
            self.pointers.get(&key).filter(|seen| (seen.child, seen.height) == (*child, height))
        {
            return Ok(seen.unshared_page_count);
        }
        let is_new = !self.structure.contains(&page);
        self.structure.insert(page..page + 1);
        self.stats.pages.pointer += u64::from(is_new);
        match read_child(&self.view.pages, child, height) {
            Ok((node, _)) => {
                let unshared_page_count =
                    self.node(page, &node, charset, is_new)?.saturating_add(1);
                self.pointers.insert(key, Seen { child: *child, height, unshared_page_count });
                Ok(unshared_page_count)
            }
            Err(error) => (self.observe)(Sighting::BadPointer(error)).map(|()| 1),
        }
    }
}

pub(super) const MISCOUNTED_TEXT: &str = "text is malformed, or its characters are miscounted";

pub(crate) fn is_counted_text(charset: Charset, bytes: &[u8], char_count: u64) -> bool {
    let measured = charset.measure(bytes);
    (measured.bytes, measured.chars) == (bytes.len(), char_count)
}

fn flaw_of(name: &Name, record: &Record, view: &View) -> Option<&'static str> {
    if BlobType::from_tag(record.type_tag, record.data.length_bytes()).is_none() {
        Some("unknown blob type")
    } else if name.check_length().is_err() {
        Some("the key is too long")
    } else if record.version >= view.root.next_version {
        Some("the version is from the future")
    } else {
        name.id()
            .filter(|id| u64::from(*id) >= view.root.next_id)
            .map(|_| "the id was never handed out")
    }
}
