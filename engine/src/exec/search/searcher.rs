//! What finds one needle in a slice.

use std::ops::{ControlFlow, Range};

use crate::blob::summary::Clue;
use crate::error::Result;

/// The longest needle that is held in memory.
pub(in crate::exec) const SHORT_NEEDLE_BYTES: u64 = 128 << 10;

/// Takes a match, and says whether to look for another.
pub(in crate::exec) type Report<'a> = &'a mut dyn FnMut(Range<usize>) -> ControlFlow<()>;

/// The offsets at which matches start, in order. An error is the last item.
pub(in crate::exec) type Offsets = Box<dyn Iterator<Item = Result<u64>> + Send>;

/// A compiled needle.
pub(in crate::exec) trait Searcher: Send + Sync {
    /// The length of the longest match, which is at least 1.
    fn longest_bytes(&self) -> usize;

    /// What every match holds, by which summaries can rule out most of a value.
    fn clue(&self) -> Clue {
        Clue::default()
    }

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
