//! Transactions: what they see, how they conflict, and how many become one commit.

mod batch;
mod changes;
mod claims;
mod committer;
mod conflicts;
mod copies;
mod defaults;
mod edits;
mod folders;
mod ids;
mod listing;
mod name_map;
mod name_ranges;
pub(crate) mod owners;
mod precedence;
mod prefixes;
mod retry;
mod snapshot;
mod spill;
mod transaction;
mod version;
mod writer;
mod written;

pub(crate) use committer::Committer;
pub use folders::{FolderListing, Listed};
pub use listing::Blobs;
pub(crate) use retry::until_committed;
pub use snapshot::Snapshot;
pub use transaction::{Savepoint, Transaction};
pub(crate) use version::{Version, write_version};
pub use writer::BlobWriter;
