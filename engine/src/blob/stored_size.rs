//! What a value's bytes take in the store, found without reading them.

use std::collections::HashMap;
use std::ops::Range;

use lobstore_format::v2::{Content, Entry, Node};
use lobstore_format::{Child, Compression};

use super::entries::read_child;
use super::{Locator, Origin};
use crate::error::Result;
use crate::pages::PageReader;

/// Adds up stored bytes. It opens a subtree once, however often that is shared.
#[derive(Default)]
pub(crate) struct StoredSizes(HashMap<(Child, u8), u64>);

impl StoredSizes {
    /// A part of a block counts for its share of it.
    pub fn of_content(
        &mut self,
        pages: &PageReader,
        content: &Content,
        range: Range<u64>,
    ) -> Result<u64> {
        let tail_bytes = range.end.saturating_sub(content.node.length_bytes().max(range.start));
        Ok(self.of_node(pages, &content.node, range)? + tail_bytes)
    }

    fn of_node(&mut self, pages: &PageReader, node: &Node, range: Range<u64>) -> Result<u64> {
        let mut sum = 0;
        for (start, entry) in node.placed_entries() {
            let length_bytes = entry.length_bytes();
            let within = |offset: u64| offset.saturating_sub(start).min(length_bytes);
            let part = within(range.start)..within(range.end);
            sum += match entry {
                _ if part.is_empty() => 0,
                Entry::Zeros { .. } => 0,
                Entry::Block(block) => {
                    (block.stored_bytes() as u64 * (part.end - part.start)).div_ceil(length_bytes)
                }
                Entry::Child(child) => self.of_child(pages, child, node.height() - 1, part)?,
                _ => part.end - part.start,
            };
        }
        Ok(sum)
    }

    fn of_child(
        &mut self,
        pages: &PageReader,
        child: &Child,
        height: u8,
        range: Range<u64>,
    ) -> Result<u64> {
        let is_whole = range == (0..child.length_bytes);
        if let Some(known) = self.0.get(&(*child, height)).filter(|_| is_whole) {
            return Ok(*known);
        }
        let sum = self.of_node(pages, &read_child(pages, child, height)?.0, range)?;
        self.0.extend(is_whole.then_some(((*child, height), sum)));
        Ok(sum)
    }
}

/// The bytes of `value` as they are stored. What is not stored counts in full.
pub(crate) fn stored_bytes(value: &Locator) -> Result<u64> {
    let sizes = value.pieces().map(|piece| match &piece.origin {
        Origin::Stored(stored) if !stored.is_all(Compression::None) => StoredSizes::default()
            .of_content(&stored.pages, &stored.content, piece.range.clone())
            .map_err(|error| stored.locate(error, piece.range.clone())),
        _ => Ok(piece.len()),
    });
    sizes.sum()
}
