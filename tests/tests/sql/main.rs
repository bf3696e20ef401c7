//! The SQL layer, through its public API.

mod cancellation;
mod concurrency;
mod conformance;
mod damage;
mod definitions;
mod filtered_values;
mod host_api;
mod limits;
mod logic_test;
mod mutations;
mod page_counts;
mod random_expressions;
mod refusals;
mod repetition;
mod script_text;
mod settings;
mod sorting;
mod storage;
mod support;
mod syncing;
