//! The pages of a draft.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::Space;

/// A run of pages set aside for writing. The file records nothing of it, so a crash frees it; and
/// so does dropping it, unless a commit has adopted the pages.
pub(crate) struct Lease {
    pub(super) space: Arc<Space>,
    pub pages: Range<u64>,
    /// No commit before this one can reach the pages.
    pub born: u64,
    /// The drafts that a pointer page in this lease refers to.
    pub(super) children: OnceLock<Vec<Arc<Lease>>>,
}

impl Lease {
    /// Keeps `children` for as long as this lease, whose page is written once.
    pub fn hold(&self, children: Vec<Arc<Lease>>) {
        self.children.get_or_init(|| children);
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.space.end_lease(&self.pages);
    }
}
