//! The process that does one task on one store. A process for each run starts every system from
//! the same state, and makes its peak memory its own.
//!
//! The answer goes to standard output, and the [`Report`] to the last line of standard error.

mod digest;
mod engine;
mod shared;
mod together;

use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::time::Instant;

use anyhow::Result;
use serde::{Deserialize, Serialize};

pub use engine::EngineTask;
pub use shared::Task;
pub use together::{Together, Writes, churned_bytes};

use crate::peers::{Lobstore, Location};

#[derive(Serialize, Deserialize)]
pub enum Job {
    Shared(Location, Task),
    Engine(Location, EngineTask),
    Together(Location, Together),
}

#[derive(Serialize, Deserialize)]
pub struct Report {
    pub seconds: f64,
    pub heap_bytes: u64,
}

/// Does the job that `job` describes in JSON. `peak_heap_bytes` is asked at the end.
pub fn work(job: &str, peak_heap_bytes: impl FnOnce() -> u64) -> Result<()> {
    // `Stdout` would search all that is written for line ends.
    let mut out = File::from(io::stdout().as_fd().try_clone_to_owned()?);
    let seconds = match serde_json::from_str(job)? {
        Job::Shared(location, task) => task.run(&mut *location.open()?, &location, &mut out)?,
        Job::Together(location, task) => task.run(&location)?,
        Job::Engine(location, task) => {
            let lobstore = Lobstore::open(&location)?;
            timed(|| task.run(&lobstore, &mut out))?
        }
    };
    eprintln!("{}", serde_json::to_string(&Report { seconds, heap_bytes: peak_heap_bytes() })?);
    Ok(())
}

fn timed(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let start = Instant::now();
    work()?;
    Ok(start.elapsed().as_secs_f64())
}

/// The same numbers in every process.
fn seeded() -> fastrand::Rng {
    fastrand::Rng::with_seed(7)
}
