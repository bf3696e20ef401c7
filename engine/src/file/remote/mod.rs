//! A whole store as one object in an object store, which is read in place.

mod cache;
mod read_ahead;
mod request;
mod runtime;
#[cfg(feature = "s3")]
mod s3;
mod storage;

pub(crate) use request::{CANCEL_CHECK, Object, Pending, request_failed};
pub(crate) use runtime::shared_runtime;
#[cfg(feature = "s3")]
pub use s3::S3Options;
pub(crate) use storage::RemoteStorage;
