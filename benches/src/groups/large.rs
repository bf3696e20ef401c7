//! One large value in every system: put, search, get, read at random, and insert.

use anyhow::Result;

use super::{LARGE_BYTES, ripgrep_like, ripgrep_position};
use crate::KIB;
use crate::harness::{Bench, Contender, Kind, Metric, NEEDLE, Place, Series};
use crate::peers::System::{self, File, Firebird, Lobstore, Postgres, Sqlite};
use crate::report::Target::{self, AtMost};
use crate::report::{count_text, size_text};
use crate::worker::Task;

pub fn run(bench: &mut Bench) -> Result<()> {
    let input = bench.input(Kind::Text, bench.size(LARGE_BYTES))?;
    let (length_bytes, size) = (input.length_bytes, size_text(input.length_bytes));
    let mut places = vec![bench.place(Lobstore)?, bench.place(File)?];
    for system in System::DATABASES {
        let place = bench.place(system)?;
        places.push(if system == Sqlite { place.with_pages(64 * KIB) } else { place });
    }
    let plain = &places[1];
    let each = |contender: &dyn Fn(&Place) -> Contender, target: fn(System) -> Option<Target>| {
        let with_target = |place| contender(place).target(target(place.system()));
        places.iter().map(with_target).collect::<Vec<_>>()
    };

    let target = |system| Some(if system == File { AtMost(1.1) } else { Target::FASTER });
    let puts = each(&|place| place.put(&input).fresh(place), target);
    let puts = bench.race(&format!("Durable put, {size}"), puts)?;
    bench.sizes("File size", &places, length_bytes, None)?;

    let target = |system| matches!(system, Sqlite | Postgres | Firebird).then_some(AtMost(0.1));
    let mut positions = each(&|place| place.position(NEEDLE), target);
    positions[1] = ripgrep_position(plain).target(AtMost(1.0));
    let positions = bench.race(&format!("POSITION, {size}"), positions)?;
    let mut likes = each(&Place::like, target);
    likes[1] = ripgrep_like(&plain.file()).target(AtMost(1.0));
    bench.race(&format!("`LIKE '%a%b%'`, {size}"), likes)?;

    let gets = each(&Place::get, |system| (system == File).then_some(AtMost(1.25)));
    bench.race(&format!("Get into a pipe, {size}"), gets)?;

    let reads = bench.count(50_000);
    let task = Task::ReadPieces { reads, length_bytes };
    let mut pieces = each(&|place| place.task(&task), |system| match system {
        File => Some(AtMost(2.0)),
        Sqlite => Some(AtMost(1.2)),
        _ => None,
    });
    // Firebird's SUBSTRING reads up to the offset, so these reads would take it hours.
    pieces.retain(|contender| contender.name != Firebird.name());
    bench.race(&format!("{} random reads of 4 KiB", count_text(reads)), pieces)?;

    let task = Task::Insert { offset: length_bytes / 4 * 3 };
    let inserts =
        each(&|place| place.task(&task), |system| (system != File).then_some(AtMost(0.001)));
    bench.race(&format!("Insert 16 bytes into {size}"), inserts)?;

    record_resident(bench, "Peak resident memory, put", &puts);
    record_resident(bench, "Peak resident memory, POSITION", &positions);
    places[0].fsck().run().map(drop)
}

/// PostgreSQL is left out, as its memory is in the server.
fn record_resident(bench: &mut Bench, work: &str, race: &[Series]) {
    for other in race[1..].iter().filter(|other| other.contender.name != Postgres.name()) {
        bench.record(race[0].versus(other, work, Metric::Resident, None));
    }
}
