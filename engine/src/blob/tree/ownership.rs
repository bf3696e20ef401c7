//! Counting the owners of a tree's pages (invariant 6).
//!
//! Building a tree never touches a count. A commit adopts each new tree and then releases each old
//! one, and both walks stop at the first page that has another owner. So a copy counts only the
//! entries of its record, and an edit only those of the pointer pages that it replaced.

use lobstore_format::{Entry, Node};

use crate::blob::read_child;
use crate::error::Result;
use crate::pages::{Commit, PageReader};

/// Makes `node` an owner of the pages that it refers to.
pub(crate) fn adopt(commit: &mut Commit<'_>, pages: &PageReader, node: &Node) -> Result<()> {
    for entry in node.entries().iter().filter(|entry| !entry.pages().is_empty()) {
        if commit.add_owner(entry.pages())?
            && let Entry::Child(child) = entry
        {
            adopt(commit, pages, &read_child(pages, child, node.height() - 1)?.0)?;
        }
    }
    Ok(())
}

/// Undoes [`adopt`]. What lies below an unreadable pointer page is left for a recount, so that a
/// damaged blob can still be deleted.
pub(crate) fn release(commit: &mut Commit<'_>, pages: &PageReader, node: &Node) -> Result<()> {
    for entry in node.entries() {
        match entry {
            Entry::Inline { .. } => {}
            Entry::Extent(extent) => commit.remove_owner(extent.pages(), extent.born)?,
            Entry::Child(child) if commit.owner_count(child.reference.page)? != 1 => {
                commit.remove_owner(entry.pages(), 0)?;
            }
            Entry::Child(child) => {
                // Giving up leaks pages until a recount, which one passing failure is not worth.
                let read = || read_child(pages, child, node.height() - 1);
                let below = read().or_else(|_| read());
                commit.root.needs_recount |= below.is_err();
                let (below, born) = below.unwrap_or_default();
                commit.remove_owner(entry.pages(), born)?;
                release(commit, pages, &below)?;
            }
        }
    }
    Ok(())
}
