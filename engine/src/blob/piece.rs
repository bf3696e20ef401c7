//! The leaves of a locator: ranges of literal, stored or computed bytes.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use super::bookmark::Bookmark;
use super::zeros::zero_chunk;
use super::{Chunk, Stored};
use crate::charset::Charset;
use crate::error::Result;
use crate::pages::Pager;
use crate::progress::Progress;

/// Bytes that are computed when read, such as a shifted bit string or text in another case.
pub(crate) trait Derived: Any + Send + Sync {
    /// The bytes from `start` on: at least one, and about `want_bytes` where that is cheaper than
    /// more. `start` is inside the value.
    fn chunk(&self, start: u64, want_bytes: usize) -> Result<Chunk>;
}

pub(super) struct Zeros;

impl Derived for Zeros {
    fn chunk(&self, _start: u64, want_bytes: usize) -> Result<Chunk> {
        Ok(zero_chunk(want_bytes as u64))
    }
}

#[derive(Clone)]
pub(crate) enum Origin {
    Literal(Chunk),
    Stored(Arc<Stored>),
    Derived(Arc<dyn Derived>),
}

impl Origin {
    pub(super) fn is_zeros(&self) -> bool {
        matches!(self, Self::Derived(derived) if (&**derived as &dyn Any).is::<Zeros>())
    }
}

/// A range of an origin. It is never empty.
#[derive(Clone)]
pub(crate) struct Piece {
    pub origin: Origin,
    pub range: Range<u64>,
}

impl Piece {
    pub fn len(&self) -> u64 {
        self.range.end - self.range.start
    }

    pub fn slice(&self, range: Range<u64>) -> Self {
        let start = self.range.start;
        Self { origin: self.origin.clone(), range: start + range.start..start + range.end }
    }

    /// Whether storing the piece through `pager` can share its pages.
    pub fn is_stored_in(&self, pager: &Pager) -> bool {
        matches!(&self.origin, Origin::Stored(stored) if std::ptr::eq(&*stored.pages.pager, pager))
    }

    /// The stored blob that the piece is a range of, if its tree counts characters of `charset`.
    pub fn counted(&self, charset: Charset) -> Option<&Arc<Stored>> {
        match &self.origin {
            Origin::Stored(stored) if stored.charset == Some(charset) => Some(stored),
            _ => None,
        }
    }

    pub(super) fn chunk(
        &self,
        offset: u64,
        want_bytes: usize,
        bookmark: &mut Bookmark,
    ) -> Result<Chunk> {
        let start = self.range.start + offset;
        let left_bytes = usize::try_from(self.range.end - start).unwrap_or(usize::MAX);
        let want_bytes = want_bytes.clamp(1, left_bytes);
        let chunk = match &self.origin {
            Origin::Literal(bytes) => bytes.clone().narrowed(start as usize..usize::MAX),
            Origin::Stored(stored) => stored.chunk(start, want_bytes, bookmark)?,
            Origin::Derived(derived) => derived.chunk(start, want_bytes)?,
        };
        let chunk = chunk.narrowed(0..left_bytes);
        Progress::step(chunk.len() as u64).map(|()| chunk)
    }
}
