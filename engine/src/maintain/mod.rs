//! Whole-store work that writes: compaction, backup and salvage.

mod backup;
mod compact;
mod new_store;
mod relocate;
mod salvage;
#[cfg(feature = "object-store")]
mod upload;

pub(crate) use backup::backup;
pub use compact::Compaction;
pub(crate) use compact::compact;
pub(crate) use salvage::salvage;
pub use salvage::{CatalogGap, DamagedBlob, DoubtfulBlob, Salvage};
#[cfg(feature = "object-store")]
pub(crate) use upload::upload;
