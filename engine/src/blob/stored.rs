//! Reading a stored blob: from an offset, down the tree, to verified payload.

use std::ops::Range;
use std::sync::Arc;

use lobstore_format::{Content, Entry, Node};

use super::bookmark::{Bookmark, Leaf};
use super::entries::{load_child, read_extent};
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
}

/// A run of whole characters in a text blob, 256 KiB at most.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Span {
    pub bytes: Range<u64>,
    pub chars: Range<u64>,
}

impl Stored {
    pub fn char_count(&self) -> u64 {
        self.content.node.char_count() + u64::from(self.content.tail_char_count)
    }

    /// The bytes from `offset` on: about `want_bytes`, rounded up to the end of a page.
    pub(super) fn chunk(
        self: &Arc<Self>,
        offset: u64,
        want_bytes: usize,
        bookmark: &mut Bookmark,
    ) -> Result<Chunk> {
        if !bookmark.leaf.as_ref().is_some_and(|leaf| leaf.holds(self, offset)) {
            bookmark.leaf = self.leaf_at(offset, bookmark.access(want_bytes))?;
        }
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
                let Entry::Child(child) = entry else { return Ok(span) };
                let below = load_child(&self.pages, child, node.height() - 1, Access::Lookup);
                let below = below.map_err(|error| self.locate(error, span.bytes))?;
                return self.span_below(&below, (offset, index), is_reached);
            }
            (offset, index) = (end_offset, end_index);
        }
        Ok(Span { bytes: offset..self.content.length_bytes(), chars: index..self.char_count() })
    }
}
