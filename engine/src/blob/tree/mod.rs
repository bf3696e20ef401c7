//! The counted tree of a blob: building one, moving one, and owning one.

mod builder;
mod cutter;
mod levels;
mod ownership;
mod packer;
mod payload;
mod queue;
mod relocator;
mod sink;

pub(crate) use builder::{Builder, Draft, Packing};
pub(crate) use ownership::{adopt, release};
pub(crate) use relocator::Relocator;
