//! The same work on a value ten times as long, and on ten times as many values.

use anyhow::Result;

use super::LARGE_BYTES;
use crate::MIB;
use crate::harness::{ABSENT, Bench, Contender, Kind, Metric, Place, ripgrep};
use crate::peers::System::{File, Lobstore};
use crate::report::Target::AtMost;
use crate::report::{count_text, size_text};
use crate::worker::{EngineTask, Task};

pub fn run(bench: &mut Bench) -> Result<()> {
    by_size(bench)?;
    by_count(bench)
}

fn by_size(bench: &mut Bench) -> Result<()> {
    let input = bench.input(Kind::Text, bench.size(LARGE_BYTES))?;
    let size = size_text(input.length_bytes * 10);
    let long = bench.place(Lobstore)?;
    let short = bench.place(Lobstore)?.named(size_text(input.length_bytes));
    let put = |copies| Task::Put { input: input.path.clone(), copies };
    let puts = [long.counted(&put(10)).fresh(&long), short.counted(&put(1)).fresh(&short)];
    tenfold(bench, 1, &format!("Durable put, {size}"), puts)?;

    let position = Task::Position { needle: ABSENT.to_owned() };
    let like = Task::CountLike { first: ABSENT.to_owned(), second: ABSENT.to_owned() };
    for (name, search) in [("POSITION", position), ("LIKE", like)] {
        let searches = [&long, &short].map(|place| place.counted(&search).answering("0\n"));
        tenfold(bench, 3, &format!("{name}, {size}"), searches)?;
    }
    let gets = [&long, &short].map(|place| place.counted(&Task::Get).answering_anything());
    tenfold(bench, 1, &format!("Get into a pipe, {size}"), gets)?;
    tenfold(bench, 3, &format!("fsck, {size}"), [&long, &short].map(check))?;

    let plain = bench.place(File)?;
    plain.task(&put(10)).run()?;
    let searches = [long.position(ABSENT), ripgrep(&["-F", ABSENT], &plain.file())];
    bench.race_for(3, &format!("POSITION, {size}, whole process"), searches).map(drop)
}

fn by_count(bench: &mut Bench) -> Result<()> {
    const VALUE_BYTES: u64 = 100;
    let count = bench.count(100_000);
    let values = format!("{} values of {VALUE_BYTES} B", count_text(count * 10));
    let many = bench.place(Lobstore)?;
    let few = bench.place(Lobstore)?.named(format!("{} values", count_text(count)));
    let input_of = |count: u32| bench.input(Kind::Text, u64::from(count) * VALUE_BYTES);
    let both = [(&many, input_of(count * 10)?), (&few, input_of(count)?)];

    let batch_count = bench.count(10_000);
    let batched = both.each_ref().map(|(place, input)| {
        let (count, input) = ((input.length_bytes / VALUE_BYTES) as u32, input.path.clone());
        let task =
            EngineTask::LoadInBatches { input, count, value_bytes: VALUE_BYTES, batch_count };
        place.counted(&task).fresh(place)
    });
    tenfold(bench, 3, &format!("Load {values}, {} to a commit", count_text(batch_count)), batched)?;
    let loads =
        both.map(|(place, input)| place.counted(&Task::load(&input, VALUE_BYTES)).fresh(place));
    tenfold(bench, 3, &format!("Load {values} in one commit"), loads)?;
    let likes = [&many, &few].map(|place| place.counted(&Task::like()).answering("1\n"));
    tenfold(bench, 3, &format!("LIKE over {values}"), likes)?;
    tenfold(bench, 3, &format!("fsck, {values}"), [&many, &few].map(check))
}

fn check(place: &Place) -> Contender {
    place.counted(&EngineTask::Check)
}

/// The heap counts as the same if it grows by no more than a tenth, or by no more than 1 MiB.
fn tenfold(
    bench: &mut Bench,
    rounds: usize,
    work: &str,
    [more, less]: [Contender; 2],
) -> Result<()> {
    let race = bench.race_for(rounds, work, [more, less.target(AtMost(12.0))])?;
    let same = AtMost(1.0 + (MIB as f64 / race[1].median(Metric::Heap)).max(0.1));
    bench.record(race[0].versus(&race[1], &format!("{work}: heap"), Metric::Heap, Some(same)));
    Ok(())
}
