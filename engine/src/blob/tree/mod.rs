//! The counted tree of a blob: building one, moving one, and owning one.

mod builder;
mod cutter;
mod levels;
mod ownership;
mod payload;
mod relocator;
mod sink;

pub(crate) use builder::{Builder, Draft};
pub(crate) use ownership::{adopt, release};
pub(crate) use relocator::Relocator;
