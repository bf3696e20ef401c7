//! Disks that fail on request and show what a crash could leave: [`SimulatedDisk`] for one handle,
//! with a journal to replay, and [`Machine`] for many processes under a [`scheduler`].

mod cached_file;
mod disk;
mod lock_table;
mod machine;
mod power_loss;
pub mod scheduler;

pub use disk::{EIO, ENOSPC, Fault, SimulatedDisk};
pub use machine::{Hazards, Machine, Mishaps, Process};
pub use power_loss::PowerLoss;
