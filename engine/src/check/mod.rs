//! Whole-store work that reads: counting who owns each page, and checking the count and the bytes.

mod accounting;
mod blame;
mod census;
mod fsck;
mod recount;
mod report;
mod stats;
mod verifier;

pub(crate) use census::is_counted_text;
pub(crate) use fsck::damage_of;
pub(crate) use recount::recount;
pub use report::{CheckReport, LevelStats, PageCounts, Stats};
