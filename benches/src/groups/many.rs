//! Many values of one size: load them in one commit, and read them at random.

use anyhow::Result;

use super::ripgrep_like;
use crate::harness::{Bench, Kind, Metric, Place, Series};
use crate::peers::System::{self, File, Lmdb, Lobstore, Redb, Sqlite};
use crate::report::Target::{self, AtMost};
use crate::report::{count_text, size_text};
use crate::worker::Task;
use crate::{KIB, MIB};

struct Load {
    count: u32,
    value_bytes: u64,
    has_files: bool,
    load_targets: &'static [(System, Target)],
    read_targets: &'static [(System, Target)],
    size_target: Option<Target>,
}

pub fn medium(bench: &mut Bench) -> Result<()> {
    let load = Load {
        count: bench.count(256),
        value_bytes: MIB,
        has_files: true,
        load_targets: &[(File, AtMost(1.1))],
        read_targets: &[(Sqlite, Target::FASTER)],
        size_target: None,
    };
    load.run(bench).map(drop)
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
        load_targets: &[(File, Target::FASTER), (Sqlite, AtMost(0.7))],
        read_targets: &[(File, Target::FASTER), (Sqlite, Target::FASTER)],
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
        load_targets: &[(Sqlite, Target::FASTER), (Redb, AtMost(1.5))],
        read_targets: &[(Redb, AtMost(1.2))],
        size_target: None,
    };
    let store = &load.run(bench)?[0];
    let loads = [2, 1].map(|factor| {
        let count = factor * load.count;
        let input = bench.input(Kind::Text, u64::from(count) * load.value_bytes)?;
        let task = store.task(&Task::load(&input, load.value_bytes));
        anyhow::Ok(task.fresh(store).named(format!("{} values", count_text(count))))
    });
    let race = Series::race(loads.into_iter().collect::<Result<_>>()?, 1)?;
    let work = format!("Peak resident memory, {} in one commit", race[0].contender.name);
    bench.record(race[0].row(&work, Metric::Resident, Some(Target::Below(96.0 * MIB as f64))));
    bench.record(race[0].versus(&race[1], &work, Metric::Resident, Some(AtMost(1.1))));
    Ok(())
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
        let start = |place: &Place, task, targets: &[(System, Target)]| {
            let target = targets.iter().find(|(system, _)| *system == place.system());
            place.task(task).target(target.map(|(_, target)| *target))
        };

        let load = Task::load(&input, self.value_bytes);
        let loads = places.iter().map(|place| start(place, &load, self.load_targets).fresh(place));
        bench.race_for(5, &format!("Load {}", self.text()), loads)?;
        bench.sizes("File size", &places, input.length_bytes, self.size_target)?;
        let read = Task::ReadValues { reads: self.count, count: self.count };
        let reads = places.iter().map(|place| start(place, &read, self.read_targets));
        bench.race_for(5, &format!("Read {} at random", self.text()), reads)?;
        places[0].fsck().run()?;
        Ok(places)
    }
}
