//! The counted tree of a blob: reading its pages, building one, moving one, and owning one.

mod builder;
mod cutter;
mod levels;
mod ownership;
mod payload;
mod read;
mod relocator;
mod sink;

pub(crate) use builder::{Builder, Draft};
pub(crate) use ownership::{adopt, release};
pub(crate) use read::{is_stray, load_child, read_child, read_extent, read_whole_extent};
pub(crate) use relocator::Relocator;
