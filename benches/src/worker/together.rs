//! The tasks of several processes on one store.

use std::io::{self, Read, Write};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

use super::{Job, timed};
use crate::peers::{Lobstore, Location};

/// What each process does.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Writes {
    /// One value, from a source of limited speed.
    Upload { length_bytes: u64, bytes_per_second: u64 },
    /// Its share of `count` commits, each of a new value.
    Commits { count: u32, value_bytes: u64 },
    /// Its share of `count` commits, each of which replaces one of `key_count` values at random.
    Churn { count: u32, key_count: u32 },
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Together {
    All {
        processes: u32,
        writes: Writes,
    },
    One {
        index: u32,
        processes: u32,
        writes: Writes,
    },
    /// One process, beside another handle that has streamed this much and then waits.
    BesideStalled {
        stalled_bytes: u64,
        writes: Writes,
    },
}

/// The length of the value that churn keeps under `key`: from 16 KiB to 1 MiB.
pub fn churned_bytes(key: u32) -> u64 {
    fastrand::Rng::with_seed(key.into()).u64(16 << 10..1 << 20)
}

impl Together {
    pub fn run(self, location: &Location) -> Result<f64> {
        match self {
            Self::One { index, processes, writes } => writes.run(location, index, processes),
            Self::All { processes, writes } => {
                // Creating the store is no part of the work.
                drop(location.open()?);
                timed(|| run_all(location, processes, writes))
            }
            Self::BesideStalled { stalled_bytes, writes } => {
                let other = Lobstore::open(location)?.0;
                let mut upload = other.writer()?;
                upload.write_all(&vec![1; stalled_bytes as usize])?;
                // The kernel has long written what a stalled process wrote.
                std::fs::File::open(location.file())?.sync_all()?;
                writes.run(location, 0, 1)
            }
        }
    }
}

fn run_all(location: &Location, processes: u32, writes: Writes) -> Result<()> {
    let start = |index| {
        let job = Job::Together(location.clone(), Together::One { index, processes, writes });
        let mut command = Command::new(std::env::current_exe()?);
        Ok(command.arg("--job").arg(serde_json::to_string(&job)?).stderr(Stdio::piped()).spawn()?)
    };
    for child in (0..processes).map(start).collect::<Result<Vec<_>>>()? {
        let output = child.wait_with_output()?;
        ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }
    Ok(())
}

impl Writes {
    fn run(self, location: &Location, index: u32, processes: u32) -> Result<f64> {
        let mut peer = location.open()?;
        let own = |count| (index..count).step_by(processes as usize);
        let mut put =
            |key, length_bytes| peer.put(key, &mut io::repeat(7).take(length_bytes), length_bytes);
        match self {
            Self::Commits { count, value_bytes } => {
                timed(|| own(count).try_for_each(|key| put(key, value_bytes)))
            }
            Self::Churn { count, key_count } => {
                let mut random = fastrand::Rng::with_seed(index.into());
                let mut keys = own(key_count).chain(own(count).map(|_| random.u32(..key_count)));
                timed(|| keys.try_for_each(|key| put(key, churned_bytes(key))))
            }
            Self::Upload { length_bytes, bytes_per_second } => {
                let mut source = SlowSource { bytes_per_second, due: None }.take(length_bytes);
                timed(|| peer.put(index, &mut source, length_bytes))
            }
        }
    }
}

/// Like a network, it gets no more than a socket's buffer ahead while nobody reads.
struct SlowSource {
    bytes_per_second: u64,
    due: Option<Instant>,
}

impl Read for SlowSource {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        const BUFFER_BYTES: usize = 256 << 10;
        let time_of = |count| Duration::from_secs_f64(count as f64 / self.bytes_per_second as f64);
        let (count, now) = (out.len().min(BUFFER_BYTES), Instant::now());
        let due = self.due.map_or(now, |due| due.max(now - time_of(BUFFER_BYTES))) + time_of(count);
        std::thread::sleep(due.saturating_duration_since(now));
        self.due = Some(due);
        out[..count].fill(7);
        Ok(count)
    }
}
