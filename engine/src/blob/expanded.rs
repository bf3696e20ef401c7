//! The blocks that a thread has expanded last.
//!
//! Short reads come back to one block again and again, through any number of locators and streams.
//! Kept with each of those, the blocks would take memory for every row that a query holds.

use std::any::Any;
use std::cell::RefCell;
use std::sync::{Arc, Weak};

use super::Chunk;
use crate::error::Result;

const KEPT_BLOCKS: usize = 4;

struct Expanded {
    /// It keeps the tree's address from reuse, and none of its pages.
    tree: Weak<dyn Any>,
    start: u64,
    bytes: Arc<Vec<u8>>,
}

thread_local! {
    /// The most recently used comes first.
    static KEPT: RefCell<Vec<Expanded>> = RefCell::default();
}

/// The block at `start` in `tree`. Unless it is kept, `expand` puts it in a buffer.
pub(super) fn expanded<T: Any>(
    tree: &Arc<T>,
    start: u64,
    expand: impl FnOnce(&mut Vec<u8>) -> Result<()>,
) -> Result<Chunk> {
    let is_wanted = |kept: &Expanded| {
        kept.start == start && std::ptr::addr_eq(kept.tree.as_ptr(), Arc::as_ptr(tree))
    };
    let taken = KEPT.try_with(|kept| {
        let mut kept = kept.borrow_mut();
        let index = kept.iter().position(is_wanted).unwrap_or(KEPT_BLOCKS - 1);
        (index < kept.len()).then(|| kept.remove(index))
    });
    let block = match taken.ok().flatten() {
        Some(kept) if is_wanted(&kept) => kept,
        oldest => {
            let unused = oldest.and_then(|oldest| Arc::into_inner(oldest.bytes));
            let mut bytes = unused.unwrap_or_default();
            expand(&mut bytes)?;
            let tree: Weak<T> = Arc::downgrade(tree);
            Expanded { tree, start, bytes: Arc::new(bytes) }
        }
    };
    let chunk = Chunk::shared(block.bytes.clone());
    let _ = KEPT.try_with(|kept| kept.borrow_mut().insert(0, block));
    Ok(chunk)
}
