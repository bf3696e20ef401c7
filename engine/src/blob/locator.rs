//! An immutable value that is read only when asked.

use std::fmt;
use std::ops::{Bound, Range, RangeBounds};
use std::sync::Arc;

use lobstore_format::v2::{Content, Record};

use super::bookmark::Bookmark;
use super::lent::Lent;
use super::piece::Zeros;
use super::rope::Rope;
use super::{Chunk, Chunks, Derived, Origin, Piece, Reader, Stored};
use crate::error::{Error, ErrorKind, Result};
use crate::file::in_quick_pieces;
use crate::pages::PageReader;

/// An immutable string of bytes: ranges of stored blobs and literal bytes, in any order.
///
/// Nothing done to a stored blob changes a locator taken from it. Cloning, slicing and joining
/// copy no payload and read nothing. A locator keeps the pages that it can see from reuse until
/// it is dropped.
///
/// ```
/// use lobstore::Locator;
///
/// let greeting = Locator::from("hello, world");
/// let edited = greeting.splice(7.., "pages")?.concat("!")?;
/// assert_eq!(edited.to_vec()?, b"hello, pages!");
/// assert_eq!(greeting.slice(..5).to_vec()?, b"hello");
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Locator(Option<Rope>);

impl Locator {
    /// The longest value: the largest SQL `BIGINT` can count its bits.
    pub const MAX_BYTES: u64 = lobstore_format::MAX_BLOB_BYTES;

    pub(crate) fn new(origin: Origin, length_bytes: u64) -> Self {
        Self((length_bytes > 0).then(|| Rope::leaf(Piece { origin, range: 0..length_bytes })))
    }

    pub(crate) fn derived(derived: impl Derived, length_bytes: u64) -> Result<Self> {
        check_length(length_bytes)?;
        Ok(Self::new(Origin::Derived(Arc::new(derived)), length_bytes))
    }

    /// A run of zero bytes that takes no memory. It fails only past [`Locator::MAX_BYTES`].
    pub fn zeros(length_bytes: u64) -> Result<Self> {
        Self::derived(Zeros, length_bytes)
    }

    /// The bytes of `owner`, such as a map or another language's buffer, without a copy. They must
    /// stay as they are until the last locator of them is dropped, and `owner` with it.
    ///
    /// ```
    /// let frame: std::sync::Arc<[u8]> = vec![7; 1 << 20].into();
    /// let value = lobstore::Locator::from_owner(frame.clone());
    /// assert_eq!(value.slice(5..).chunks().next().unwrap()?.as_ptr(), frame[5..].as_ptr());
    /// # Ok::<(), lobstore::Error>(())
    /// ```
    pub fn from_owner(owner: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        let lent = Lent::new(owner);
        let length_bytes = lent.0.len() as u64;
        Self::new(Origin::Derived(Arc::new(lent)), length_bytes)
    }

    /// The length in bytes. It reads nothing.
    pub fn len(&self) -> u64 {
        self.0.as_ref().map_or(0, Rope::len)
    }

    /// Whether the value has no bytes.
    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// The bytes at `range`, clipped to the value.
    pub fn slice(&self, range: impl RangeBounds<u64>) -> Self {
        let range = clip(range, self.len());
        Self(self.0.as_ref().filter(|_| !range.is_empty()).map(|rope| rope.slice(range)))
    }

    /// This value followed by `other`. It fails only past [`Locator::MAX_BYTES`].
    pub fn concat(&self, other: impl Into<Locator>) -> Result<Self> {
        let other = other.into();
        check_length(self.len() + other.len())?;
        Ok(match (&self.0, &other.0) {
            (Some(left), Some(right)) => Self(Some(Rope::join(left, right))),
            (Some(_), None) => self.clone(),
            (None, _) => other,
        })
    }

    /// This value with `range`, clipped to it, replaced. It fails only past
    /// [`Locator::MAX_BYTES`].
    pub fn splice(
        &self,
        range: impl RangeBounds<u64>,
        replacement: impl Into<Locator>,
    ) -> Result<Self> {
        let range = clip(range, self.len());
        self.slice(..range.start).concat(replacement)?.concat(self.slice(range.end..))
    }

    /// A stream of the value that is `Read + BufRead + Seek`.
    pub fn reader(&self) -> Reader {
        Reader::new(self.clone())
    }

    /// The value's verified bytes in order. The mapped read path copies none, except for the
    /// short extents that a long scan meets.
    pub fn chunks(&self) -> Chunks {
        Chunks::new(self.clone())
    }

    /// Loads the whole value into memory.
    ///
    /// # Errors
    ///
    /// `Limit` if it does not fit, and `Damaged`, with the range, at a page that fails its check.
    pub fn to_vec(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.load_into(&mut bytes).map(|()| bytes)
    }

    /// As [`Locator::to_vec`], in place of what `bytes` held.
    pub(crate) fn load_into(&self, bytes: &mut Vec<u8>) -> Result<()> {
        bytes.clear();
        bytes.try_reserve_exact(usize::try_from(self.len()).unwrap_or(usize::MAX)).map_err(
            |_| {
                let message = format!("a value of {} bytes does not fit in memory", self.len());
                Error::new(ErrorKind::Limit, message)
            },
        )?;
        for chunk in self.chunks() {
            in_quick_pieces(&chunk?).for_each(|piece| bytes.extend_from_slice(piece));
        }
        Ok(())
    }

