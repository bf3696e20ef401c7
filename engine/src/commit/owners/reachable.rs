//! Walking everything that a commit can reach, and counting the references to each page.

use std::collections::HashMap;
use std::ops::Range;

use lobstore_format::v2::{Block, Entry, Node, Record};
use lobstore_format::{Child, Extent, PageRef};
use rangemap::{RangeMap, RangeSet};

use crate::blob::{are_counted_zeros, read_child};
use crate::catalog::{self, BlobType, Name};
use crate::charset::Charset;
use crate::error::{Damage, Error, Result};
use crate::pages::tree::Visit;
use crate::pages::{SpaceMap, View};

/// What a walk meets on its way.
pub(crate) enum Found<'a> {
    /// A record, once all below it has been walked, with the pages that no earlier one has.
    Record { name: &'a Name, record: &'a Record, new_page_count: u64 },
    /// An extent, once for each node that lists it.
    Extent(&'a Extent, Option<Charset>),
    /// A block, once for each node that lists it.
    Block(&'a Block, Option<Charset>),
    /// A pointer page that cannot be used. What lies below it is not counted.
    BadPointer(Error),
    /// A catalog or space page that cannot be used, or a flaw in the record of this name.
    BadStructure(Option<&'a Name>, Error),
}

impl Found<'_> {
    /// For an observer that ends the walk at the first damage.
    pub fn refuse_damage(self) -> Result<()> {
        match self {
            Self::Record { .. } | Self::Extent(..) | Self::Block(..) => Ok(()),
            Self::BadPointer(error) | Self::BadStructure(_, error) => Err(error),
        }
    }
}

/// What a pointer page was found to hold.
#[derive(Clone, Copy)]
struct Seen {
    child: Child,
    height: u8,
    /// The pages at and below it, with shared ones counted for each reference.
    unshared_page_count: u64,
}

/// The pages that a commit can reach.
#[derive(Default)]
pub(crate) struct Reachable {
    /// The count of references to each page that has any.
    pub owners: RangeMap<u64, u64>,
    pub payload: RangeSet<u64>,
    /// Pages with a header.
    pub structure: RangeSet<u64>,
    pub payload_page_count: u64,
    pub pointer_page_count: u64,
    pub catalog_page_count: u64,
    pub space_page_count: u64,
    /// The payload and pointer pages that there would be if none were shared.
    pub unshared_page_count: u64,
}

impl Reachable {
    /// An error from `observe` ends the walk.
    pub fn walk(view: &View, observe: &mut dyn FnMut(Found<'_>) -> Result<()>) -> Result<Self> {
        let mut walk =
            Walk { view, observe, reached: Self::default(), name: None, pointers: HashMap::new() };
        catalog::tree_of(view).walk(&mut |visit| {
            let page = visit.page;
            walk.reached.catalog_page_count += u64::from(walk.reached.add_structure(page));
            walk.cells_of(visit)?
                .iter()
                .try_for_each(|(key, record)| walk.record(page, key, record))
        })?;
        SpaceMap::of(view).tree.walk(&mut |visit| {
            walk.reached.space_page_count += u64::from(walk.reached.add_structure(visit.page));
            walk.cells_of(visit).map(drop)
        })?;
        Ok(walk.reached)
    }

    pub fn blob_page_count(&self) -> u64 {
        self.payload_page_count + self.pointer_page_count
    }

    fn add_owner(&mut self, pages: Range<u64>) {
        let clipped = |run: &Range<u64>| run.start.max(pages.start)..run.end.min(pages.end);
        let owned: Vec<_> =
            self.owners.overlapping(&pages).map(|(run, count)| (clipped(run), count + 1)).collect();
        self.owners.insert(pages, 1);
        self.owners.extend(owned);
    }

    fn add_payload(&mut self, pages: Range<u64>) {
        let new_runs = self.payload.gaps(&pages);
        self.payload_page_count += new_runs.map(|run| run.end - run.start).sum::<u64>();
        self.payload.insert(pages);
    }

    /// True the first time for a page.
    fn add_structure(&mut self, page: u64) -> bool {
        self.add_owner(page..page + 1);
        let is_new = !self.structure.contains(&page);
        self.structure.insert(page..page + 1);
        is_new
    }
}

struct Walk<'a> {
    view: &'a View,
    observe: &'a mut dyn FnMut(Found<'_>) -> Result<()>,
    reached: Reachable,
    /// Of the record being walked.
    name: Option<Name>,
    /// A subtree is walked once, and once more if it is also reached as text.
    pointers: HashMap<(PageRef, Option<Charset>), Seen>,
}

