//! Values: the extent tree that stores one, and the locators and streams that read one.

mod chunk;
mod chunks;
mod locator;
mod piece;
mod reader;
mod residency;
mod rope;

pub(crate) use chunk::CHUNK_BYTES;
pub use chunk::Chunk;
pub use chunks::Chunks;
pub use locator::Locator;
pub(crate) use locator::clip;
pub(crate) use piece::{Derived, Origin, Piece};
pub use reader::Reader;
pub(crate) use residency::Residency;
