//! Pages: verifying them on the way in, finding free ones, and committing.

mod allocator;
mod blocks;
mod cache;
mod chunk;
mod commit;
mod commit_lock;
mod count_changes;
mod free_runs;
mod free_space;
mod gatherer;
mod holds;
mod lease;
mod lease_locks;
mod open;
mod pager;
mod pin_table;
mod pins;
mod reader;
mod roots;
mod settled;
mod space;
mod space_map;
pub(crate) mod tree;
mod turn;
mod view;

pub(crate) use allocator::Placement;
pub(crate) use cache::Access;
pub(crate) use chunk::CHUNK_BYTES;
pub use chunk::Chunk;
pub(crate) use commit::Commit;
pub(crate) use gatherer::{Gatherer, LONGEST_GATHERED_BYTES};
pub(crate) use holds::Holds;
pub(crate) use lease::Lease;
pub(crate) use open::Opening;
pub use pager::Counters;
pub(crate) use pager::{Pager, wait_while_busy};
pub(crate) use pin_table::PinnedCommits;
pub(crate) use reader::{Fetch, PageReader};
pub(crate) use roots::Roots;
pub(crate) use space::Space;
#[cfg(feature = "simulation")]
pub use space::undo_fix;
pub(crate) use space_map::SpaceMap;
pub(crate) use turn::Turn;
pub(crate) use view::View;
