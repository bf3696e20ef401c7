//! The operators on byte strings, bit strings and text. All of them stream.

mod bits;
mod blobs;
mod bytes;
mod filter;
mod lazy;
mod like;
mod search;
mod text;

pub use bits::Bits;
pub use bytes::{Ends, Matches};
pub use filter::Filter;
pub(crate) use filter::Filters;
pub use like::Pattern;
pub use text::{Text, TextPattern};
