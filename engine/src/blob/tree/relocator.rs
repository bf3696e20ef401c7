//! Moving trees to other pages, in the same store or another, without undoing their sharing.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use lobstore_format::v2::{Block, Content, Entry, Node};
use lobstore_format::{CHILD_BYTES, Child, Extent, PageRef};
use rangemap::RangeMap;

use super::cutter::Cutter;
use super::sink::Sink;
use crate::blob::{read_child, read_whole_extent};
use crate::charset::Charset;
use crate::error::Result;
use crate::pages::{Fetch, PageReader, Placement, Space};

/// Where a run of payload pages went.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Move {
    /// The new page number less the old, wrapping.
    distance: u64,
    born: u64,
}

/// The new pages are held until the relocator is dropped.
pub(crate) struct Relocator {
    source: Arc<PageReader>,
    sink: Sink,
    /// Pages below this one stay where they are.
    boundary: u64,
    moved_payload: RangeMap<u64, Move>,
    /// What replaces each pointer page seen. Text is cut by its own rules, hence the charset.
    moved_pointers: HashMap<(PageRef, u8, Option<Charset>), Vec<Entry>>,
}

impl Relocator {
    pub fn new(
        source: Arc<PageReader>,
        target: &Arc<Space>,
        boundary: u64,
        placement: Placement,
    ) -> Self {
        let sink = Sink::new(target, placement);
        Self {
            source,
            sink,
            boundary,
            moved_payload: RangeMap::new(),
            moved_pointers: HashMap::new(),
        }
    }

    /// Moves the pages of `content`, which has `room_bytes` in its record. True if any moved.
    pub fn move_content(
        &mut self,
        content: &mut Content,
        charset: Option<Charset>,
        room_bytes: usize,
    ) -> Result<bool> {
        let entries = self.move_entries(&content.node, charset)?;
        if self.boundary > 0 && entries == content.node.entries() {
            return Ok(false);
        }
        let node_room_bytes = room_bytes - content.tail.len();
        content.node = self
            .sink
            .fit(Node::new(content.node.height(), entries), node_room_bytes.max(CHILD_BYTES))?;
        if content.node.encoded_bytes() > node_room_bytes {
            return Err(self.source.pager.damaged(0, "a record leaves no room for its tree"));
        }
        Ok(true)
    }

    fn move_entries(&mut self, node: &Node, charset: Option<Charset>) -> Result<Vec<Entry>> {
        let mut entries = Vec::with_capacity(node.entries().len());
        for entry in node.entries() {
            match entry {
                Entry::Child(child) => {
                    entries.extend(self.move_child(child, node.height() - 1, charset)?)
                }
                Entry::Extent(extent) if extent.pages().end > self.boundary => {
                    entries.extend(self.move_extent(extent, charset)?);
                }
                Entry::Block(block) => entries.push(Entry::Block(self.move_block(block)?)),
                _ => entries.push(entry.clone()),
            }
        }
        Ok(entries)
    }

    fn move_child(
        &mut self,
        child: &Child,
        height: u8,
        charset: Option<Charset>,
    ) -> Result<Vec<Entry>> {
        let key = (child.reference, height, charset);
        let has_length = |entries: &&Vec<Entry>| {
            entries.iter().map(Entry::length_bytes).sum::<u64>() == child.length_bytes
        };
        if let Some(entries) = self.moved_pointers.get(&key).filter(has_length) {
            return Ok(entries.clone());
        }
        let (node, _) = read_child(&self.source, child, height)?;
        let mut runs = node.entries().iter().flat_map(Entry::page_runs);
        if height == 0 && runs.next().is_some_and(|pages| pages.start >= self.boundary) {
            self.sink.add_spare_page()?;
        }
        let below = self.move_entries(&node, charset)?;
        let entries = if child.reference.page < self.boundary && below == node.entries() {
            vec![Entry::Child(*child)]
        } else {
            self.sink.write_pointers(height, below)?
        };
        self.moved_pointers.insert(key, entries.clone());
        Ok(entries)
    }