    /// The bytes from `offset` on: about `want_bytes`, and none only at the end of the value.
    pub(crate) fn chunk_at(&self, offset: u64, want_bytes: usize) -> Result<Chunk> {
        self.chunk_near(&mut Bookmark::default(), offset, want_bytes)
    }

    /// As [`Locator::chunk_at`], for a stream that remembers where its last read led.
    pub(super) fn chunk_near(
        &self,
        bookmark: &mut Bookmark,
        offset: u64,
        want_bytes: usize,
    ) -> Result<Chunk> {
        match self.0.as_ref().filter(|rope| offset < rope.len()) {
            Some(rope) => {
                let (piece, offset) = rope.piece_at(offset);
                let chunk = piece.chunk(offset, want_bytes, bookmark)?;
                bookmark.sequential_bytes = bookmark.sequential_bytes.saturating_add(chunk.len());
                Ok(chunk)
            }
            None => Ok(Chunk::owned(Vec::new())),
        }
    }

    /// The longest ranges whose pieces all pass `test`.
    pub(crate) fn ranges_where(&self, test: impl Fn(&Piece) -> bool) -> Vec<Range<u64>> {
        let (mut ranges, mut offset) = (Vec::<Range<u64>>::new(), 0);
        for piece in self.pieces() {
            let start = offset;
            offset += piece.len();
            match ranges.last_mut() {
                _ if !test(piece) => {}
                Some(last) if last.end == start => last.end = offset,
                _ => ranges.push(start..offset),
            }
        }
        ranges
    }

    /// Adds `range` to the bytes searched, in the counters of the stores that hold it. A value
    /// that fits in its record is in memory, and counts nowhere.
    pub(crate) fn count_searched(&self, range: Range<u64>) {
        self.count(range, |bytes| (bytes, 0));
    }

    pub(super) fn count_skipped(&self, range: Range<u64>) {
        self.count(range, |bytes| (0, bytes));
    }

    fn count(&self, range: Range<u64>, searched_and_skipped: fn(u64) -> (u64, u64)) {
        for piece in self.slice(range).pieces() {
            if let Origin::Stored(stored) = &piece.origin {
                let (searched_bytes, skipped_bytes) = searched_and_skipped(piece.len());
                stored.pages.pager.count_search(searched_bytes, skipped_bytes);
            }
        }
    }

    pub(crate) fn pieces(&self) -> impl Iterator<Item = &Piece> {
        let mut offset = 0;
        std::iter::from_fn(move || {
            let (piece, _) = self.0.as_ref().filter(|rope| offset < rope.len())?.piece_at(offset);
            offset += piece.len();
            Some(piece)
        })
    }
}

impl Stored {
    pub fn locator(self: &Arc<Self>) -> Locator {
        Locator::new(Origin::Stored(self.clone()), self.content.length_bytes())
    }

    /// A tree with no name, taken as binary. It is the value of `record`, or a part of that.
    pub fn binary(content: Content, record: &Record, pages: Arc<PageReader>) -> Locator {
        let (settings, is_mixed) = (record.settings, record.is_mixed);
        Arc::new(Self {
            content,
            pages,
            charset: None,
            label: None,
            settings,
            is_mixed,
            summaries: None,
        })
        .locator()
    }
}

pub(crate) fn check_length(length_bytes: u64) -> Result<()> {
    if length_bytes > Locator::MAX_BYTES {
        let message = format!("a value is limited to {} bytes", Locator::MAX_BYTES);
        return Err(Error::new(ErrorKind::Limit, message));
    }
    Ok(())
}

/// The part of `range` that lies in `0..length`. A reversed range is empty.
pub(crate) fn clip(range: impl RangeBounds<u64>, length: u64) -> Range<u64> {
    let start = match range.start_bound() {
        Bound::Included(start) => *start,
        Bound::Excluded(start) => start.saturating_add(1),
        Bound::Unbounded => 0,
    };
    let end = match range.end_bound() {
        Bound::Included(end) => end.saturating_add(1),
        Bound::Excluded(end) => *end,
        Bound::Unbounded => length,
    };
    let start = start.min(length);
    start..end.clamp(start, length)
}

impl fmt::Debug for Locator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Locator({} bytes)", self.len())
    }
}

impl From<&Locator> for Locator {
    fn from(locator: &Locator) -> Self {
        locator.clone()
    }
}

impl From<Piece> for Locator {
    fn from(piece: Piece) -> Self {
        Self(Some(Rope::leaf(piece)))
    }
}

impl From<Vec<u8>> for Locator {
    fn from(bytes: Vec<u8>) -> Self {
        let length_bytes = bytes.len() as u64;
        Self::new(Origin::Literal(Chunk::owned(bytes)), length_bytes)
    }
}

impl From<&[u8]> for Locator {
    fn from(bytes: &[u8]) -> Self {
        bytes.to_vec().into()
    }
}

impl<const N: usize> From<&[u8; N]> for Locator {
    fn from(bytes: &[u8; N]) -> Self {
        bytes.to_vec().into()
    }
}

impl From<&str> for Locator {
    fn from(text: &str) -> Self {
        text.as_bytes().into()
    }
}

impl From<String> for Locator {
    fn from(text: String) -> Self {
        text.into_bytes().into()
    }
}

impl From<&String> for Locator {
    fn from(text: &String) -> Self {
        text.as_bytes().into()
    }
}
