//! The boundaries of a segmented blob. They are kept apart from its payload, so it can still seek.

use std::io::Read;

use crate::blob::{Locator, Reader};
use crate::error::{Error, ErrorKind, Result};

const END_BYTES: u64 = 8;

#[derive(Clone, Debug)]
pub(crate) struct Boundaries {
    /// The offset at which each segment ends, little-endian.
    pub ends: Locator,
    pub longest_bytes: u64,
}

impl Boundaries {
    pub fn info(&self) -> SegmentInfo {
        SegmentInfo { count: self.ends.len() / END_BYTES, longest_bytes: self.longest_bytes }
    }
}

/// The segments of a blob, in figures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SegmentInfo {
    /// How many there are, empty ones included.
    pub count: u64,
    /// The length of the longest.
    pub longest_bytes: u64,
}

/// An iterator over a blob's segments, made by [`Blob::segments`](crate::Blob::segments).
///
/// `nth` and `skip` seek. An error is the last item.
///
/// ```
/// let store = lobstore::Store::in_memory()?;
/// let mut writer = store.writer()?;
/// for segment in ["one", "", "three"] {
///     writer.put_segment(segment.as_bytes())?;
/// }
/// let blob = writer.finish()?;
/// assert_eq!(blob.segments().nth(2).expect("there are three")?.to_vec()?, b"three");
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Debug)]
pub struct Segments {
    data: Locator,
    ends: Reader,
    index: u64,
    count: u64,
}

impl Segments {
    pub(super) fn new(data: Locator, boundaries: Option<&Boundaries>) -> Self {
        let ends = match boundaries {
            Some(boundaries) => boundaries.ends.clone(),
            None if data.is_empty() => Locator::default(),
            None => (&data.len().to_le_bytes()).into(),
        };
        Self { data, index: 0, count: ends.len() / END_BYTES, ends: ends.reader() }
    }

    fn end_of(&mut self, index: u64) -> Result<u64> {
        let mut bytes = [0; END_BYTES as usize];
        std::io::Seek::seek(&mut self.ends, std::io::SeekFrom::Start(index * END_BYTES))?;
        self.ends.read_exact(&mut bytes)?;
        Ok(u64::from_le_bytes(bytes))
    }

    fn segment(&mut self, index: u64) -> Result<Locator> {
        let start = index.checked_sub(1).map_or(Ok(0), |before| self.end_of(before))?;
        let end = self.end_of(index)?;
        let is_last = index + 1 == self.count;
        if start > end || end > self.data.len() || (is_last && end < self.data.len()) {
            let message = format!("the boundaries of segment {index} do not fit the blob");
            return Err(Error::new(ErrorKind::Damaged, message));
        }
        Ok(self.data.slice(start..end))
    }
}

impl Iterator for Segments {
    type Item = Result<Locator>;

    fn next(&mut self) -> Option<Self::Item> {
        self.nth(0)
    }

    fn nth(&mut self, skip_count: usize) -> Option<Self::Item> {
        let index = self.index.saturating_add(skip_count as u64);
        let segment = (index < self.count).then(|| self.segment(index));
        self.index = if matches!(segment, Some(Ok(_))) { index + 1 } else { self.count };
        segment
    }
}
