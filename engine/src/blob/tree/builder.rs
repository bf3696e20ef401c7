//! Building a blob's tree from new bytes and from ranges of stored blobs, whose pages it shares.

use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

use lobstore_format::v2::{Block, Content, Entry, Node};
use lobstore_format::{Compression, Extent};

use super::cutter::count_chars;
use super::packer::{Packer, SHORT_BLOCK_BYTES};
use super::payload::Payload;
use crate::blob::{Locator, Origin, Piece, Stored, load_child, read_block, read_whole_extent};
use crate::charset::Charset;
use crate::error::{Error, Result};
use crate::pages::{Access, Gatherer, Holds, LONGEST_GATHERED_BYTES, Space};

/// A finished tree, with what keeps its pages until a commit adopts them.
pub(crate) struct Draft {
    pub content: Content,
    pub holds: Holds,
    /// Whether it shares runs that were stored under another compression.
    pub is_mixed: bool,
}

/// How a tree's bytes are written.
#[derive(Clone, Copy, Default)]
pub(crate) struct Packing<'a> {
    pub compression: Compression,
    /// Whether bytes that are stored under another compression are copied, and not shared.
    pub converts: bool,
    /// Takes the pages of a short value that is all new.
    pub gatherer: Option<&'a Arc<Gatherer>>,
}

pub(crate) struct Builder {
    payload: Payload,
    /// The room in the record.
    room_bytes: usize,
    /// How much more may be rewritten to merge the short runs after the last seam.
    merge_budget_bytes: u64,
    holds: Holds,
    is_mixed: bool,
}

impl Builder {
    /// With a `charset`, the bytes are validated and their characters counted.
    pub fn new(space: &Arc<Space>, charset: Option<Charset>, room_bytes: usize) -> Self {
        let payload = Payload::new(space, charset, Compression::None);
        Self {
            payload,
            room_bytes,
            merge_budget_bytes: 0,
            holds: Holds::default(),
            is_mixed: false,
        }
    }

    /// The same builder, which has no bytes yet, for a compressed tree.
    pub fn compressing(mut self, compression: Compression) -> Self {
        self.payload.compression = compression;
        self
    }

    /// The same builder, whose short writes may wait in `gatherer`. It must share nothing, since
    /// merging at a seam reads pages back.
    pub fn gathering(mut self, gatherer: Option<&Arc<Gatherer>>) -> Self {
        self.payload.levels.sink.gatherer = gatherer.cloned();
        self
    }

    /// The plain tree of `value`.
    pub fn build(
        space: &Arc<Space>,
        charset: Option<Charset>,
        room_bytes: usize,
        value: &Locator,
    ) -> Result<Draft> {
        Self::build_packed(space, charset, room_bytes, value, Packing::default())
    }

