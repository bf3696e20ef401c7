//! A whole store as one object in an object store, which is read in place.

mod cache;
mod read_ahead;
mod request;
mod runtime;
mod storage;

pub(crate) use request::{Object, Pending, request_failed};
pub(crate) use runtime::shared_runtime;
pub(crate) use storage::RemoteStorage;
