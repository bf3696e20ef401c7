//! The two ways in which a store meets the `object_store` crate: as the backend behind its trait,
//! and as one object that is read in place.

mod backend;
mod remote;
mod runtime;

pub use backend::ObjectStoreAdapter;
