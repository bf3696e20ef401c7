//! Values: the extent tree that stores one, and the locators and streams that read one.

mod bookmark;
mod chunks;
mod codec;
mod entries;
mod expanded;
#[cfg(feature = "sql")]
mod file_value;
mod label;
mod lent;
mod locator;
mod piece;
mod reader;
mod repetition;
mod residency;
mod rope;
mod stored;
mod stored_size;
pub(crate) mod summary;
pub(crate) mod tree;
mod zeros;

pub use chunks::Chunks;
pub(crate) use entries::{expand_block, load_child, read_block, read_child, read_whole_extent};
#[cfg(feature = "sql")]
pub(crate) use file_value::file_value;
pub(crate) use label::Label;
pub use locator::Locator;
pub(crate) use locator::{check_length, clip};
pub(crate) use piece::{Derived, Origin, Piece};
pub use reader::Reader;
pub(crate) use reader::seek_target;
pub(crate) use repetition::unrepeated_bytes;
pub(crate) use residency::Residency;
pub(crate) use stored::{Span, Stored};
pub(crate) use stored_size::{StoredSizes, stored_bytes};
pub(crate) use zeros::are_counted_zeros;

pub(crate) use crate::pages::{CHUNK_BYTES, Chunk};
