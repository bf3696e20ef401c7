//! Finds needles in values. A [`Searcher`] knows one needle and sees only slices; the rest of this
//! module cuts a value into such slices and shares them between threads.

mod literal;
mod long;
mod masked;
mod matches;
mod offsets;
mod prefix;
mod rolling;
mod scan;
mod searcher;
mod shares;
mod windows;

pub(super) use literal::Literal;
pub(super) use masked::Masked;
pub use matches::Matches;
pub(super) use offsets::offsets;
pub(super) use prefix::common_prefix_bytes;
pub(super) use scan::{first_match, offsets_of_short};
pub(super) use searcher::{Offsets, Report, SHORT_NEEDLE_BYTES, Searcher};