    /// The tree of `value`, with its new bytes compressed.
    pub fn build_packed(
        space: &Arc<Space>,
        charset: Option<Charset>,
        room_bytes: usize,
        value: &Locator,
        Packing { compression, converts, gatherer }: Packing<'_>,
    ) -> Result<Draft> {
        if value.len() <= room_bytes as u64 {
            let content = short_content(value, charset, compression, room_bytes)?;
            return Ok(Draft { content, holds: Holds::default(), is_mixed: false });
        }
        // A longer value is read back for its summaries.
        let gathers = value.len() <= LONGEST_GATHERED_BYTES as u64
            && !value.pieces().any(|piece| piece.is_stored_in(&space.pager));
        let builder = Self::new(space, charset, room_bytes).compressing(compression);
        let mut builder = builder.gathering(gatherer.filter(|_| gathers));
        // A literal needs no copy in the buffer. Lent bytes do, lest they change after their checksum.
        if let Some(piece @ Piece { origin: Origin::Literal(_), .. }) = value.pieces().next()
            && piece.len() == value.len()
            && builder.payload.takes_at_once(value.len())
        {
            let bytes = piece.chunk(0, usize::MAX, &mut Default::default())?;
            return builder.finish_with(Some(&bytes));
        }
        for piece in value.pieces() {
            match &piece.origin {
                Origin::Stored(stored)
                    if piece.is_stored_in(&space.pager)
                        && (!converts || stored.is_all(compression)) =>
                {
                    builder.share(stored, piece.range.clone())?;
                }
                _ => builder.copy_piece(piece)?,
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

    pub fn finish(self) -> Result<Draft> {
        self.finish_with(None)
    }

    fn finish_with(mut self, whole: Option<&[u8]>) -> Result<Draft> {
        // The top node leaves a quarter of the room, so that small appends always have a tail.
        // Blocks may take it all, since a value that fits once it is compressed needs no page.
        let is_low = self.payload.levels.top_height().is_none_or(|height| height == 0);
        let node_room_bytes = match self.payload.packs() && is_low {
            true => self.room_bytes,
            false => self.room_bytes * 3 / 4,
        };
        let tail = self.payload.finish(whole, self.room_bytes, node_room_bytes)?;
        let levels = &mut self.payload.levels;
        let node = levels.finish(node_room_bytes.min(self.room_bytes - tail.len()))?;
        let tail_char_count = count_chars(self.payload.charset, &tail, node.length_bytes())? as u16;
        self.holds.add_leases(levels.sink.leases_of(node.entries()));
        let content = Content { node, tail, tail_char_count };
        Ok(Draft { content, holds: self.holds, is_mixed: self.is_mixed })
    }

    /// A compressed tree takes runs of zeros as they are, without reading them.
    fn copy_piece(&mut self, piece: &Piece) -> Result<()> {
        let mut rest = piece.clone();
        match &piece.origin {
            _ if !self.payload.packs() => {}
            origin if origin.is_zeros() => return self.payload.push_zeros(piece.len()),
            Origin::Stored(stored) => {
                while let Some(zeros) = stored.zeros_in(rest.range.clone())? {
                    self.copy(&stored.locator().slice(rest.range.start..zeros.start))?;
                    self.payload.push_zeros(zeros.end - zeros.start)?;
                    rest.range.start = zeros.end;
                }
            }
            _ => {}
        }
        if rest.range.is_empty() { Ok(()) } else { self.copy(&rest.into()) }
    }

    /// Adds a run or a subtree of `stored`.
    fn push_shared(&mut self, stored: &Stored, height: u8, entry: Entry) -> Result<()> {
        let is_inline = matches!(entry, Entry::Inline { .. });
        self.is_mixed |= !is_inline && !stored.is_all(self.payload.compression);
        self.payload.push_shared(height, entry)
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
                    self.push_shared(stored, node.height(), entry.clone())?;
                } else {
                    let below = load_child(&stored.pages, child, node.height() - 1, Access::Lookup)
                        .map_err(located)?;
                    self.share_node(stored, &below, whole.start, range)?;
                }
                continue;
            }
            let cut = (part.start - whole.start) as usize..(part.end - whole.start) as usize;
            let run = match (entry, uncounted) {
                (Entry::Zeros { .. }, _) => {
                    self.is_mixed |= !self.payload.packs();
                    self.merge_budget_bytes = 0;
                    self.payload.push_zeros(part.end - part.start)?;
                    continue;
                }
                (Entry::Block(block), _) if part == whole && !self.merges_block(block) => {
                    match uncounted {
                        None => Some(entry.clone()),
                        Some(charset) => self.counted(stored, block, charset).map_err(located)?,
                    }
                }
                (Entry::Block(_), _) => None,
                (Entry::Extent(extent), Some(charset)) => {
                    let extent = extent.slice(cut, stored.pages.pager.page_size);
                    let bytes = read_whole_extent(&stored.pages, &extent).map_err(located)?;
                    self.is_mixed |= !stored.is_all(self.payload.compression);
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
                Some(run) => self.push_shared(stored, 0, run)?,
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
        let is_scrap = self.payload.pending_bytes() > 0
            && length_bytes <= self.payload.page_bytes() as u64 / 2;
        Ok(is_scrap || (is_near_seam && self.payload.would_merge(length_bytes)?))
    }

    /// Whether to rewrite a whole block near a seam, since it or what comes before it is short.
    fn merges_block(&mut self, block: &Block) -> bool {
        let length_bytes = u64::from(block.length_bytes);
        let (is_near_seam, is_short) =
            (self.merge_budget_bytes > 0, length_bytes < SHORT_BLOCK_BYTES);
        self.merge_budget_bytes =
            if is_short { self.merge_budget_bytes.saturating_sub(length_bytes) } else { 0 };
        let follows_short = (1..SHORT_BLOCK_BYTES).contains(&self.payload.pending_bytes());
        is_near_seam && (is_short || (follows_short && self.payload.packs()))
    }

    /// A block of other bytes as one of text, or `None` if a character crosses one of its ends.
    fn counted(&self, stored: &Stored, block: &Block, charset: Charset) -> Result<Option<Entry>> {
        let (bytes, mut block) = (read_block(&stored.pages, block)?, block.clone());
        let whole = charset.measure(&bytes);
        block.char_count = whole.chars as u32;
        let is_whole =
            whole.bytes == bytes.len() && self.payload.closing_bytes(charset, &[]).is_some();
        Ok(is_whole.then_some(Entry::Block(block)))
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

/// A value that fits in its record as it is. Compressed, it leaves more room for other records.
fn short_content(
    value: &Locator,
    charset: Option<Charset>,
    compression: Compression,
    room_bytes: usize,
) -> Result<Content> {
    let packs = compression != Compression::None;
    if packs
        && let Some(Piece { origin: Origin::Stored(stored), range }) = value.pieces().next()
        && (range.start, range.end, value.len()) == (0, stored.content.length_bytes(), range.end)
        && (stored.is_all(compression) && stored.charset == charset && !stored.content.has_pages())
        && stored.content.node.encoded_bytes() + stored.content.tail.len() <= room_bytes
    {
        return Ok(stored.content.clone());
    }
    let bytes = value.to_vec()?;
    let char_count = count_chars(charset, &bytes, 0)?;
    let packer = Packer { compression, charset, bytes: &bytes, offset: 0 };
    Ok(match if packs { packer.entry_of(&bytes, char_count)? } else { None } {
        Some(entry) => Content { node: Node::new(0, vec![entry]), ..Content::default() },
        None => Content { node: Node::default(), tail: bytes, tail_char_count: char_count as u16 },
    })
}
