//! The operators on byte strings, bit strings and text. All of them stream.

mod bits;
mod bytes;
mod lazy;
mod like;
mod search;
mod text;

pub use bits::Bits;
pub use bytes::{Ends, Matches};
pub use like::Pattern;
pub use text::{Text, TextPattern};
