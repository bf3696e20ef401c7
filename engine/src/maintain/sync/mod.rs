//! Bringing a second store up to one snapshot of the first.

mod batch;
mod kin;
mod marks;
mod options;
mod pairs;
mod run;
mod sketch;
mod tables;

pub use options::{SyncChange, SyncOptions, SyncReport};
pub(crate) use run::{create_alike, sync};
