//! Support code shared by the test suites.

mod data;
mod scratch;

pub use data::{random_bytes, shared_value};
pub use scratch::{SMALL_PAGE, Scratch, assert_clean, on_both_read_paths, work_of};
