//! Chooses the search that suits a needle's length.

use super::literal::Literal;
use super::long::LongMatches;
use super::scan::offsets_of_short;
use super::searcher::{Offsets, SHORT_NEEDLE_BYTES};
use crate::blob::Locator;

/// Every offset at which `needle`, of any size, stands in `value`.
pub(in crate::exec) fn offsets(value: &Locator, needle: &Locator) -> Offsets {
    match needle.len() {
        length if length > value.len() => Box::new(std::iter::empty()),
        0 => Box::new((0..=value.len()).map(Ok)),
        1..=SHORT_NEEDLE_BYTES => offsets_of_short(value, needle, Literal::new),
        _ => Box::new(LongMatches::new(value, needle)),
    }
}
