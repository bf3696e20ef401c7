//! What many edits and scattered free space cost later.

use anyhow::Result;

use super::{HUGE_BYTES, SCAN_ROUNDS};
use crate::KIB;
use crate::harness::{ABSENT, Bench, Kind};
use crate::peers::System::Lobstore;
use crate::report::Target::AtMost;
use crate::report::{count_text, size_text};
use crate::worker::{EngineTask, Task};

pub fn run(bench: &mut Bench) -> Result<()> {
    scan_after_edits(bench)?;
    commit_among_fragments(bench)
}

fn scan_after_edits(bench: &mut Bench) -> Result<()> {
    let input = bench.input(Kind::Text, bench.size(HUGE_BYTES))?;
    let count = bench.count(10_000);
    let edited = bench.place_with(Lobstore, &input)?;
    edited.task(&EngineTask::Edit { count }).run()?;
    let fresh = bench.place_with(Lobstore, &input)?.named("the fresh blob");
    let (size, edits) = (size_text(input.length_bytes), count_text(count));
    let scans = [edited.position(ABSENT), fresh.position(ABSENT).target(AtMost(1.3))];
    bench.race_for(SCAN_ROUNDS, &format!("POSITION, {size}, after {edits} small edits"), scans)?;
    edited.fsck().run().map(drop)
}

/// Every value fills one page, so deleting every other one leaves as many single free pages.
fn commit_among_fragments(bench: &mut Bench) -> Result<()> {
    const PAGE_BYTES: u64 = 4 * KIB;
    let (fragments, commits) = (bench.count(100_000), bench.count(200));
    let input = bench.input(Kind::Text, bench.size(HUGE_BYTES))?;
    let count = fragments * 2;
    let scattered = bench.place(Lobstore)?.with_pages(PAGE_BYTES);
    scattered.task(&Task::Load { input: input.path, count, value_bytes: PAGE_BYTES }).run()?;
    scattered.task(&EngineTask::Thin { count }).run()?;
    let usual = bench.place(Lobstore)?.with_pages(PAGE_BYTES).named("a new store");

    let task = Task::Commit { threads: 1, count: commits, value_bytes: 10 * KIB };
    let both = [&scattered, &usual].map(|place| place.task(&task).target(AtMost(2.0)));
    let (commits, fragments) = (count_text(commits), count_text(fragments));
    bench.race_for(5, &format!("{commits} commits of 10 KiB, {fragments} free fragments"), both)?;
    scattered.fsck().run().map(drop)
}
