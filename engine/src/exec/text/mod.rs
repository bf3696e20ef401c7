//! Text: the operators with characters as their unit, in any character set.

mod caseless;
mod code_page;
mod edit;
mod keys;
mod mapping;
mod pattern;
mod search;
mod spellings;
mod transcode;
mod utf8_form;
mod value;

pub use pattern::TextPattern;
pub(crate) use spellings::needle_pattern;
pub(crate) use utf8_form::Utf8Form;
pub use value::Text;
