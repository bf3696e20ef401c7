//! Whole-store work that reads: the account of the pages, and the check of all that they hold.

mod affected;
mod fsck;
mod page_map;
mod report;
mod stats;
mod summaries;
mod tables;
mod verifier;

pub(crate) use fsck::check;
pub use page_map::Stretch;
pub(crate) use page_map::page_map;
pub use report::{CheckReport, LevelStats, PageCounts, Stats};
pub(crate) use stats::stats;
pub(crate) use verifier::damage_of;
