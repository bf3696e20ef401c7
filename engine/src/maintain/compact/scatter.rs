//! Finding the long values that lie all over the file, where a scan of them is slow.

use std::collections::HashSet;
use std::ops::Range;

use lobstore_format::v2::{Entry, Node, Record};
use rangemap::RangeSet;

use crate::blob::read_child;
use crate::catalog;
use crate::error::Result;
use crate::pages::View;

/// Compaction itself leaves a few jumps, where one pass ends and the next begins.
const HARMLESS_JUMPS: u64 = 8;
/// With runs of this many pages on average, the kernel reads ahead nearly as well as with one.
const LONG_RUN_PAGES: u64 = 256;
/// At most this many pages are moved for each one of a scattered value.
const MOVED_PER_SCATTERED: u64 = 8;

/// The page from which on the file is worth writing anew, to put its scattered values in order.
pub(super) fn scattered_from(view: &View) -> Result<Option<u64>> {
    let pager = view.pager();
    let mut layout = Layout { view, payload: RangeSet::new(), pointers: HashSet::new() };
    let mut scattered = Vec::new();
    catalog::tree_of(view).walk(&mut |visit| {
        for (_, record) in visit.cells? {
            let record = Record::decode(record, pager.page_size);
            let mut path = Path::default();
            layout.follow(&record.map_err(pager.malformed(visit.page))?.data.node, &mut path)?;
            if path.is_scattered() {
                scattered.extend(path.lowest_page.map(|page| (page, path.page_count)));
            }
        }
        Ok(())
    })?;
    scattered.sort_unstable();
    let (mut scattered_count, mut boundary) = (0, None);
    for (page, page_count) in scattered.into_iter().rev() {
        scattered_count += page_count;
        if view.root.page_count.saturating_sub(page) <= MOVED_PER_SCATTERED * scattered_count {
            boundary = Some(page);
        }
    }
    Ok(boundary)
}

/// The pages met so far. A shared page counts for its first owner, beside whose others it would be put.
struct Layout<'a> {
    view: &'a View,
    payload: RangeSet<u64>,
    pointers: HashSet<u64>,
}

impl Layout<'_> {
    fn follow(&mut self, node: &Node, path: &mut Path) -> Result<()> {
        for entry in node.entries() {
            if let Entry::Child(child) = entry
                && self.pointers.insert(child.reference.page)
            {
                path.pointer_count += 1;
                self.follow(&read_child(&self.view.pages, child, node.height() - 1)?.0, path)?;
            }
            for extent in entry.extents() {
                self.payload.gaps(&extent.pages()).for_each(|pages| path.visit(pages));
                self.payload.insert(extent.pages());
            }
        }
        Ok(())
    }
}

/// The way of a scan through the payload pages of one value.
#[derive(Default)]
struct Path {
    page_count: u64,
    lowest_page: Option<u64>,
    next_page: Option<u64>,
    jump_count: u64,
    /// Each of these may lie between two runs.
    pointer_count: u64,
}

impl Path {
    fn visit(&mut self, pages: Range<u64>) {
        self.page_count += pages.end - pages.start;
        self.lowest_page = Some(self.lowest_page.map_or(pages.start, |low| low.min(pages.start)));
        let expected = self.next_page.replace(pages.end);
        self.jump_count += u64::from(expected.is_some_and(|page| page != pages.start));
    }

    fn is_scattered(&self) -> bool {
        let jump_count = self.jump_count.saturating_sub(self.pointer_count);
        jump_count > HARMLESS_JUMPS.max(self.page_count / LONG_RUN_PAGES)
    }
}
