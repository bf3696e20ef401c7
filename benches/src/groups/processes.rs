//! Processes that share a store.

use anyhow::Result;

use crate::harness::{Bench, Kind, Place};
use crate::peers::System::{Lmdb, Lobstore, Sqlite};
use crate::report::Target::AtMost;
use crate::report::count_text;
use crate::worker::{Task, Together, Writes, churned_bytes};
use crate::{KIB, MIB};

pub fn run(bench: &mut Bench) -> Result<()> {
    let (shared, only) =
        (bench.place(Lobstore)?.shared(), bench.place(Lobstore)?.named("the only writer"));
    let (sqlite, lmdb) = (bench.place(Sqlite)?, bench.place(Lmdb)?);
    let all = |place: &Place, processes, writes| {
        place.task(&Together::All { processes, writes }).fresh(place)
    };

    let upload =
        Writes::Upload { length_bytes: bench.size(64 * MIB), bytes_per_second: 20_000_000 };
    let alone = all(&shared, 1, upload).named("one of them alone").target(AtMost(1.25));
    let uploads = [all(&shared, 4, upload), alone, all(&sqlite, 4, upload), all(&lmdb, 4, upload)];
    bench.race_for(1, "4 processes each upload 64 MiB at 20 MB/s", uploads)?;

    let count = bench.count(1600);
    let commits = Writes::Commits { count, value_bytes: 10 * KIB };
    let work = format!("{} durable puts of 10 KiB", count_text(count));
    let one = all(&shared, 1, commits).named("one process").target(AtMost(1.0));
    bench.race_for(7, &format!("{work}, 8 processes"), [all(&shared, 8, commits), one])?;
    let lone = [all(&shared, 1, commits), all(&only, 1, commits).target(AtMost(1.1))];
    bench.race_for(7, &format!("{work}, a lone sharing writer"), lone)?;
    let beside = |stalled_bytes| {
        shared.task(&Together::BesideStalled { stalled_bytes, writes: commits }).fresh(&shared)
    };
    let stalled =
        [beside(bench.size(64 * MIB)), beside(0).named("an idle store").target(AtMost(1.5))];
    bench.race_for(5, &format!("{work}, beside a stalled upload"), stalled)?;

    let input = bench.input(Kind::Text, bench.size(super::LARGE_BYTES))?;
    let put = |place: &Place| {
        place.task(&Task::Put { input: input.path.clone(), copies: 1 }).fresh(place)
    };
    bench.race_for(
        7,
        "A durable put of 512 MiB, a lone sharing writer",
        [put(&shared), put(&only).target(AtMost(1.1))],
    )?;

    let key_count = bench.count(200);
    all(&shared, 8, Writes::Churn { count: 10 * key_count, key_count }).run()?;
    shared.fsck().run()?;
    let live_bytes = (0..key_count).map(churned_bytes).sum();
    bench.sizes(
        "The file, after 8 processes have replaced it 10 times over",
        &[shared],
        live_bytes,
        Some(AtMost(1.5)),
    )
}
