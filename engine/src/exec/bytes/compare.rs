//! Equality and order.

use std::cmp::Ordering;
use std::ops::ControlFlow;

use crate::blob::Locator;
use crate::error::Result;
use crate::pages::Chunk;

impl Locator {
    /// Orders two values by their bytes. A proper prefix sorts first.
    pub fn compare(&self, other: impl Into<Locator>) -> Result<Ordering> {
        let other = other.into();
        let (left, right) = (self.slice(..other.len()), other.slice(..self.len()));
        Ok(compare_chunks(left.chunks(), right.chunks())?.then(self.len().cmp(&other.len())))
    }

    /// Whether two values have the same bytes. It reads nothing if their lengths differ.
    pub fn equals(&self, other: impl Into<Locator>) -> Result<bool> {
        let other = other.into();
        Ok(self.len() == other.len() && self.compare(other)?.is_eq())
    }

    /// Whether the value starts with `prefix`. It reads only that end.
    pub fn starts_with(&self, prefix: impl Into<Locator>) -> Result<bool> {
        let prefix = prefix.into();
        self.slice(..prefix.len()).equals(prefix)
    }

    /// Whether the value ends with `suffix`. It reads only that end.
    pub fn ends_with(&self, suffix: impl Into<Locator>) -> Result<bool> {
        let suffix = suffix.into();
        self.slice(self.len().saturating_sub(suffix.len())..).equals(suffix)
    }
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

/// The count of bytes with which two slices start alike.
pub(in crate::exec) fn common_prefix_bytes(left: &[u8], right: &[u8]) -> usize {
    const STRIDE_BYTES: usize = 128;
    let strides = left.as_chunks::<STRIDE_BYTES>().0.iter().zip(right.as_chunks().0);
    let skipped = strides.take_while(|(left, right)| left == right).count() * STRIDE_BYTES;
    let rest = left[skipped..].iter().zip(&right[skipped..]);
    skipped + rest.take_while(|(left, right)| left == right).count()
}
