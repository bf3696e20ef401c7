//! One commit, pinned for reading.

use std::sync::Arc;

use lobstore_format::Root;

use super::pins::Pin;
use super::{PageReader, Pager, Roots};
use crate::error::Result;

pub(crate) struct View {
    pub root: Root,
    pub pages: Arc<PageReader>,
}

impl View {
    /// The caller makes sure that no writer has gone past `root`.
    pub(super) fn new(pager: &Arc<Pager>, root: Root) -> Result<Arc<Self>> {
        let pages = PageReader::of_commit(pager, root.page_count, Pin::new(pager, root.commit)?)?;
        Ok(Arc::new(Self { root, pages }))
    }

    /// Pins the newest commit while another process may be writing. `roots` is a recent reading.
    pub fn pin_newest(pager: &Arc<Pager>, mut roots: Roots) -> Result<Arc<Self>> {
        loop {
            let view = Self::new(pager, roots.newest)?;
            // A writer looks for pins only after it has written a newer root. If there is none
            // yet, it will find ours (invariant 4).
            roots = pager.roots()?;
            if roots.newest == view.root {
                return Ok(view);
            }
        }
    }

    /// The same commit, read with positional reads and nothing remembered from earlier ones.
    pub fn unmapped(&self) -> Arc<Self> {
        Arc::new(Self { root: self.root, pages: self.pages.unmapped() })
    }

    pub fn pager(&self) -> &Arc<Pager> {
        &self.pages.pager
    }
}
