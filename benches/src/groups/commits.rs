//! Threads that each put a value and wait for it to be durable, again and again.

use anyhow::Result;

use crate::KIB;
use crate::harness::{Bench, Place};
use crate::peers::System::{self, Lobstore};
use crate::report::Target::AtMost;
use crate::report::count_text;
use crate::worker::Task;

pub fn run(bench: &mut Bench) -> Result<()> {
    let count = bench.count(800);
    let commits = |place: &Place, threads| {
        place.task(&Task::Commit { threads, count, value_bytes: 10 * KIB }).fresh(place)
    };
    let store = bench.place(Lobstore)?;
    let peers = System::LIBRARIES.map(|system| bench.place(system));
    let peers = peers.into_iter().collect::<Result<Vec<_>>>()?;
    let alone = commits(&store, 1).named("lobstore, 1 thread").target(AtMost(1.0 / 3.0));
    let work = format!("{} durable puts of 10 KiB", count_text(count));

    let together = [commits(&store, 8), alone].into_iter();
    let together = together.chain(peers.iter().map(|peer| commits(peer, 8)));
    bench.race_for(3, &format!("{work}, 8 threads"), together)?;
    let single = [&store].into_iter().chain(&peers).map(|place| commits(place, 1));
    bench.race_for(3, &format!("{work}, 1 thread"), single)?;
    store.fsck().run().map(drop)
}
