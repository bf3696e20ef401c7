//! The I/O trait and its implementations. This is the only layer with `unsafe` code.

mod mapping;

pub use mapping::Mapping;
