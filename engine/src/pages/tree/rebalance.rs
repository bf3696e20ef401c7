//! Merging changed pages that are nearly empty, and splitting those that outgrew a page.

use super::TreeEdit;
use super::edit::Loader;
use super::open_page::{Key, Link, OpenPage};

impl TreeEdit {
    /// An emptied tree is left with no page.
    pub fn merge_sparse(&mut self) {
        while let Some(Link::Changed(top)) = &mut self.top {
            merge_children(top, &mut self.loader);
            if top.children.len() > 1 || !top.cells.is_empty() {
                break;
            }
            self.top = top.children.pop().map(|(_, only_child)| only_child);
        }
    }

    /// It never lowers the count of changed pages.
    pub fn split_full(&mut self) {
        let room_bytes = self.loader.tree.pages.pager.page_size.body_bytes();
        while let Some(Link::Changed(top)) = &mut self.top {
            let siblings = split(top, room_bytes);
            if siblings.is_empty() {
                break;
            }
            let first = std::mem::take(top);
            (top.height, top.grows_at_end) = (first.height + 1, first.grows_at_end);
            top.children.push((Key::new(), Link::Changed(first)));
            top.children.extend(siblings);
        }
    }
}

fn merge_children(branch: &mut OpenPage, loader: &mut Loader) {
    let sparse_bytes = loader.tree.pages.pager.page_size.body_bytes() / 3;
    let height = branch.height.checked_sub(1);
    let mut index = 0;
    while let Some((_, link)) = branch.children.get_mut(index) {
        let mut is_sparse = false;
        if let Link::Changed(child) = link {
            merge_children(child, loader);
            is_sparse = child.has_shrunk && child.sizes().sum::<usize>() < sparse_bytes;
        }
        let left_index = index.min(branch.children.len().saturating_sub(2));
        // An unreadable neighbour must not stop a change that does not need it.
        if is_sparse
            && let [(_, left), (_, right), ..] = &mut branch.children[left_index..]
            && let Ok(left) = loader.open(left, height)
            && let Ok(right) = loader.open(right, height)
        {
            left.cells.append(&mut right.cells);
            left.children.append(&mut right.children);
            (left.has_shrunk, left.grows_at_end) = (true, false);
            branch.children.remove(left_index + 1);
            branch.has_shrunk = true;
            index = left_index;
        } else {
            index += 1;
        }
    }
}

/// Makes `open` and all below it fit a page. Returns its new right siblings.
fn split(open: &mut OpenPage, room_bytes: usize) -> Vec<(Key, Link)> {
    for (lower, mut link) in std::mem::take(&mut open.children) {
        let siblings = match &mut link {
            Link::Changed(child) => split(child, room_bytes),
            Link::Stored(_) => Vec::new(),
        };
        open.children.push((lower, link));
        open.children.extend(siblings);
    }
    let sizes: Vec<usize> = open.sizes().collect();
    let starts = split_points(&sizes, room_bytes, !open.grows_at_end);
    let mut siblings = Vec::with_capacity(starts.len());
    for start in starts.into_iter().rev() {
        let mut sibling = OpenPage { height: open.height, ..OpenPage::default() };
        let lower = if open.height == 0 {
            sibling.cells = open.cells.split_off(start);
            separator(&open.cells[start - 1].0, &sibling.cells[0].0)
        } else {
            sibling.children = open.children.split_off(start);
            sibling.children[0].0.clone()
        };
        siblings.push((lower, Link::Changed(Box::new(sibling))));
    }
    siblings.reverse();
    siblings
}

/// The shortest key that is above `before` and not above `after`.
fn separator(before: &[u8], after: &[u8]) -> Key {
    let common = before.iter().zip(after).take_while(|(a, b)| a == b).count();
    after.iter().take(common + 1).copied().collect()
}

/// The indexes at which to cut items of these sizes into pages that are about equally full.
pub(crate) fn split_evenly(sizes: &[usize], room_bytes: usize) -> Vec<usize> {
    split_points(sizes, room_bytes, true)
}

fn split_points(sizes: &[usize], room_bytes: usize, is_even: bool) -> Vec<usize> {
    let target_for = |left_bytes: usize| match left_bytes.div_ceil(room_bytes) {
        page_count @ 2.. if is_even => left_bytes / page_count,
        _ => room_bytes,
    };
    let mut left_bytes = sizes.iter().sum();
    let (mut starts, mut used_bytes, mut target_bytes) = (Vec::new(), 0, target_for(left_bytes));
    for (index, size) in sizes.iter().enumerate() {
        if used_bytes > 0 && (used_bytes >= target_bytes || used_bytes + size > room_bytes) {
            starts.push(index);
            (used_bytes, target_bytes) = (0, target_for(left_bytes));
        }
        used_bytes += size;
        left_bytes -= size;
    }
    starts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_split_is_even_unless_the_page_grows_at_its_end() {
        assert_eq!(split_points(&[10; 12], 100, true), [6]);
        assert_eq!(split_points(&[10; 12], 100, false), [10]);
        assert_eq!(split_points(&[10; 10], 100, true), [0; 0]);
        assert_eq!(split_points(&[60, 60, 60], 100, true), [1, 2]);
    }

    #[test]
    fn a_separator_is_the_shortest_key_between_two() {
        assert_eq!(separator(b"photos/cat", b"photos/dog"), b"photos/d");
        assert_eq!(separator(b"log", b"log.1"), b"log.");
    }
}
