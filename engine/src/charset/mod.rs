//! Character sets and collations: what the bytes of a text value mean.

mod catalogue;
mod collation;
mod decoded;
mod multi_byte;
mod set;
mod single_byte;
mod unicode;

pub use collation::Collation;
pub(crate) use decoded::{Decoded, MAX_CHAR_BYTES};
pub(crate) use multi_byte::windows_form;
pub use set::Charset;
pub(crate) use unicode::starts_utf8_char;
