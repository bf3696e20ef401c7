//! POSITION, and all matches.

use std::fmt;

use crate::blob::Locator;
use crate::error::Result;
use crate::exec::search::{Offsets, offsets};

/// The offsets of a needle's matches in ascending order, made by [`Locator::matches`].
///
/// An error is the last item.
pub struct Matches(pub(super) Offsets);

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

impl Locator {
    /// The offset of the first match of `needle`, which may be a value of any size.
    ///
    /// The search stops at the match. A long one runs on several threads.
    ///
    /// ```
    /// let value = lobstore::Locator::from("ftyp....moov");
    /// assert_eq!(value.position("moov")?, Some(8));
    /// assert_eq!(value.position("mdat")?, None);
    /// # Ok::<(), lobstore::Error>(())
    /// ```
    pub fn position(&self, needle: impl Into<Locator>) -> Result<Option<u64>> {
        self.position_from(needle, 0)
    }

    /// The offset of the first match that starts at `start` or later. An empty needle matches at
    /// every offset up to the value's length.
    pub fn position_from(&self, needle: impl Into<Locator>, start: u64) -> Result<Option<u64>> {
        if start > self.len() {
            return Ok(None);
        }
        let found = self.slice(start..).matches(needle).next().transpose()?;
        Ok(found.map(|offset| start + offset))
    }

    /// The offsets of all matches of `needle`, overlapping ones too, in constant memory.
    ///
    /// ```
    /// let offsets: Result<Vec<u64>, _> = lobstore::Locator::from("banana").matches("ana").collect();
    /// assert_eq!(offsets?, [1, 3]);
    /// # Ok::<(), lobstore::Error>(())
    /// ```
    pub fn matches(&self, needle: impl Into<Locator>) -> Matches {
        Matches(offsets(self, &needle.into()))
    }
}
