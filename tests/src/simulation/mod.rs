//! A disk that records what is done to it, fails on request, and shows what a crash could leave.

mod disk;
mod power_loss;

pub use disk::{EIO, ENOSPC, Fault, SimulatedDisk};
pub use power_loss::PowerLoss;
