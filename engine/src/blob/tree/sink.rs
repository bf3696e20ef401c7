//! Writing the pages of a tree that no commit knows yet.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use lobstore_format::v2::{Entry, Node};
use lobstore_format::{Extent, PageSize, checksum};

use crate::error::Result;
use crate::file::HUGE_PAGE_BYTES;
use crate::pages::tree::split_evenly;
use crate::pages::{Gatherer, LONGEST_GATHERED_BYTES, Lease, Placement, Space};

/// A pointer page is written up to this many pointer pages after its payload began.
const FEWEST_SPARE_PAGES: usize = 3;
const MOST_SPARE_PAGES: usize = 64;

/// Holds every page that it writes until it is dropped. Those that no finished tree has claimed
/// through [`Sink::leases_of`] are then free again.
pub(super) struct Sink {
    pub space: Arc<Space>,
    /// Takes the short writes of payload, if nothing will read them before it is flushed.
    pub gatherer: Option<Arc<Gatherer>>,
    placement: Placement,
    leases: Vec<Arc<Lease>>,
    /// Single pages for the pointer pages to come.
    spare: VecDeque<Arc<Lease>>,
    pointer_count: usize,
    /// The page after the last one leased.
    next_page: u64,
}

impl Sink {
    pub fn new(space: &Arc<Space>, placement: Placement) -> Self {
        let (space, (gatherer, leases, spare)) = (space.clone(), Default::default());
        Self { space, gatherer, placement, leases, spare, pointer_count: 0, next_page: 0 }
    }

    fn lease(&mut self, want_pages: u64) -> Result<Arc<Lease>> {
        self.space.lease(want_pages, self.placement).inspect(|new| self.next_page = new.pages.end)
    }

    /// Sets pointer pages aside for a long stream, so that they lie together and before their
    /// payload. A scan that had to jump ahead to each would defeat the kernel's read-ahead.
    pub fn keep_spare_pages(&mut self) -> Result<()> {
        if self.spare.len() < FEWEST_SPARE_PAGES {
            for _ in 0..self.pointer_count.clamp(FEWEST_SPARE_PAGES, MOST_SPARE_PAGES) {
                self.add_spare_page()?;
            }
        }
        Ok(())
    }

    /// Sets the place of a pointer page aside, so that it comes before the payload written next.
    pub fn add_spare_page(&mut self) -> Result<()> {
        self.lease(1).map(|lease| self.spare.push_back(lease))
    }

    pub fn page_size(&self) -> PageSize {
        self.space.pager.page_size
    }

    /// The drafts that `entries` refer to, and so all the drafts below them.
    pub fn leases_of(&self, entries: &[Entry]) -> Vec<Arc<Lease>> {
        self.space.leases_of(entries.iter().flat_map(Entry::page_runs))
    }

    /// How far into a huge page the next write starts, if it follows the last.
    pub fn misaligned_bytes(&self) -> usize {
        (self.page_size().offset_of(self.next_page) % HUGE_PAGE_BYTES as u64) as usize
    }

    /// Writes as much of `bytes` as one run of free pages takes, padding the last with zeros.
    /// Returns the run and its birth.
    pub fn write_payload(&mut self, bytes: &[u8]) -> Result<(Range<u64>, u64)> {
        let page_bytes = self.page_size().bytes();
        let want_pages = bytes.len().div_ceil(page_bytes) as u64;
        let lease = self.lease(want_pages)?;
        let (pages, born) = (lease.pages.clone(), lease.born);
        self.leases.push(lease.clone());
        let bytes = &bytes[..bytes.len().min((pages.end - pages.start) as usize * page_bytes)];
        if let Some(gatherer) = &self.gatherer
            && bytes.len() <= LONGEST_GATHERED_BYTES
        {
            return gatherer.write(&lease, bytes).map(|()| (pages, born));
        }
        let (whole, rest) = bytes.split_at(bytes.len() / page_bytes * page_bytes);
        if !whole.is_empty() {
            self.space.pager.write(pages.start, whole)?;
        }
        if !rest.is_empty() {
            self.space.pager.write(pages.end - 1, &padded(rest, page_bytes))?;
        }
        Ok((pages, born))
    }

    /// As [`Sink::write_payload`], with what was written as one extent, of any length.
    pub fn write_run(&mut self, bytes: &[u8]) -> Result<Extent> {
        let (page_bytes, (pages, born)) = (self.page_size().bytes(), self.write_payload(bytes)?);
        let bytes = &bytes[..bytes.len().min((pages.end - pages.start) as usize * page_bytes)];
        let page_checksum = |page: &[u8]| match page.len() == page_bytes {
            true => checksum(page),
            false => checksum(&padded(page, page_bytes)),
        };
        Ok(Extent {
            first_page: pages.start,
            born,
            skip_bytes: 0,
            length_bytes: bytes.len() as u32,
            char_count: 0,
            checksums: bytes.chunks(page_bytes).map(page_checksum).collect(),
        })
    }

    /// Spreads `entries` over as few pointer pages as hold them. Returns the parent's entries.
    pub fn write_pointers(&mut self, height: u8, entries: Vec<Entry>) -> Result<Vec<Entry>> {
        let sizes: Vec<_> = entries.iter().map(Entry::encoded_bytes).collect();
        let ends =
            split_evenly(&sizes, self.page_size().body_bytes()).into_iter().chain([sizes.len()]);
        let (mut entries, mut start) = (entries.into_iter(), 0);
        let pages = ends.map(|end| {
            let count = end - std::mem::replace(&mut start, end);
            self.write_pointer(&Node::new(height, entries.by_ref().take(count).collect()))
        });
        pages.collect()
    }

    fn write_pointer(&mut self, node: &Node) -> Result<Entry> {
        let lease = self.spare.pop_front().map_or_else(|| self.lease(1), Ok)?;
        lease.hold(self.leases_of(node.entries()));
        self.pointer_count += 1;
        let (pager, page) = (&self.space.pager, lease.pages.start);
        let (bytes, child) = node.encode_page(page, lease.born, pager.store_id, pager.page_size);
        self.leases.push(lease);
        pager.write(page, &bytes)?;
        Ok(Entry::Child(child))
    }

    /// Adds levels above `node` until it fits in `room_bytes`.
    pub fn fit(&mut self, mut node: Node, room_bytes: usize) -> Result<Node> {
        while node.encoded_bytes() > room_bytes && !is_smallest(&node) {
            let children = self.write_pointers(node.height(), node.entries().to_vec())?;
            node = Node::new(node.height() + 1, children);
        }
        Ok(node)
    }
}

fn is_smallest(node: &Node) -> bool {
    matches!(node.entries(), [Entry::Child(_)])
}

fn padded(bytes: &[u8], page_bytes: usize) -> Vec<u8> {
    let mut page = bytes.to_vec();
    page.resize(page_bytes, 0);
    page
}
