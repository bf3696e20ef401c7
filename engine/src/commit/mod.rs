//! Transactions: what they see, how they conflict, and how many become one commit.

mod changes;
mod committer;
mod dependencies;
mod edits;
mod listing;
pub(crate) mod owners;
mod snapshot;
mod transaction;
mod writer;

pub(crate) use committer::Committer;
pub use listing::Blobs;
pub use snapshot::Snapshot;
pub use transaction::Transaction;
pub use writer::BlobWriter;
