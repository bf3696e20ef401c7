//! Text: the operators with characters as their unit, in any character set.

mod caseless;
mod edit;
mod keys;
mod mapping;
mod pattern;
mod search;
mod transcode;
mod value;

pub use pattern::TextPattern;
pub use value::Text;
