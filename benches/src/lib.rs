//! The side-by-side runner: the same work on lobstore and on its peers.
//!
//! A group of `groups` describes races. The `harness` runs each contender of a race as a process
//! of its own, which is either a program or a `worker` that drives one of the `peers`. The `report`
//! turns the timings into a table and a chart. `docs/benchmarks.md` explains how to run it.

mod groups;
mod harness;
mod peers;
mod report;
mod runner;
mod worker;

pub use runner::Arguments;
pub use worker::work;

const KIB: u64 = 1 << 10;
const MIB: u64 = 1 << 20;
const GIB: u64 = 1 << 30;
