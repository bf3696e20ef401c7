//! Values that are computed from others as they are read.

mod converted;
mod copier;
mod layer;

pub(super) use converted::{BLOCK_BYTES, Conversion, convert};
pub(super) use copier::Copier;
pub(super) use layer::{depth, derived_as, layer};
