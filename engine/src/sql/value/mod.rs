//! SQL values, and their conversion into one another and out to the caller.

mod align;
mod array;
mod class;
mod compare;
mod convert;
mod datum;
mod elements;
mod fetch;
mod file;
mod fit;
mod literal;

pub use align::{Alignment, align};
pub use array::{Array, Shape};
pub use class::{Value, utf8_bytes};
pub use compare::{compare, compare_aligned, equal};
pub use convert::{assign, cast};
pub use datum::{Datum, Origin};
pub use fetch::Fetched;
pub use file::FileMode;
