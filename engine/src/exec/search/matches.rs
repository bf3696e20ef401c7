//! All the matches of a needle, as callers see them.

use std::fmt;

use super::searcher::Offsets;
use crate::error::Result;

/// The offsets of a needle's matches in ascending order, made by
/// [`Locator::matches`](crate::Locator::matches).
///
/// An error is the last item.
pub struct Matches(Offsets);

impl Matches {
    /// A search that could not start has its error as the only item.
    pub(in crate::exec) fn new(search: Result<Offsets>) -> Self {
        Self(search.unwrap_or_else(|error| Box::new(std::iter::once(Err(error)))))
    }
}

impl Iterator for Matches {
    type Item = Result<u64>;

    fn next(&mut self) -> Option<Result<u64>> {
        self.0.next()
    }
}

impl fmt::Debug for Matches {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matches").finish_non_exhaustive()
    }
}
