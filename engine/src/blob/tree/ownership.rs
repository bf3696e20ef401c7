//! Counting the owners of a tree's pages (invariant 6).
//!
//! Building a tree never touches a count. A commit adopts each new tree and then releases each old
//! one, and both walks stop at the first page that has another owner. So a copy counts only the
//! entries of its record, and an edit only those of the pointer pages that it replaced.

use lobstore_format::v2::{Entry, Node};

use crate::blob::read_child;
use crate::error::Result;
use crate::pages::{Commit, PageReader};

/// Makes `node` an owner of the pages that it refers to. Every new entry passes here, so this is
/// also where the store comes to require its feature.
pub(crate) fn adopt(commit: &mut Commit<'_>, pages: &PageReader, node: &Node) -> Result<()> {
    for entry in node.entries() {
        commit.root.required_features |= entry.features();
    }
    for (owned, _, entry) in node.owned_pages() {
        if commit.add_owner(owned)?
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
    for (owned, born, entry) in node.owned_pages() {
        match entry {
            Entry::Child(child) if commit.owner_count(owned.start)? == 1 => {
                // Giving up leaks pages until a recount, which one passing failure is not worth.
                let read = || read_child(pages, child, node.height() - 1);
                let below = read().or_else(|_| read());
                commit.root.needs_recount |= below.is_err();
                let (below, born) = below.unwrap_or_default();
                commit.remove_owner(owned, born)?;
                release(commit, pages, &below)?;
            }
            _ => commit.remove_owner(owned, born)?,
        }
    }
    Ok(())
}
