//! Finds needles in values. A [`Searcher`] knows one needle and sees only slices; the rest of this
//! module cuts a value into such slices and shares them between threads.

mod literal;
mod long;
mod masked;
mod rolling;
mod scan;
mod windows;

use std::ops::{ControlFlow, Range};

pub(super) use literal::Literal;
pub(super) use masked::Masked;
pub(super) use scan::{Scan, first_match};

use crate::blob::Locator;
use crate::error::Result;

/// The longest needle that is held in memory.
pub(super) const SHORT_NEEDLE_BYTES: u64 = 128 << 10;

/// Takes a match, and says whether to look for another.
pub(super) type Report<'a> = &'a mut dyn FnMut(Range<usize>) -> ControlFlow<()>;

/// The offsets at which matches start, in order. An error is the last item.
pub(super) type Offsets = Box<dyn Iterator<Item = Result<u64>> + Send>;

/// A compiled needle.
pub(super) trait Searcher: Send + Sync {
    /// The length of the longest match, which is at least 1.
    fn longest_bytes(&self) -> usize;

    /// Reports the matches that lie wholly in `window`, in order, overlapping ones too.
    fn search(&self, window: &[u8], report: Report<'_>) -> ControlFlow<()>;

    fn first_in(&self, window: &[u8]) -> Option<Range<usize>> {
        let mut first = None;
        let _ = self.search(window, &mut |found| {
            first = Some(found);
            ControlFlow::Break(())
        });
        first
    }
}

/// Every offset at which `needle`, of any size, stands in `value`.
pub(super) fn offsets(value: &Locator, needle: &Locator) -> Offsets {
    match needle.len() {
        length if length > value.len() => Box::new(std::iter::empty()),
        0 => Box::new((0..=value.len()).map(Ok)),
        1..=SHORT_NEEDLE_BYTES => offsets_of_short(value, needle, Literal::new),
        _ => Box::new(long::LongMatches::new(value, needle)),
    }
}

/// Loads a needle that is neither empty nor long, and scans for what `compile` makes of it.
pub(super) fn offsets_of_short<S: Searcher + 'static>(
    value: &Locator,
    needle: &Locator,
    compile: impl FnOnce(&[u8]) -> S,
) -> Offsets {
    match needle.to_vec() {
        Ok(needle) => Box::new(Scan::new(value.clone(), compile(&needle))),
        Err(error) => Box::new(std::iter::once(Err(error))),
    }
}
