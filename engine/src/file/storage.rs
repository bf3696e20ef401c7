//! The narrow interface between a store and the place where its bytes live.

use std::io;
use std::ops::Range;

use super::Mapping;

/// An array of bytes that a store can live in: a file, memory, or whatever an embedder supplies
/// to [`OpenOptions::open_storage`](crate::OpenOptions::open_storage).
///
/// Several threads call it at once, never to write the same bytes. A crash may keep, lose or tear
/// any write since the last sync, but must keep or lose each aligned 512 bytes as a whole.
pub trait Storage: Send + Sync {
    /// The length in bytes.
    fn size(&self) -> io::Result<u64>;

    /// Fills `buffer` from `offset`, or fails with `UnexpectedEof` if the storage ends first.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// Writes all of `bytes` at `offset`, growing the storage if need be.
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()>;

    /// Cuts the storage, or extends it with zeros.
    fn set_size(&self, size_bytes: u64) -> io::Result<()>;

    /// Returns once every earlier write and change of size would survive a crash.
    fn sync(&self) -> io::Result<()>;

    /// Sets space aside, so that a later write in `range` cannot fail for lack of it.
    fn reserve(&self, range: Range<u64>) -> io::Result<()> {
        if self.size()? < range.end { self.set_size(range.end) } else { Ok(()) }
    }

    /// A map of at least the first `length_bytes`. With `None`, reads go through
    /// [`Storage::read_at`].
    fn map(&self, length_bytes: u64) -> Option<Mapping> {
        let _ = length_bytes;
        None
    }
}
