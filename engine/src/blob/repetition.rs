//! Telling a value that is far longer than what is stored of it, and so far too long to read.

use std::collections::HashSet;
use std::ops::Range;

use lobstore_format::v2::{Entry, Node};

use super::entries::read_child;
use super::{Locator, Origin};
use crate::pages::PageReader;

/// A shorter value is quickly read.
const SHORTEST_BYTES: u64 = 16 << 20;
/// How many times longer a value must be than its different runs.
const LEAST_FOLD: u64 = 256;
/// It bounds the time and memory of the question.
const MOST_ENTRIES: usize = 128 << 10;

struct Tally {
    seen: HashSet<Entry>,
    entry_count: usize,
    left_bytes: u64,
}

impl Tally {
    /// `None` once there is too much that differs, or if the tree cannot be read.
    fn add(
        &mut self,
        pages: &PageReader,
        node: &Node,
        base: u64,
        range: &Range<u64>,
    ) -> Option<()> {
        for (start, entry) in node.placed_entries() {
            let whole = base + start..base + start + entry.length_bytes();
            if whole.end <= range.start || range.end <= whole.start {
                continue;
            }
            self.entry_count += 1;
            let is_inside = range.start <= whole.start && whole.end <= range.end;
            match entry {
                _ if self.entry_count > MOST_ENTRIES => return None,
                Entry::Zeros { .. } => {}
                _ if is_inside && !self.seen.insert(entry.clone()) => {}
                Entry::Child(child) => {
                    let (below, _) = read_child(pages, child, node.height() - 1).ok()?;
                    self.add(pages, &below, whole.start, range)?;
                }
                _ => self.left_bytes = self.left_bytes.checked_sub(entry.length_bytes())?,
            }
        }
        Some(())
    }
}

/// If nearly all of a long stored value is runs of zeros, or parts that it shares with itself:
/// the length of the rest. It reads no payload, and of any other value few pointer pages.
pub(crate) fn unrepeated_bytes(value: &Locator) -> Option<u64> {
    let allowed_bytes = (value.len() >= SHORTEST_BYTES).then(|| value.len() / LEAST_FOLD)?;
    let mut tally = Tally { seen: HashSet::new(), entry_count: 0, left_bytes: allowed_bytes };
    for piece in value.pieces() {
        let Origin::Stored(stored) = &piece.origin else { return None };
        tally.add(&stored.pages, &stored.content.node, 0, &piece.range)?;
    }
    Some(allowed_bytes - tally.left_bytes)
}
