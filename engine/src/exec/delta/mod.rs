//! Finding what a stream has in common with a stored value, its base.

mod base;
mod matcher;
mod samples;
mod window;

pub(crate) use matcher::{Part, SHORTEST_RUN_BYTES, divide};
pub(crate) use samples::{SAMPLE_BYTES, fingerprint};
