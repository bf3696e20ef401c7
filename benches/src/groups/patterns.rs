//! Patterns that nearly match everywhere, and make a naive search quadratic or worse.

use anyhow::Result;

use crate::MIB;
use crate::harness::{Bench, Kind, Metric};
use crate::peers::System::Lobstore;
use crate::report::Target::{AtLeast, AtMost};
use crate::report::{Row, Unit, size_text};
use crate::worker::EngineTask;

pub fn run(bench: &mut Bench) -> Result<()> {
    let short = bench.input(Kind::Repetitive, bench.size(25 * MIB))?;
    let long = bench.input(Kind::Repetitive, short.length_bytes * 10)?;
    let long_store = bench.place_with(Lobstore, &long)?;
    let short_store = bench.place_with(Lobstore, &short)?.named("a tenth of the size");
    // No input has a `z`.
    let half = "a".repeat(20_000);
    let patterns = [
        ("`'%a%a…%b%'`, 64 units", format!("{}%z%", "%a".repeat(31))),
        ("`'%a_a_…b%'`, 64 units", format!("%{}az%", "a_".repeat(31))),
        ("40,000 bytes, `'%aa…b%'`", format!("%{half}{}z%", &half[1..])),
        ("40,000 bytes, `'%a…b…a%'`", format!("%{half}z{}%", &half[1..])),
    ];
    for (name, pattern) in patterns {
        let work = format!("{name}, {}", size_text(long.length_bytes));
        let like = EngineTask::Query(format!("SELECT data LIKE '{pattern}' FROM blobs"));
        let [long_like, short_like] =
            [&long_store, &short_store].map(|place| place.task(&like).answering("false\n"));
        let race = bench.race_for(5, &work, [long_like, short_like.target(AtMost(12.0))])?;
        let time = race[0].row(&work, Metric::Time, Some(AtLeast(200e6)));
        let value = long.length_bytes as f64 / time.value;
        bench.record(Row { unit: Unit::BytesPerSecond, value, ..time });
    }
    Ok(())
}
