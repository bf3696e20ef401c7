//! A store as an object store, and a store in an object store.

mod adapter;
mod async_threads;
mod conformance;
mod listing;
mod remote_failures;
mod remote_reads;
mod remote_settings;
mod uploads;