    /// Copies those of an extent's pages that have yet to move.
    fn copy_pages(&mut self, extent: &Extent) -> Result<()> {
        let moving = extent.first_page.max(self.boundary)..extent.pages().end;
        if moving.is_empty() {
            return Ok(());
        }
        for Range { mut start, end } in self.moved_payload.gaps(&moving).collect::<Vec<_>>() {
            while start < end {
                let indexes =
                    (start - extent.first_page) as usize..(end - extent.first_page) as usize;
                let bytes =
                    self.source.payload(start, &extent.checksums[indexes], Fetch::InPlace)?;
                let (pages, born) = self.sink.write_payload(&bytes)?;
                let count = pages.end - pages.start;
                let distance = pages.start.wrapping_sub(start);
                self.moved_payload.insert(start..start + count, Move { distance, born });
                start += count;
            }
        }
        Ok(())
    }

    /// A block is moved as it is stored, and may come to lie in more extents or in fewer.
    fn move_block(&mut self, block: &Block) -> Result<Block> {
        if block.extents.iter().all(|extent| extent.pages().end <= self.boundary) {
            return Ok(block.clone());
        }
        let (mut moved, page_bytes) = (block.clone(), self.sink.page_size().bytes());
        moved.extents.clear();
        for extent in &block.extents {
            for (_, part) in self.move_parts(extent)? {
                let is_continued = |last: &&mut Extent| {
                    let end = usize::from(last.skip_bytes) + last.length_bytes as usize;
                    (last.pages().end, end % page_bytes, part.skip_bytes) == (part.first_page, 0, 0)
                };
                let Some(last) = moved.extents.last_mut().filter(is_continued) else {
                    moved.extents.push(part);
                    continue;
                };
                last.born = last.born.min(part.born);
                last.length_bytes += part.length_bytes;
                last.checksums.extend(part.checksums);
            }
        }
        Ok(moved)
    }

    /// The extents that hold the bytes of `extent` once it has moved, each with its offset in it.
    fn move_parts(&mut self, extent: &Extent) -> Result<Vec<(usize, Extent)>> {
        self.copy_pages(extent)?;
        let (page_size, pages) = (self.sink.page_size(), extent.pages());
        let staying = (pages.start..self.boundary, Move { distance: 0, born: extent.born });
        let moved = self.moved_payload.overlapping(&pages).map(|(run, to)| (run.clone(), *to));
        let offset_of = |page: u64| {
            let offset = page_size.offset_of(page.saturating_sub(pages.start));
            offset.saturating_sub(extent.skip_bytes.into()).min(extent.length_bytes.into()) as usize
        };
        let mut parts = Vec::new();
        for (run, to) in [staying].into_iter().chain(moved) {
            let range = offset_of(run.start)..offset_of(run.end);
            if !range.is_empty() {
                let part = extent.slice(range.clone(), page_size);
                let first_page = part.first_page.wrapping_add(to.distance);
                parts.push((range.start, Extent { first_page, born: to.born, ..part }));
            }
        }
        Ok(parts)
    }

    fn move_extent(&mut self, extent: &Extent, charset: Option<Charset>) -> Result<Vec<Entry>> {
        let (parts, page_size) = (self.move_parts(extent)?, self.sink.page_size());
        if let [(_, only)] = parts.as_slice() {
            return Ok(vec![Entry::Extent(Extent {
                char_count: extent.char_count,
                ..only.clone()
            })]);
        }
        let text = charset.map(|_| read_whole_extent(&self.source, extent)).transpose()?;
        let bytes = text.as_deref().unwrap_or_default();
        let mut cutter = Cutter { bytes, offset: 0, charset, page_size, done_bytes: 0 };
        let entries = parts.into_iter().map(|(start, part)| cutter.cut(part, start));
        Ok(entries.collect::<Result<Vec<_>>>()?.concat())
    }
}
