//! The large value put into the holes that overwrites and deletes have left.

use anyhow::Result;

use super::{LARGE_BYTES, ripgrep_position};
use crate::KIB;
use crate::harness::{Bench, Kind, NEEDLE};
use crate::peers::System::{File, Lobstore};
use crate::report::Target::AtMost;
use crate::report::size_text;
use crate::worker::{EngineTask, Task};

const OLD_VALUE_BYTES: u64 = 256 * KIB;

pub fn run(bench: &mut Bench) -> Result<()> {
    let input = bench.input(Kind::Text, bench.size(LARGE_BYTES))?;
    let size = size_text(input.length_bytes);
    let count = (input.length_bytes / OLD_VALUE_BYTES) as u32;
    let (aged, fresh) = (bench.place(Lobstore)?, bench.place(Lobstore)?.named("a fresh store"));
    aged.task(&Task::load(&input, OLD_VALUE_BYTES)).run()?;
    aged.task(&EngineTask::Overwrite { count, longest_bytes: 2 * OLD_VALUE_BYTES }).run()?;
    aged.task(&EngineTask::Thin { count }).run()?;
    let plain = bench.place_with(File, &input)?;

    let both = [&aged, &fresh];
    bench.race_for(1, &format!("Durable put, {size}"), both.map(|place| place.put(&input)))?;
    let warm = both.map(|place| place.position(NEEDLE).target(AtMost(1.15))).into_iter();
    bench.race(&format!("POSITION, {size}"), warm.chain([ripgrep_position(&plain)]))?;
    let cold = both.map(|place| place.position(NEEDLE).cold(place).target(AtMost(1.3)));
    bench.race_for(7, &format!("POSITION, {size}, cold"), cold)?;
    aged.command("compact").run()?;
    let cold = both.map(|place| place.position(NEEDLE).cold(place));
    bench.race_for(7, &format!("POSITION, {size}, cold, after `compact`"), cold)?;
    aged.fsck().run().map(drop)
}
