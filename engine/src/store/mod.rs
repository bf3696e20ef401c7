//! The public handle. Every method of [`Store`] is in this folder, and calls down to do its work.

mod blob_file;
mod edits;
mod filters;
mod handle;
mod maintenance;
#[cfg(feature = "object-store")]
mod object;
mod options;
mod page_map;
mod prefixes;
#[cfg(feature = "s3")]
mod s3;
mod settings;
mod sync;

pub use blob_file::BlobFile;
pub use handle::Store;
pub use options::{OpenOptions, ReadMode};
