//! Values that are computed from others as they are read.

mod converted;

use std::any::Any;
use std::ops::Range;

pub(super) use converted::{BLOCK_BYTES, Conversion, convert};
use parking_lot::Mutex;

use crate::blob::{CHUNK_BYTES, Derived, Locator, Origin, Piece, Residency};
use crate::error::{Error, Result};
use crate::pages::Chunk;

/// Reading and dropping a computed value recurse through those beneath it.
const MAX_DEPTH: u32 = 64;

struct Layer {
    depth: u32,
    derived: Box<dyn Derived>,
}

impl Derived for Layer {
    fn chunk(&self, start: u64, want_bytes: usize) -> Result<Chunk> {
        self.derived.chunk(start, want_bytes.min(CHUNK_BYTES))
    }
}

/// A computed value that reads values of at most `depth` layers.
pub(super) fn layer(derived: impl Derived, length_bytes: u64, depth: u32) -> Result<Locator> {
    if depth >= MAX_DEPTH {
        let message = format!(
            "a value is limited to {MAX_DEPTH} conversions on top of each other; \
             store it, and go on from the stored value"
        );
        return Err(Error::with_sqlstate("54001", message));
    }
    Locator::derived(Layer { depth: depth + 1, derived: Box::new(derived) }, length_bytes)
}

/// The count of layers in the deepest piece of `value`.
pub(super) fn depth(value: &Locator) -> u32 {
    value.pieces().filter_map(derived_as::<Layer>).map(|layer| layer.depth).max().unwrap_or(0)
}

/// What computes `piece`, if that is a `T`.
pub(super) fn derived_as<T: Derived>(piece: &Piece) -> Option<&T> {
    let Origin::Derived(derived) = &piece.origin else { return None };
    let derived: &dyn Any = &**derived;
    derived.downcast_ref().or_else(|| {
        let inner: &dyn Any = &*derived.downcast_ref::<Layer>()?.derived;
        inner.downcast_ref()
    })
}

/// Copies ranges out of values. To the map its many short reads are one long scan, whose pages
/// are released behind it.
#[derive(Default)]
pub(super) struct Copier(Mutex<Residency>);

impl Copier {
    /// Appends the bytes at `range`, clipped to the value.
    pub fn append(&self, value: &Locator, range: Range<u64>, out: &mut Vec<u8>) -> Result<()> {
        let (mut offset, end) = (range.start, range.end.min(value.len()));
        while offset < end {
            let left_bytes = (end - offset) as usize;
            let chunk = value.chunk_at(offset, left_bytes)?.narrowed(0..left_bytes);
            self.0.lock().advance(&chunk);
            out.extend_from_slice(&chunk);
            offset += chunk.len() as u64;
        }
        Ok(())
    }

    pub fn copy(&self, value: &Locator, range: Range<u64>) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.append(value, range, &mut bytes)?;
        Ok(bytes)
    }
}
