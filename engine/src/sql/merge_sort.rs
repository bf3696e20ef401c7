//! Sorting by a comparison that can fail.

use std::cmp::Ordering;

use crate::error::Result;
use crate::progress::Progress;

/// A stable merge sort. The standard one has no way to stop at a comparison that fails to read.
pub fn sort_by<T>(
    mut items: Vec<T>,
    order: &impl Fn(&T, &T) -> Result<Ordering>,
) -> Result<Vec<T>> {
    if items.len() < 2 {
        return Ok(items);
    }
    Progress::step(0)?;
    let mut merged = Vec::with_capacity(items.len());
    let mut later = sort_by(items.split_off(items.len() / 2), order)?.into_iter().peekable();
    let mut earlier = sort_by(items, order)?.into_iter().peekable();
    while let (Some(first), Some(second)) = (earlier.peek(), later.peek()) {
        merged.extend(if order(first, second)?.is_le() { earlier.next() } else { later.next() });
    }
    merged.extend(earlier.chain(later));
    Ok(merged)
}
