//! The handle that users hold, with its snapshots and transactions.

mod blob_file;
mod changes;
mod committer;
mod dependencies;
mod edits;
mod handle;
mod listing;
mod options;
mod snapshot;
mod transaction;
mod writer;

pub use blob_file::BlobFile;
pub use handle::Store;
pub use listing::Blobs;
pub(crate) use options::printable;
pub use options::{OpenOptions, ReadMode};
pub use snapshot::Snapshot;
pub use transaction::Transaction;
pub use writer::BlobWriter;
