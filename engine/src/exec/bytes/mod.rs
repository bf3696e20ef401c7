//! The operators of byte strings.

mod case;
mod compare;
mod replace;
mod trim;

pub(super) use case::{caseless_offsets, recased};
pub(super) use compare::{compare, compare_chunks, ends_with, equals, starts_with};
pub(super) use replace::replace;
pub use trim::Ends;
pub(super) use trim::{leading_repeat_bytes, trailing_repeat_bytes};
