//! Growing a balanced tree from left to right, out of runs and whole subtrees.
//!
//! Only the right edge is held in memory. A node is closed once nothing more can join it, and one
//! that is under a third full first takes in its left neighbour. So no edit leaves sparse pages.

use std::sync::Arc;

use lobstore_format::CHILD_BYTES;
use lobstore_format::v2::{Entry, Node};

use super::sink::Sink;
use crate::blob::read_child;
use crate::error::Result;
use crate::pages::{Holds, PageReader};

#[derive(Default)]
struct OpenNode {
    entries: Vec<Entry>,
    encoded_bytes: usize,
}

impl OpenNode {
    fn extend(&mut self, entries: impl IntoIterator<Item = Entry>) {
        for entry in entries {
            self.encoded_bytes += entry.encoded_bytes();
            self.entries.push(entry);
        }
    }

    fn pop(&mut self) -> Option<Entry> {
        self.entries.pop().inspect(|entry| self.encoded_bytes -= entry.encoded_bytes())
    }
}

pub(super) struct Levels {
    pub sink: Sink,
    pub pages: Arc<PageReader>,
    /// The open node of each height. A lower one lies to the right of a higher one.
    open: Vec<OpenNode>,
}

impl Levels {
    pub fn new(sink: Sink) -> Self {
        let pages = PageReader::of_drafts(&sink.space.pager, Holds::default());
        Self { sink, pages, open: Vec::new() }
    }

    fn at(&mut self, height: u8) -> &mut OpenNode {
        let index = usize::from(height);
        self.open.resize_with(self.open.len().max(index + 1), OpenNode::default);
        &mut self.open[index]
    }

    pub fn top_height(&self) -> Option<u8> {
        self.open.iter().rposition(|node| !node.entries.is_empty()).map(|index| index as u8)
    }

    fn is_sparse(&self, height: u8) -> bool {
        self.open[usize::from(height)].encoded_bytes < self.sink.page_size().body_bytes() / 3
    }

    /// Whether an entry for a node of `height` can be pushed without closing a sparse node. If
    /// not, push what lies below it instead.
    pub fn accepts(&self, height: u8) -> bool {
        self.top_height()
            .is_none_or(|top| top >= height || (top + 1 == height && !self.is_sparse(top)))
    }

    /// Adds an entry that belongs in a node of `height`.
    pub fn push(&mut self, height: u8, entry: Entry) -> Result<()> {
        (0..height).try_for_each(|lower| self.close(lower))?;
        self.add(height, entry)
    }

    fn add(&mut self, height: u8, entry: Entry) -> Result<()> {
        let room_bytes = self.sink.page_size().body_bytes();
        let node = self.at(height);
        node.extend([entry]);
        // Half a page stays behind, so that the last node of a height is not sparse.
        if node.encoded_bytes > room_bytes * 3 / 2 {
            let mut rest = Vec::new();
            while node.encoded_bytes > room_bytes {
                rest.extend(node.pop());
            }
            let full = std::mem::take(node);
            node.extend(rest.into_iter().rev());
            self.write(height, full)?;
        }
        Ok(())
    }

    fn write(&mut self, height: u8, node: OpenNode) -> Result<()> {
        let children = self.sink.write_pointers(height, node.entries)?;
        children.into_iter().try_for_each(|child| self.add(height + 1, child))
    }

    fn close(&mut self, height: u8) -> Result<()> {
        if self.at(height).entries.is_empty() {
            return Ok(());
        }
        if self.is_sparse(height) {
            self.reopen_left(height)?;
        }
        let node = std::mem::take(self.at(height));
        self.write(height, node)
    }

    /// Puts the entries of its left neighbour, if it has one, in front of the open node's.
    fn reopen_left(&mut self, height: u8) -> Result<()> {
        if self.top_height().is_none_or(|top| top <= height) {
            return Ok(());
        }
        if self.at(height + 1).entries.is_empty() {
            self.reopen_left(height + 1)?;
        }
        if let Some(Entry::Child(child)) = self.at(height + 1).pop() {
            let (neighbour, _) = read_child(&self.pages, &child, height)?;
            let own = std::mem::take(self.at(height));
            self.at(height).extend(neighbour.entries().iter().cloned().chain(own.entries));
        }
        Ok(())
    }

    /// The last runs of payload so far, at least one if there are any.
    pub fn last_runs(&mut self) -> Result<&[Entry]> {
        if self.at(0).entries.is_empty() {
            self.reopen_left(0)?;
        }
        Ok(&self.at(0).entries)
    }

    /// Takes back the last of [`Levels::last_runs`].
    pub fn pop_run(&mut self) {
        self.at(0).pop();
    }

    /// About the room that the top node would take in the record, if the tree ended here.
    pub fn top_bytes(&self) -> usize {
        match self.top_height() {
            None => 0,
            Some(0) => self.open[0].encoded_bytes,
            Some(top) => self.open[usize::from(top)].encoded_bytes + 2 * CHILD_BYTES,
        }
    }

    /// Ends the tree. Its top node takes `room_bytes` at most, and is no taller than it must be.
    pub fn finish(&mut self, room_bytes: usize) -> Result<Node> {
        let mut height = 0;
        while self.top_height().is_some_and(|top| height < top) {
            self.close(height)?;
            height += 1;
        }
        let mut top = Node::new(height, std::mem::take(self.at(height)).entries);
        while let [Entry::Child(only)] = top.entries() {
            let (below, _) = read_child(&self.pages, only, top.height() - 1)?;
            if below.encoded_bytes() > room_bytes {
                break;
            }
            top = below;
        }
        self.sink.fit(top, room_bytes)
    }
}
