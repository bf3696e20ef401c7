//! The store through its public API: models, costs, space and threads.

mod backup;
mod blob_file;
mod catalog;
mod compaction;
mod compression;
mod edit_cost;
mod handles;
mod index;
mod kernel;
mod layout;
mod listing;
mod locators;
mod many;
mod model;
mod opening;
mod read_cost;
mod retries;
mod segments;
mod sharing;
mod space;
mod syncing;
mod threads;
mod thresholds;
mod transactions;
mod versions;
