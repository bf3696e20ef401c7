//! The owner counts that a commit changes, on top of the space map that it starts from.

use std::ops::Range;

use lobstore_format::{PageUse, SpaceEntry};
use rangemap::RangeMap;

use super::SpaceMap;
use crate::error::Result;

pub(super) struct CountChanges {
    base: SpaceMap,
    /// The present use of every page touched.
    pub touched: RangeMap<u64, PageUse>,
}

impl CountChanges {
    pub fn new(base: SpaceMap) -> Self {
        Self { base, touched: RangeMap::new() }
    }

    /// Divides `pages` into runs of equal use, in no order.
    pub fn uses(&self, pages: Range<u64>) -> Result<Vec<SpaceEntry>> {
        let touched = self.touched.overlapping(&pages).map(|(run, usage)| SpaceEntry {
            pages: run.start.max(pages.start)..run.end.min(pages.end),
            usage: *usage,
        });
        let mut runs: Vec<_> = touched.collect();
        for gap in self.touched.gaps(&pages) {
            runs.extend(self.base.uses(gap)?);
        }
        Ok(runs)
    }

    /// The runs whose use now differs from the base's. Most counts that an edit raises, it also
    /// lowers again, and those cost no write.
    pub fn net_changes(&self) -> Result<Vec<SpaceEntry>> {
        let mut changes = Vec::new();
        for (pages, usage) in self.touched.iter() {
            let differing =
                self.base.uses(pages.clone())?.into_iter().filter(|old| old.usage != *usage);
            changes.extend(differing.map(|old| SpaceEntry { pages: old.pages, usage: *usage }));
        }
        Ok(changes)
    }
}
