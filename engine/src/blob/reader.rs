//! A seekable stream over a value.

use std::io::{self, BufRead, Read, Seek, SeekFrom};

use super::bookmark::Bookmark;
use super::residency::Residency;
use super::{CHUNK_BYTES, Chunk, Locator};
use crate::error::Error;
use crate::file::in_quick_pieces;

/// A stream over a value, made by [`Locator::reader`].
///
/// Once a read has failed, every later call fails with the same error, so a caller that misses
/// one cannot take a gap for data. Make a new reader to go on past damage.
///
/// ```
/// use std::io::{BufRead, Seek, SeekFrom};
///
/// let mut reader = lobstore::Locator::from("first\nsecond\n").reader();
/// reader.seek(SeekFrom::End(-7))?;
/// assert_eq!(reader.lines().collect::<Result<Vec<_>, _>>()?, ["second"]);
/// # Ok::<(), lobstore::Error>(())
/// ```
pub struct Reader {
    value: Locator,
    position: u64,
    /// Verified bytes, and the offset of the first.
    buffer: Option<(u64, Chunk)>,
    bookmark: Bookmark,
    residency: Residency,
    failure: Option<Error>,
}

impl Reader {
    pub(super) fn new(value: Locator) -> Self {
        let residency = Residency::default();
        Self {
            value,
            position: 0,
            buffer: None,
            bookmark: Bookmark::default(),
            residency,
            failure: None,
        }
    }

    fn buffered(&self) -> &[u8] {
        let Some((start, chunk)) = &self.buffer else { return &[] };
        let skip = self.position.checked_sub(*start).and_then(|skip| usize::try_from(skip).ok());
        skip.and_then(|skip| chunk.get(skip..)).unwrap_or_default()
    }

    fn check(&self) -> io::Result<()> {
        self.failure.clone().map_or(Ok(()), |failure| Err(failure.into()))
    }

    fn fill(&mut self, want_bytes: usize) -> io::Result<&[u8]> {
        self.check()?;
        if self.buffered().is_empty() && self.position < self.value.len() {
            let buffer_end = self.buffer.take().map(|(start, chunk)| start + chunk.len() as u64);
            if buffer_end != Some(self.position) {
                self.bookmark.sequential_bytes = 0;
            }
            // Read-ahead grows with the bytes read in order, so random reads get none.
            let sequential_bytes = self.bookmark.sequential_bytes;
            let want_bytes = want_bytes.max(sequential_bytes).min(CHUNK_BYTES);
            let chunk = self.value.chunk_near(&mut self.bookmark, self.position, want_bytes);
            let chunk = chunk.inspect_err(|error| self.failure = Some(error.clone()))?;
            if sequential_bytes >= CHUNK_BYTES {
                self.residency.advance(&chunk);
            }
            self.buffer = Some((self.position, chunk));
        }
        Ok(self.buffered())
    }
}

impl Read for Reader {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if out.is_empty() {
            return self.check().map(|()| 0);
        }
        let (bytes, mut count) = (self.fill(out.len())?, 0);
        for piece in in_quick_pieces(&bytes[..bytes.len().min(out.len())]) {
            out[count..count + piece.len()].copy_from_slice(piece);
            count += piece.len();
        }
        self.position += count as u64;
        Ok(count)
    }
}

impl BufRead for Reader {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.fill(1)
    }

    fn consume(&mut self, count: usize) {
        self.position += count.min(self.buffered().len()) as u64;
    }
}

impl Seek for Reader {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.check()?;
        self.position = seek_target(target, self.position, self.value.len())?;
        Ok(self.position)
    }
}

/// Where a seek lands. As in a file, that may be past the end.
pub(crate) fn seek_target(target: SeekFrom, position: u64, length: u64) -> io::Result<u64> {
    let target = match target {
        SeekFrom::Start(offset) => Some(offset),
        SeekFrom::Current(distance) => position.checked_add_signed(distance),
        SeekFrom::End(distance) => length.checked_add_signed(distance),
    };
    target.ok_or_else(|| Error::invalid("cannot seek before the start or past 2^64").into())
}

impl std::fmt::Debug for Reader {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Reader(at {} of {:?})", self.position, self.value)
    }
}
