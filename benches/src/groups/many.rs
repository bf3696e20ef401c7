//! Many values of one size: load them in one commit, and read them at random.

use anyhow::Result;

use super::ripgrep_like;
use crate::harness::{Bench, Kind, Place};
use crate::peers::System::{self, File, Lmdb, Lobstore, Redb, Sqlite};
use crate::report::Target::{self, AtMost};
use crate::report::{count_text, size_text};
use crate::worker::Task;
use crate::{KIB, MIB};

struct Load {
    count: u32,
    value_bytes: u64,
    has_files: bool,
    time_target: fn(System) -> Option<Target>,
    size_target: Option<Target>,
}

pub fn medium(bench: &mut Bench) -> Result<()> {
    let count = bench.count(256);
    Load { count, value_bytes: MIB, has_files: true, time_target: |_| None, size_target: None }
        .run(bench)
        .map(drop)
}

pub fn batches(bench: &mut Bench) -> Result<()> {
    let (count, value_bytes) = (bench.count(2560), 100 * KIB);
    let input = bench.input(Kind::Text, u64::from(count) * value_bytes)?;
    let places =
        [bench.place(Lobstore)?, bench.place(Lmdb)?, bench.place(File)?.named("a file each")];
    places
        .iter()
        .try_for_each(|place| place.task(&Task::load(&input, value_bytes)).run().map(drop))?;
    let read = |place: &Place| place.task(&Task::ReadBatches { count });
    let work = format!("Read {} values of 100 KiB, shuffled, 256 at a time", count_text(count));
    bench.race_for(5, &work, places.iter().map(read))?;
    let cold = places.iter().map(|place| read(place).cold(place).target(Target::FASTER));
    bench.race_for(3, &format!("{work}, cold"), cold).map(drop)
}

pub fn small(bench: &mut Bench) -> Result<()> {
    let load = Load {
        count: bench.count(100_000),
        value_bytes: 10 * KIB,
        has_files: true,
        time_target: |system| matches!(system, Sqlite | File).then_some(Target::FASTER),
        size_target: Some(AtMost(1.25)),
    };
    let places = load.run(bench)?;
    let searchers = places.iter().filter_map(|place| match place.system() {
        Lobstore | Sqlite => Some(place.like()),
        File => Some(ripgrep_like(place.folder()).target(Target::FASTER)),
        _ => None,
    });
    bench.race_for(5, &format!("LIKE over {}", load.text()), searchers).map(drop)
}

pub fn tiny(bench: &mut Bench) -> Result<()> {
    let load = Load {
        count: bench.count(1_000_000),
        value_bytes: 100,
        has_files: false,
        time_target: |system| (system == Redb).then_some(AtMost(1.5)),
        size_target: None,
    };
    load.run(bench).map(drop)
}

impl Load {
    fn text(&self) -> String {
        format!("{} values of {}", count_text(self.count), size_text(self.value_bytes))
    }

    fn run(&self, bench: &mut Bench) -> Result<Vec<Place>> {
        let input = bench.input(Kind::Text, u64::from(self.count) * self.value_bytes)?;
        let mut places = vec![bench.place(Lobstore)?];
        if self.has_files {
            places.push(bench.place(File)?.named("a file each"));
        }
        for system in System::LIBRARIES {
            places.push(bench.place(system)?);
        }
        let start =
            |place: &Place, task| place.task(task).target((self.time_target)(place.system()));

        let load = Task::load(&input, self.value_bytes);
        let loads = places.iter().map(|place| start(place, &load).fresh(place));
        bench.race_for(5, &format!("Load {}", self.text()), loads)?;
        bench.sizes("File size", &places, input.length_bytes, self.size_target)?;
        let read = Task::ReadValues { reads: self.count, count: self.count };
        let reads = places.iter().map(|place| start(place, &read));
        bench.race_for(5, &format!("Read {} at random", self.text()), reads)?;
        places[0].fsck().run()?;
        Ok(places)
    }
}
