//! Reading a stored blob: from an offset, down the tree, to verified payload.

use std::ops::Range;
use std::sync::Arc;

use lobstore_format::v2::{Content, Entry, Node};
use lobstore_format::{Compression, MAX_EXTENT_BYTES, ValueSettings};

use super::bookmark::{Bookmark, Leaf};
use super::entries::{load_child, read_block_into, read_extent};
use super::expanded::expanded;
use super::zeros::zero_chunk;
use super::{Chunk, Label};
use crate::charset::Charset;
use crate::error::{Damage, Error, Result};
use crate::pages::{Access, PageReader};

/// One tree in a store, with the means to read it.
pub(crate) struct Stored {
    pub content: Content,
    pub pages: Arc<PageReader>,
    /// The character set that the tree's character counts are in.
    pub charset: Option<Charset>,
    /// What errors call the blob.
    pub label: Option<Label>,
    /// Those of its record.
    pub settings: ValueSettings,
    /// Whether some runs were stored under another compression than that of `settings`.
    pub is_mixed: bool,
    pub summaries: Option<Box<lobstore_format::v2::Summaries>>,
}

/// A run of whole characters in a text blob, 256 KiB at most.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Span {
    pub bytes: Range<u64>,
    pub chars: Range<u64>,
}

impl Span {
    /// Halves a long run of zeros, whose characters are all alike, down to the part that is reached.
    fn narrowed(mut self, is_reached: &dyn Fn(&Span) -> bool) -> Self {
        loop {
            let (bytes, chars) =
                (self.bytes.end - self.bytes.start, self.chars.end - self.chars.start);
            if bytes <= MAX_EXTENT_BYTES as u64 || chars < 2 {
                return self;
            }
            let middle =
                (self.bytes.start + chars / 2 * (bytes / chars), self.chars.start + chars / 2);
            let first =
                Self { bytes: self.bytes.start..middle.0, chars: self.chars.start..middle.1 };
            match is_reached(&first) {
                true => self = first,
                false => (self.bytes.start, self.chars.start) = middle,
            }
        }
    }
}

impl Stored {
    pub fn char_count(&self) -> u64 {
        self.content.node.char_count() + u64::from(self.content.tail_char_count)
    }

    /// Whether every run was stored under `compression`.
    pub fn is_all(&self, compression: Compression) -> bool {
        !self.is_mixed && self.settings.compression() == compression
    }

    /// The bytes from `offset` on: about `want_bytes`, rounded up to the end of a page or a block.
    pub(super) fn chunk(
        self: &Arc<Self>,
        offset: u64,
        want_bytes: usize,
        bookmark: &mut Bookmark,
    ) -> Result<Chunk> {
        if !bookmark.leaf.as_ref().is_some_and(|leaf| leaf.holds(self, offset)) {
            bookmark.leaf = self.leaf_at(offset, bookmark.access(want_bytes))?;
        }
        bookmark.look_ahead(&self.pages, offset);
        let access = bookmark.access(want_bytes);
        let (node, base) =
            bookmark.leaf.as_ref().map_or((&self.content.node, 0), |leaf| (&leaf.node, leaf.start));
        let rest_of = |bytes: &[u8], start: u64| {
            Ok(Chunk::owned(bytes.get((offset - start) as usize..).unwrap_or_default().to_vec()))
        };
        match node.entry_at(offset - base).map(|(start, entry)| (base + start, entry)) {
            Some((start, Entry::Inline { bytes, .. })) => rest_of(bytes, start),
            Some((start, Entry::Extent(extent))) => {
                let chunk =
                    read_extent(&self.pages, extent, (offset - start) as usize, want_bytes, access);
                chunk.map_err(|error| {
                    let page_bytes = self.pages.pager.page_size.offset_of(1);
                    let into_page = (offset - start + u64::from(extent.skip_bytes)) % page_bytes;
                    let end = (offset + page_bytes - into_page)
                        .min(start + u64::from(extent.length_bytes));
                    self.locate(error, offset.saturating_sub(into_page).max(start)..end)
                })
            }
            Some((start, Entry::Block(block))) => {
                self.pages.pager.check_process()?;
                let residency = &mut bookmark.residency;
                expanded(self, start, |out| {
                    read_block_into(&self.pages, block, access, residency, out)
                })
                .map(|bytes| bytes.narrowed((offset - start) as usize..usize::MAX))
                .map_err(|e| self.locate(e, start..start + u64::from(block.length_bytes)))
            }
            Some((start, Entry::Zeros { length_bytes, .. })) => {
                Ok(zero_chunk(start + length_bytes - offset))
            }
            // The descent has passed every child, so this is beyond the tree.
            _ => rest_of(&self.content.tail, node.length_bytes()),
        }
    }

