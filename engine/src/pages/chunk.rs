//! A run of verified bytes.

use std::fmt;
use std::ops::{Deref, Range};
use std::sync::Arc;

use super::pins::Pin;
use crate::file::{Buffer, Mapping};

/// The most bytes that one step of a scan verifies, so that they are still in the processor's
/// cache when the caller reads them.
pub(crate) const CHUNK_BYTES: usize = 128 << 10;

/// A run of a value's bytes that has passed verification. On the mapped read path it points into
/// the file's map, and keeps its pages from reuse while it lives.
#[derive(Clone)]
pub struct Chunk {
    backing: Backing,
    range: Range<usize>,
}

#[derive(Clone)]
enum Backing {
    Shared(Arc<Vec<u8>>),
    Lent(Arc<dyn AsRef<[u8]> + Send + Sync>),
    Mapped(Arc<PinnedMap>),
}

/// A map, with the pin that keeps the pages read through it as they are.
pub(super) struct PinnedMap {
    pub mapping: Mapping,
    pub _pin: Arc<Pin>,
}

impl Chunk {
    pub(crate) fn owned(bytes: Vec<u8>) -> Self {
        Self::shared(Arc::new(bytes))
    }

    pub(crate) fn buffered(buffer: Buffer) -> Self {
        let (padded, start) = buffer.into_padded();
        Self::owned(padded).narrowed(start..usize::MAX)
    }

    pub(crate) fn shared(bytes: Arc<Vec<u8>>) -> Self {
        Self { range: 0..bytes.len(), backing: Backing::Shared(bytes) }
    }

    pub(crate) fn lent(owner: Arc<dyn AsRef<[u8]> + Send + Sync>) -> Self {
        Self { range: 0..(*owner).as_ref().len(), backing: Backing::Lent(owner) }
    }

    pub(super) fn mapped(map: Arc<PinnedMap>, range: Range<usize>) -> Self {
        Self { backing: Backing::Mapped(map), range }
    }

    /// The part of the chunk at `range`, clipped to its end.
    pub(crate) fn narrowed(mut self, range: Range<usize>) -> Self {
        let end = range.end.min(self.range.len());
        self.range = self.range.start + range.start.min(end)..self.range.start + end;
        self
    }

    pub(crate) fn place_in_map(&self) -> Option<(&Mapping, Range<usize>)> {
        match &self.backing {
            Backing::Shared(_) | Backing::Lent(_) => None,
            Backing::Mapped(map) => Some((&map.mapping, self.range.clone())),
        }
    }
}

impl Deref for Chunk {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match &self.backing {
            Backing::Shared(bytes) => &bytes[self.range.clone()],
            Backing::Lent(owner) => &(**owner).as_ref()[self.range.clone()],
            Backing::Mapped(map) => map.mapping.bytes(self.range.clone()),
        }
    }
}

impl AsRef<[u8]> for Chunk {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl fmt::Debug for Chunk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Chunk({} bytes)", self.range.len())
    }
}
