//! Whole-store work that writes: compaction, backup and salvage.

mod backup;
mod compact;
mod new_store;
mod relocate;
mod salvage;
mod sync;
#[cfg(feature = "object-store")]
mod upload;

pub(crate) use backup::backup;
pub use compact::Compaction;
pub(crate) use compact::compact;
pub(crate) use salvage::salvage;
pub use salvage::{CatalogGap, DamagedBlob, DoubtfulBlob, Salvage};
pub use sync::{SyncChange, SyncOptions, SyncReport};
pub(crate) use sync::{create_alike, sync};
#[cfg(feature = "object-store")]
pub(crate) use upload::upload;
