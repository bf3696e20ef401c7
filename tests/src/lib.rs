//! Support code shared by the test suites.

pub mod campaign;
mod data;
pub mod s3;
mod scratch;
pub mod simulation;
pub mod tampering;

pub use data::{any_settings, codecs, log_bytes, patchy_bytes, random_bytes, shared_value};
pub use scratch::{SMALL_PAGE, Scratch, assert_clean, on_both_read_paths, work_of};

/// Runs the Rust samples of the manual.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/library.md")]
#[doc = include_str!("../../docs/sharing.md")]
#[doc = include_str!("../../docs/index.md")]
#[doc = include_str!("../../docs/text.md")]
#[doc = include_str!("../../docs/object-stores.md")]
struct Manual;
