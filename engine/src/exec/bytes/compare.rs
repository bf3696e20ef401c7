//! Equality and order.

use std::cmp::Ordering;
use std::ops::ControlFlow;

use crate::blob::Locator;
use crate::error::Result;
use crate::pages::Chunk;

/// Reads no further than the shorter value reaches.
pub(in crate::exec) fn compare(left: &Locator, right: &Locator) -> Result<Ordering> {
    let starts = (left.slice(..right.len()), right.slice(..left.len()));
    Ok(compare_chunks(starts.0.chunks(), starts.1.chunks())?.then(left.len().cmp(&right.len())))
}

pub(in crate::exec) fn equals(left: &Locator, right: &Locator) -> Result<bool> {
    Ok(left.len() == right.len() && compare(left, right)?.is_eq())
}

pub(in crate::exec) fn starts_with(value: &Locator, prefix: &Locator) -> Result<bool> {
    equals(&value.slice(..prefix.len()), prefix)
}

pub(in crate::exec) fn ends_with(value: &Locator, suffix: &Locator) -> Result<bool> {
    equals(&value.slice(value.len().saturating_sub(suffix.len())..), suffix)
}

/// Orders two streams whose chunks are not empty.
pub(in crate::exec) fn compare_chunks(
    left: impl Iterator<Item = Result<Chunk>>,
    right: impl Iterator<Item = Result<Chunk>>,
) -> Result<Ordering> {
    zip_chunks(left, right, |left, right| match left.cmp(right) {
        Ordering::Equal => ControlFlow::Continue(()),
        order => ControlFlow::Break(order),
    })
}

/// Shows `visit` runs of equal length from two streams. Returns what it breaks with, or else the
/// order of the streams' lengths.
pub(super) fn zip_chunks(
    mut left: impl Iterator<Item = Result<Chunk>>,
    mut right: impl Iterator<Item = Result<Chunk>>,
    mut visit: impl FnMut(&[u8], &[u8]) -> ControlFlow<Ordering>,
) -> Result<Ordering> {
    fn after(
        chunk: Chunk,
        count: usize,
        stream: &mut impl Iterator<Item = Result<Chunk>>,
    ) -> Result<Option<Chunk>> {
        let rest = chunk.narrowed(count..usize::MAX);
        if rest.is_empty() { stream.next().transpose() } else { Ok(Some(rest)) }
    }
    let mut pair = (left.next().transpose()?, right.next().transpose()?);
    loop {
        let (first, second) = match pair {
            (Some(first), Some(second)) => (first, second),
            (first, second) => return Ok(first.is_some().cmp(&second.is_some())),
        };
        let count = first.len().min(second.len());
        if let ControlFlow::Break(order) = visit(&first[..count], &second[..count]) {
            return Ok(order);
        }
        pair = (after(first, count, &mut left)?, after(second, count, &mut right)?);
    }
}
