//! The narrow interface between a store and the place where its bytes live.

use std::fs::Metadata;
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

    /// Sets space aside, so that a later write in `range` cannot fail for lack of it. It grows the
    /// storage if need be, and changes no byte. Nobody writes in `range` meanwhile.
    fn reserve(&self, range: Range<u64>) -> io::Result<()> {
        fill_holes(self, range)
    }

    /// What the file system says of the file that holds the bytes, if one does. A backup takes its
    /// permissions from this.
    fn file_metadata(&self) -> io::Result<Option<Metadata>> {
        Ok(None)
    }

    /// A hint that `range` will soon be read. It should not wait.
    fn prefetch(&self, range: Range<u64>) {
        let _ = range;
    }

    /// A map of at least the first `length_bytes`. With `None`, reads go through
    /// [`Storage::read_at`].
    fn map(&self, length_bytes: u64) -> Option<Mapping> {
        let _ = length_bytes;
        None
    }
}

/// Writes again whatever in `range` may be a hole, since a hole takes no space until it is written.
pub(super) fn fill_holes(storage: &(impl Storage + ?Sized), range: Range<u64>) -> io::Result<()> {
    const STEP_BYTES: usize = 256 << 10;
    const SMALLEST_HOLE_BYTES: usize = 512;
    let size_bytes = storage.size()?;
    for start in range.clone().step_by(STEP_BYTES) {
        let mut bytes = vec![0; (range.end - start).min(STEP_BYTES as u64) as usize];
        let present_bytes = size_bytes.saturating_sub(start).min(bytes.len() as u64) as usize;
        if present_bytes > 0 {
            storage.read_at(start, &mut bytes[..present_bytes])?;
        }
        let is_blank = |block: &[u8]| block.iter().all(|byte| *byte == 0);
        if present_bytes < bytes.len() || bytes.chunks(SMALLEST_HOLE_BYTES).any(is_blank) {
            storage.write_at(start, &bytes)?;
        }
    }
    Ok(())
}
