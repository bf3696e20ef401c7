//! The zero-copy iterator over a value.

use super::bookmark::Bookmark;
use super::residency::Residency;
use super::{CHUNK_BYTES, Chunk, Locator};
use crate::error::Result;

/// A slice this long is taken for one step of a longer scan.
const LONG_SCAN_BYTES: u64 = 4 << 20;

/// An iterator over a value's verified bytes, made by [`Locator::chunks`].
///
/// No chunk is empty. An error is the last item.
///
/// ```
/// use std::io::Write;
///
/// let (value, mut out) = (lobstore::Locator::from("any length"), Vec::new());
/// for chunk in value.chunks() {
///     out.write_all(&chunk?)?;
/// }
/// assert_eq!(out, b"any length");
/// # Ok::<(), lobstore::Error>(())
/// ```
pub struct Chunks {
    value: Locator,
    offset: u64,
    want_bytes: usize,
    bookmark: Bookmark,
    residency: Residency,
}

impl Chunks {
    pub(super) fn new(value: Locator) -> Self {
        let is_long = value.len() >= LONG_SCAN_BYTES;
        let residency = if is_long { Residency::of_long_scan() } else { Residency::default() };
        // Starting small keeps a search that ends early from verifying pages it never needs.
        Self {
            value,
            offset: 0,
            want_bytes: CHUNK_BYTES / 8,
            bookmark: Bookmark::default(),
            residency,
        }
    }

    /// Notes that the present value lies far from the last and the next, so that it alone is fetched.
    pub(crate) fn isolate(&mut self) {
        self.bookmark.sequential_bytes = 0;
        self.bookmark.island_bytes = Some(self.value.len());
    }

    /// Goes on with another value, as part of the same scan.
    pub(crate) fn continue_with(&mut self, value: Locator) {
        (self.value, self.offset) = (value, 0);
    }
}

impl Iterator for Chunks {
    type Item = Result<Chunk>;

    fn next(&mut self) -> Option<Result<Chunk>> {
        if self.offset >= self.value.len() {
            return None;
        }
        let chunk = self.value.chunk_near(&mut self.bookmark, self.offset, self.want_bytes);
        self.want_bytes = CHUNK_BYTES.min(self.want_bytes * 2);
        match &chunk {
            Ok(chunk) => {
                self.offset += chunk.len() as u64;
                self.residency.advance(chunk);
            }
            Err(_) => self.offset = u64::MAX,
        }
        Some(chunk)
    }
}

impl std::iter::FusedIterator for Chunks {}

impl std::fmt::Debug for Chunks {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Chunks(at {} of {:?})", self.offset, self.value)
    }
}
