//! A store as the backend behind the trait of the `object_store` crate.

mod backend;

pub use backend::ObjectStoreAdapter;
