//! Building a blob's tree from new bytes and from ranges of stored blobs, whose pages it shares.

use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

use lobstore_format::{Content, Entry, Extent, Node};

use super::cutter::count_chars;
use super::payload::Payload;
use crate::blob::{Locator, Origin, Stored, load_child, read_whole_extent};
use crate::charset::Charset;
use crate::error::{Error, Result};
use crate::pages::{Access, Holds, Space};

/// A finished tree, with what keeps its pages until a commit adopts them.
pub(crate) struct Draft {
    pub content: Content,
    pub holds: Holds,
}

pub(crate) struct Builder {
    payload: Payload,
    /// The room in the record.
    room_bytes: usize,
    /// How much more may be rewritten to merge the short runs after the last seam.
    merge_budget_bytes: u64,
    holds: Holds,
}

impl Builder {
    /// With a `charset`, the bytes are validated and their characters counted.
    pub fn new(space: &Arc<Space>, charset: Option<Charset>, room_bytes: usize) -> Self {
        let payload = Payload::new(space, charset);
        Self { payload, room_bytes, merge_budget_bytes: 0, holds: Holds::default() }
    }

    /// The tree of `value`.
    pub fn build(
        space: &Arc<Space>,
        charset: Option<Charset>,
        room_bytes: usize,
        value: &Locator,
    ) -> Result<Draft> {
        if value.len() <= room_bytes as u64 {
            let tail = value.to_vec()?;
            let tail_char_count = count_chars(charset, &tail, 0)? as u16;
            let content = Content { node: Node::default(), tail, tail_char_count };
            return Ok(Draft { content, holds: Holds::default() });
        }
        let mut builder = Self::new(space, charset, room_bytes);
        for piece in value.pieces() {
            match &piece.origin {
                Origin::Stored(stored) if piece.is_stored_in(&space.pager) => {
                    builder.share(stored, piece.range.clone())?;
                }
                _ => builder.copy(&piece.clone().into())?,
            }
        }
        builder.finish()
    }

    pub fn length_bytes(&self) -> u64 {
        self.payload.length_bytes()
    }

    pub fn push_bytes(&mut self, bytes: &[u8]) -> Result<()> {
        self.payload.push_bytes(bytes)
    }

    pub fn push_stream(&mut self, input: &mut dyn Read) -> Result<()> {
        self.payload.push_stream(input)
    }

    pub fn finish(mut self) -> Result<Draft> {
        // The top node leaves a quarter of the room, so that small appends always have a tail.
        let node_room_bytes = self.room_bytes * 3 / 4;
        let tail = self.payload.finish(self.room_bytes, node_room_bytes)?;
        let levels = &mut self.payload.levels;
        let node = levels.finish(node_room_bytes.min(self.room_bytes - tail.len()))?;
        let tail_char_count = count_chars(self.payload.charset, &tail, node.length_bytes())? as u16;
        self.holds.add_leases(levels.sink.leases_of(node.entries()));
        Ok(Draft { content: Content { node, tail, tail_char_count }, holds: self.holds })
    }

    fn copy(&mut self, value: &Locator) -> Result<()> {
        value.chunks().try_for_each(|chunk| self.payload.push_bytes(&chunk?))
    }

    fn share(&mut self, stored: &Arc<Stored>, range: Range<u64>) -> Result<()> {
        self.holds.add_pins_of(&stored.pages.holds);
        let is_seam = self.length_bytes() > 0;
        self.merge_budget_bytes = if is_seam { 2 * self.payload.short_bytes() } else { 0 };
        let top = &stored.content.node;
        self.share_node(stored, top, 0, &range)?;
        self.copy(&stored.locator().slice(top.length_bytes().max(range.start)..range.end))
    }

    fn share_node(
        &mut self,
        stored: &Arc<Stored>,
        node: &Node,
        base: u64,
        range: &Range<u64>,
    ) -> Result<()> {
        // Text can share the pages of other bytes too, but must read them and count for itself.
        let uncounted = self.payload.charset.filter(|own| stored.charset != Some(*own));
        for (start, entry) in node.placed_entries() {
            let whole = base + start..base + start + entry.length_bytes();
            let part = whole.start.max(range.start)..whole.end.min(range.end);
            if part.is_empty() {
                continue;
            }
            let located = |error: Error| stored.locate(error, whole.clone());
            if let Entry::Child(child) = entry {
                if part == whole && uncounted.is_none() && self.takes_whole(node.height())? {
                    self.payload.push_shared(node.height(), entry.clone())?;
                } else {
                    let below = load_child(&stored.pages, child, node.height() - 1, Access::Lookup)
                        .map_err(located)?;
                    self.share_node(stored, &below, whole.start, range)?;
                }
                continue;
            }
            let cut = (part.start - whole.start) as usize..(part.end - whole.start) as usize;
            let run = match (entry, uncounted) {
                (Entry::Extent(extent), Some(charset)) => {
                    let extent = extent.slice(cut, stored.pages.pager.page_size);
                    let bytes = read_whole_extent(&stored.pages, &extent).map_err(located)?;
                    self.payload.push_uncounted(charset, &extent, &bytes)?;
                    continue;
                }
                (_, Some(_)) => None,
                _ if self.merges(part.end - part.start)? => None,
                _ if part == whole => Some(entry.clone()),
                (Entry::Extent(extent), _) => {
                    self.cut(stored, extent, cut).map_err(located)?.map(Entry::Extent)
                }
                _ => None,
            };
            match run {
                Some(run) => self.payload.push_shared(0, run)?,
                None => self.copy(&stored.locator().slice(part))?,
            }
        }
        Ok(())
    }

    /// Whether a subtree can be shared without being opened.
    fn takes_whole(&mut self, height: u8) -> Result<bool> {
        if self.merge_budget_bytes > 0 {
            return Ok(false);
        }
        self.payload.seal()?;
        Ok(self.payload.levels.accepts(height))
    }

    /// Whether to rewrite a run together with what comes before it: both are short, and a seam is
    /// near. Without this, many edits would leave a page per edit.
    fn merges(&mut self, length_bytes: u64) -> Result<bool> {
        if length_bytes >= self.payload.short_bytes() {
            self.merge_budget_bytes = 0;
        }
        let is_near_seam = self.merge_budget_bytes > 0;
        self.merge_budget_bytes = self.merge_budget_bytes.saturating_sub(length_bytes);
        // Each rewrite can leave a scrap at its end, and those must not pile up past the budget.
        let is_scrap =
            self.payload.has_pending() && length_bytes <= self.payload.page_bytes() as u64 / 2;
        Ok(is_scrap || (is_near_seam && self.payload.would_merge(length_bytes)?))
    }

    /// A part of an extent, or `None` if the cut falls inside a character. The bytes are then
    /// copied, and validated together with their new neighbours.
    fn cut(&self, stored: &Stored, extent: &Extent, range: Range<usize>) -> Result<Option<Extent>> {
        let part = extent.slice(range.clone(), stored.pages.pager.page_size);
        let Some(charset) = self.payload.charset else { return Ok(Some(part)) };
        let bytes = read_whole_extent(&stored.pages, extent)?;
        let (before, inside) =
            (charset.measure(&bytes[..range.start]), charset.measure(&bytes[range.clone()]));
        let is_whole = before.bytes == range.start && inside.bytes == range.len();
        Ok(is_whole.then_some(Extent { char_count: inside.chars as u32, ..part }))
    }
}
