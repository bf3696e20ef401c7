//! A computed value on top of others, and how many lie beneath it.

use std::any::Any;

use crate::blob::{CHUNK_BYTES, Derived, Locator, Origin, Piece};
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
pub(in crate::exec) fn layer(
    derived: impl Derived,
    length_bytes: u64,
    depth: u32,
) -> Result<Locator> {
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
pub(in crate::exec) fn depth(value: &Locator) -> u32 {
    value.pieces().filter_map(derived_as::<Layer>).map(|layer| layer.depth).max().unwrap_or(0)
}

/// What computes `piece`, if that is a `T`.
pub(in crate::exec) fn derived_as<T: Derived>(piece: &Piece) -> Option<&T> {
    let Origin::Derived(derived) = &piece.origin else { return None };
    let derived: &dyn Any = &**derived;
    derived.downcast_ref().or_else(|| {
        let inner: &dyn Any = &*derived.downcast_ref::<Layer>()?.derived;
        inner.downcast_ref()
    })
}
