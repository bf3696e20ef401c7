//! The operators on byte strings, bit strings and text. All of them stream.

mod bits;
mod bytes;
mod count;
mod filter;
mod lazy;
mod like;
mod locator;
mod search;
mod text;

pub use bits::Bits;
pub use bytes::Ends;
pub use filter::Filter;
#[cfg(feature = "zstd")]
pub(crate) use filter::ZSTD_SUB_TYPE;
pub(crate) use filter::{Filters, check_zstd_edit};
#[cfg(feature = "sql")]
pub(crate) use filter::{Spool, SpoolFile};
pub use like::Pattern;
pub use search::Matches;
pub use text::{Text, TextPattern};
