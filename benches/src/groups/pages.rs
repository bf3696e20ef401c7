//! The default page size against each of the others. A ratio above 1 speaks for the other size.

use anyhow::Result;
use lobstore::Store;

use super::LARGE_BYTES;
use crate::KIB;
use crate::harness::{Bench, Kind, NEEDLE, Place};
use crate::peers::System::Lobstore;
use crate::report::{count_text, size_text};
use crate::worker::Task;

pub fn run(bench: &mut Bench) -> Result<()> {
    let default_bytes = u64::from(Store::in_memory()?.page_size());
    let mut sizes = [4, 8, 16, 32, 64].map(|kibibytes| kibibytes * KIB);
    sizes.sort_by_key(|&bytes| bytes != default_bytes);
    let place = |bytes| {
        Ok(bench.place(Lobstore)?.with_pages(bytes).named(format!("{} pages", size_text(bytes))))
    };
    let places = sizes.into_iter().map(place).collect::<Result<Vec<_>>>()?;
    one_value(bench, &places)?;
    many_values(bench, &places, bench.count(10_000), 10 * KIB)?;
    many_values(bench, &places, bench.count(100_000), 100)?;

    let count = bench.count(200);
    let task = Task::Commit { threads: 1, count, value_bytes: 10 * KIB };
    let commits = places.iter().map(|place| place.task(&task).fresh(place));
    bench.race_for(3, &format!("{count} durable puts of 10 KiB"), commits).map(drop)
}

fn one_value(bench: &mut Bench, places: &[Place]) -> Result<()> {
    let input = bench.input(Kind::Text, bench.size(LARGE_BYTES / 2))?;
    let (length_bytes, size) = (input.length_bytes, size_text(input.length_bytes));
    let puts = places.iter().map(|place| place.put(&input).fresh(place));
    bench.race_for(3, &format!("Durable put, {size}"), puts)?;
    bench.race(&format!("POSITION, {size}"), places.iter().map(|place| place.position(NEEDLE)))?;
    let reads = bench.count(50_000);
    let tasks = [
        (
            format!("{} random reads of 4 KiB", count_text(reads)),
            Task::ReadPieces { reads, length_bytes },
        ),
        (format!("Insert 16 bytes into {size}"), Task::Insert { offset: length_bytes / 2 }),
    ];
    for (work, task) in tasks {
        bench.race_for(5, &work, places.iter().map(|place| place.task(&task)))?;
    }
    Ok(())
}

fn many_values(bench: &mut Bench, places: &[Place], count: u32, value_bytes: u64) -> Result<()> {
    let input = bench.input(Kind::Text, u64::from(count) * value_bytes)?;
    let values = format!("{} values of {}", count_text(count), size_text(value_bytes));
    let load = Task::load(&input, value_bytes);
    let loads = places.iter().map(|place| place.task(&load).fresh(place));
    bench.race_for(3, &format!("Load {values}"), loads)?;
    bench.sizes(&format!("File size, {values}"), places, input.length_bytes, None)?;
    let read = Task::ReadValues { reads: count, count };
    let reads = places.iter().map(|place| place.task(&read));
    bench.race_for(5, &format!("Read {values} at random"), reads).map(drop)
}
