//! The operators of byte strings, as methods of [`Locator`](crate::Locator).

mod case;
mod compare;
mod position;
mod replace;
mod trim;

pub(super) use compare::{common_prefix_bytes, compare_chunks};
pub use position::Matches;
pub(super) use replace::replace;
pub use trim::Ends;
pub(super) use trim::{leading_repeat_bytes, trailing_repeat_bytes};