impl Walk<'_> {
    fn cells_of<'v>(&mut self, visit: Visit<'v>) -> Result<&'v [(&'v [u8], &'v [u8])]> {
        visit
            .cells
            .or_else(|error| (self.observe)(Found::BadStructure(None, error)).map(|()| &[][..]))
    }

    fn flawed(&mut self, page: u64, reason: &'static str) -> Result<()> {
        let blob = self.name.as_ref().map(Name::to_string);
        let error =
            Error::damaged(Damage { blob, ..Damage::new(page, reason) }, &self.view.pager().name);
        (self.observe)(Found::BadStructure(self.name.as_ref(), error))
    }

    fn record(&mut self, page: u64, key: &[u8], encoded: &[u8]) -> Result<()> {
        let (name, root) = (Name::from_catalog_key(key), &self.view.root);
        let record =
            Record::decode(encoded, root.page_size).map_err(|malformed| malformed.reason());
        let flaw = record
            .as_ref()
            .map_or_else(|reason| Some(*reason), |record| flaw_of(&name, record, self.view));
        self.name = Some(name.clone());
        if let Some(reason) = flaw {
            self.flawed(page, reason)?;
        }
        let Ok(mut record) = record else { return Ok(()) };

        let pages_before = self.reached.blob_page_count();
        for (content, charset, _) in catalog::contents_mut(&mut record, root.page_size) {
            let page_count = self.node(page, &content.node, charset, true)?;
            self.reached.unshared_page_count =
                self.reached.unshared_page_count.saturating_add(page_count);
            self.check_text(page, &content.tail, content.tail_char_count.into(), charset)?;
        }
        let new_page_count = self.reached.blob_page_count() - pages_before;
        (self.observe)(Found::Record { name: &name, record: &record, new_page_count })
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
        self.flawed(page, MISCOUNTED_TEXT)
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
            match entry {
                Entry::Inline { bytes, .. } => {
                    self.check_text(page, bytes, entry.char_count(), charset)?;
                }
                Entry::Extent(extent) => (self.observe)(Found::Extent(extent, charset))?,
                Entry::Block(block) => (self.observe)(Found::Block(block, charset))?,
                Entry::Child(child) => {
                    let below = self.child(child, node.height() - 1, charset)?;
                    page_count = page_count.saturating_add(below);
                }
                zeros => {
                    let (length_bytes, char_count) = (zeros.length_bytes(), zeros.char_count());
                    if charset.is_some_and(|set| !are_counted_zeros(set, length_bytes, char_count))
                    {
                        self.flawed(page, MISCOUNTED_TEXT)?;
                    }
                }
            }
        }
        for (pages, _, entry) in node.owned_pages() {
            if !matches!(entry, Entry::Child(_)) {
                page_count = page_count.saturating_add(pages.end - pages.start);
                self.reached.add_payload(pages.clone());
            }
            if is_new {
                self.reached.add_owner(pages);
            }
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
        let is_new = !self.reached.structure.contains(&page);
        self.reached.structure.insert(page..page + 1);
        self.reached.pointer_page_count += u64::from(is_new);
        match read_child(&self.view.pages, child, height) {
            Ok((node, _)) => {
                let unshared_page_count =
                    self.node(page, &node, charset, is_new)?.saturating_add(1);
                self.pointers.insert(key, Seen { child: *child, height, unshared_page_count });
                Ok(unshared_page_count)
            }
            Err(error) => (self.observe)(Found::BadPointer(error)).map(|()| 1),
        }
    }
}

pub(crate) const MISCOUNTED_TEXT: &str = "text is malformed, or its characters are miscounted";

pub(crate) fn is_counted_text(charset: Charset, bytes: &[u8], char_count: u64) -> bool {
    let measured = charset.measure(bytes);
    (measured.bytes, measured.chars) == (bytes.len(), char_count)
}

fn flaw_of(name: &Name, record: &Record, view: &View) -> Option<&'static str> {
    if BlobType::from_tag(record.type_tag, record.data.length_bytes()).is_none() {
        Some("unknown blob type")
    } else if name.check_length().is_err() {
        Some("the key is too long")
    } else if !view.root.required_features.contains(record.features()) {
        Some("the record needs a feature that the store does not require")
    } else if record.version >= view.root.next_version {
        Some("the version is from the future")
    } else {
        name.id()
            .filter(|id| u64::from(*id) >= view.root.next_id)
            .map(|_| "the id was never handed out")
    }
}
