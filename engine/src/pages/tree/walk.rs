//! Visiting every page of a tree, with every structural rule checked.

use std::collections::HashSet;

use lobstore_format::PageRef;

use super::Tree;
use crate::error::Result;

/// One page of a walk.
pub(crate) struct Visit<'a> {
    pub page: u64,
    /// The lowest key that belongs below the page.
    pub lower: &'a [u8],
    /// The lowest key after those, if there is one.
    pub upper: Option<&'a [u8]>,
    /// A leaf's cells, none for a branch, or why the page and all below it cannot be used.
    pub cells: Result<&'a [(&'a [u8], &'a [u8])]>,
}

impl Tree {
    /// Visits parents before children, in key order. Only an error from `visit` ends the walk.
    pub fn walk(&self, visit: &mut dyn FnMut(Visit<'_>) -> Result<()>) -> Result<()> {
        let Some(top) = self.top else { return Ok(()) };
        Walk { tree: self, visit, branches: HashSet::new() }.page(top, None, &[], None)
    }
}

struct Walk<'a> {
    tree: &'a Tree,
    visit: &'a mut dyn FnMut(Visit<'_>) -> Result<()>,
    /// A branch reached twice would multiply the work below it.
    branches: HashSet<u64>,
}

impl Walk<'_> {
    fn page(
        &mut self,
        reference: PageRef,
        height: Option<u8>,
        lower: &[u8],
        upper: Option<&[u8]>,
    ) -> Result<()> {
        let (tree, number) = (self.tree, reference.page);
        let pager = &tree.pages.pager;
        let page = tree.load(reference, height);
        let contents = page.as_ref().map_err(Clone::clone).and_then(|page| {
            let cells = tree.checked(page, |cells| cells.all())?;
            let is_inside = |key: &[u8]| lower <= key && upper.is_none_or(|upper| key < upper);
            if !cells.iter().all(|(key, _)| is_inside(key)) {
                return Err(pager.damaged(number, "a key lies outside its parent's bounds"));
            }
            let Some(child_height) = page.header.height.checked_sub(1) else {
                return Ok((cells, 0, Vec::new()));
            };
            if !self.branches.insert(number) {
                return Err(pager.damaged(number, "the page has two parents"));
            }
            let child = |(key, value)| PageRef::decode(value).map(|child| (key, child));
            let children = cells.into_iter().map(child).collect::<Result<_, _>>();
            Ok((Vec::new(), child_height, children.map_err(pager.malformed(number))?))
        });
        let cells = contents.as_ref().map(|(cells, ..)| cells.as_slice()).map_err(Clone::clone);
        (self.visit)(Visit { page: number, lower, upper, cells })?;

        let Ok((_, child_height, children)) = contents else { return Ok(()) };
        for (index, (key, child)) in children.iter().enumerate() {
            let next_key = children.get(index + 1).map(|(key, _)| *key);
            self.page(*child, Some(child_height), key, next_key.or(upper))?;
        }
        Ok(())
    }
}
