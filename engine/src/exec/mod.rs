//! The operators on byte strings, bit strings and text. All of them stream.

mod bits;
mod bytes;
mod count;
pub(crate) mod delta;
#[cfg(feature = "sql")]
pub(crate) mod encodings;
#[cfg(feature = "sql")]
pub(crate) mod escapes;
mod filter;
mod lazy;
mod like;
mod locator;
mod regex;
#[cfg(feature = "sql")]
pub(crate) mod repeats;
mod search;
mod text;

pub use bits::Bits;
pub use bytes::Ends;
pub use filter::Filter;
#[cfg(feature = "sql")]
pub(crate) use filter::Spool;
#[cfg(feature = "zstd")]
pub(crate) use filter::ZSTD_SUB_TYPE;
pub(crate) use filter::{Filters, SpoolFile, check_zstd_edit};
pub use like::Pattern;
pub(crate) use regex::Haystack;
#[cfg(feature = "sql")]
pub(crate) use regex::Preference;
pub use regex::{Regex, RegexMatches, RegexOptions};
pub use search::Matches;
pub use text::{Text, TextPattern};
pub(crate) use text::{Utf8Form, needle_pattern};
