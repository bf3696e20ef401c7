//! Making files that are wrong in ways that no checksum shows, and putting the engine through
//! them. The fuzz targets compile this folder too, so it uses nothing else of this crate.

mod exercise;
mod mutation;
mod reseal;
mod tall_store;

pub use exercise::{Verdicts, exercise, quick_folder};
pub use mutation::{mutated, mutated_store};
pub use reseal::reseal;