    /// The pointer page that lists the run at `offset`, or `None` if the record does.
    fn leaf_at(self: &Arc<Self>, offset: u64, access: Access) -> Result<Option<Leaf>> {
        let (mut lowest, mut start) = (None::<Arc<Node>>, 0);
        loop {
            let node = lowest.as_deref().unwrap_or(&self.content.node);
            let Some((skipped, Entry::Child(child))) = node.entry_at(offset - start) else {
                return Ok(lowest
                    .map(|node| Leaf::new(self.clone(), self.pages.pager.page_size, node, start)));
            };
            start += skipped;
            let below = load_child(&self.pages, child, node.height() - 1, access);
            lowest = Some(below.map_err(|e| self.locate(e, start..start + child.length_bytes))?);
        }
    }

    /// The first run of zeros in `range` that is stored as one, clipped to it. It reads no payload.
    pub fn zeros_in(&self, range: Range<u64>) -> Result<Option<Range<u64>>> {
        match self.is_all(Compression::None) {
            true => Ok(None),
            false => self.zeros_below(&self.content.node, 0, &range),
        }
    }

    fn zeros_below(
        &self,
        node: &Node,
        base: u64,
        range: &Range<u64>,
    ) -> Result<Option<Range<u64>>> {
        for (start, entry) in node.placed_entries() {
            let whole = base + start..base + start + entry.length_bytes();
            let part = whole.start.max(range.start)..whole.end.min(range.end);
            let found = match entry {
                _ if part.is_empty() => None,
                Entry::Zeros { .. } => Some(part),
                Entry::Child(child) => {
                    let below = load_child(&self.pages, child, node.height() - 1, Access::Scan);
                    let below = below.map_err(|error| self.locate(error, whole.clone()))?;
                    self.zeros_below(&below, whole.start, range)?
                }
                _ => None,
            };
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }

    /// Says which blob, and which of its bytes, an error affects.
    pub(super) fn locate(&self, error: Error, bytes: Range<u64>) -> Error {
        let blob = self.label.as_ref().map(Label::to_string);
        match (error.damage(), blob) {
            (Some(damage), _) if damage.bytes.is_some() => error,
            (Some(damage), blob) => {
                let damage = Damage { blob, bytes: Some(bytes), ..damage.clone() };
                Error::damaged(damage, &self.pages.pager.name)
            }
            (None, Some(blob)) => error.context(format_args!("blob {blob}, bytes {bytes:?}")),
            (None, None) => error,
        }
    }

    /// The run that holds a byte; past the end, the tail, which may be empty. It reads no payload.
    pub fn span_at_byte(&self, offset: u64) -> Result<Span> {
        self.span_below(&self.content.node, (0, 0), &|span| offset < span.bytes.end)
    }

    /// The run that holds a character; past the end, the tail. It reads no payload.
    pub fn span_at_char(&self, index: u64) -> Result<Span> {
        self.span_below(&self.content.node, (0, 0), &|span| index < span.chars.end)
    }

    fn span_below(
        &self,
        node: &Node,
        (mut offset, mut index): (u64, u64),
        is_reached: &dyn Fn(&Span) -> bool,
    ) -> Result<Span> {
        for entry in node.entries() {
            let (end_offset, end_index) =
                (offset + entry.length_bytes(), index + entry.char_count());
            let span = Span { bytes: offset..end_offset, chars: index..end_index };
            if is_reached(&span) {
                let Entry::Child(child) = entry else { return Ok(span.narrowed(is_reached)) };
                let below = load_child(&self.pages, child, node.height() - 1, Access::Lookup);
                let below = below.map_err(|error| self.locate(error, span.bytes))?;
                return self.span_below(&below, (offset, index), is_reached);
            }
            (offset, index) = (end_offset, end_index);
        }
        Ok(Span { bytes: offset..self.content.length_bytes(), chars: index..self.char_count() })
    }
}
