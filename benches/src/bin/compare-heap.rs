//! The worker of `compare` for jobs whose heap is measured. It is a program apart because counting
//! slows every allocation, which would skew the other timings.

use anyhow::Context;
use peak_alloc::PeakAlloc;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

fn main() -> anyhow::Result<()> {
    let job = std::env::args().nth(1).context("this program is started by `compare`")?;
    lobstore_benches::work(&job, || HEAP.peak_usage() as u64)
}
