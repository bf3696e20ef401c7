//! The Python package, beside what a Python program would use in its place.

use std::ffi::OsString;
use std::path::Path;

use anyhow::Result;

use super::{HUGE_BYTES, LARGE_BYTES, SCAN_ROUNDS};
use crate::harness::{Bench, Contender, Kind, Metric, NEEDLE, Place};
use crate::peers::System::{File, Lobstore};
use crate::peers::{LARGE, key_text};
use crate::report::Target::{self, AtMost, Below};
use crate::report::{count_text, size_text};
use crate::worker::Task;
use crate::{KIB, MIB};

/// It names an interpreter that has the packages `lobstore` and `lmdb`.
const INTERPRETER_VARIABLE: &str = "LOBSTORE_BENCH_PYTHON";

pub fn run(bench: &mut Bench) -> Result<()> {
    let Some(interpreter) = std::env::var_os(INTERPRETER_VARIABLE) else {
        eprintln!("Skipped, since {INTERPRETER_VARIABLE} is not set.");
        return Ok(());
    };
    let python = Python(interpreter);
    reads(bench, &python)?;
    find(bench, &python)?;
    streams(bench, &python)
}

struct Python(OsString);

impl Python {
    /// `system` is the worker's word for what keeps the values at `place`.
    fn task(&self, system: &str, place: &Place, task: &str) -> Contender {
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("../bindings/python/benches");
        let worker = Contender::worker(&place.name, self.0.as_ref());
        let worker = worker.argument(script.join("worker.py"));
        worker.argument(system).argument(place.folder()).argument(task)
    }
}

fn reads(bench: &mut Bench, python: &Python) -> Result<()> {
    let (count, read_count, value_bytes) = (bench.count(2560), bench.count(25_600), 100 * KIB);
    let input = bench.input(Kind::Text, u64::from(count) * value_bytes)?;
    let mut stores = Vec::new();
    for (system, name, target) in [
        ("lobstore", "lobstore", None),
        ("files", "a file each", Some(Target::FASTER)),
        ("sqlite3", "sqlite3", Some(Target::FASTER)),
        ("lmdb", "py-lmdb", Some(AtMost(1.3))),
    ] {
        let place = bench.place(File)?.named(name);
        let load = python.task(system, &place, "load").argument(&input.path);
        load.argument(value_bytes.to_string()).run()?;
        stores.push((system, place, target));
    }
    let read = |(system, place, target): &(&str, Place, Option<Target>), thread_count: u32| {
        let counts = [count, read_count, thread_count].map(|count| count.to_string());
        counts.iter().fold(python.task(system, place, "read"), Contender::argument).target(*target)
    };
    let work = format!("{} whole reads of 100 KiB at random", count_text(read_count));
    bench.race(&work, stores.iter().map(|store| read(store, 1)))?;
    let alone = read(&stores[0], 1).named("one thread").target(AtMost(1.0 / 1.6));
    bench.race("The same in two threads", [read(&stores[0], 2), alone]).map(drop)
}

fn find(bench: &mut Bench, python: &Python) -> Result<()> {
    let input = bench.input(Kind::Text, bench.size(LARGE_BYTES))?;
    let store = bench.place_with(Lobstore, &input)?;
    let own = python.task("lobstore", &store, "find").argument(store.file());
    let rust = store.task(&Task::Position { needle: NEEDLE.to_owned() }).named("the Rust call");
    let contenders = [own.argument(key_text(LARGE)).argument(NEEDLE), rust.target(AtMost(1.05))];
    let work = format!("`find`, {}", size_text(input.length_bytes));
    bench.race_for(SCAN_ROUNDS, &work, contenders).map(drop)
}

fn streams(bench: &mut Bench, python: &Python) -> Result<()> {
    let input = bench.input(Kind::Text, bench.size(HUGE_BYTES))?;
    let stores = [("lobstore", bench.place(Lobstore)?), ("files", bench.place(File)?)];
    for direction in ["in", "out"] {
        let stream = |(system, place): &(&str, Place)| {
            let task = python.task(system, place, direction).target(AtMost(1.1));
            if direction == "in" { task.argument(&input.path).fresh(place) } else { task }
        };
        let work = format!("Stream {} {direction}", size_text(input.length_bytes));
        let race = bench.race(&work, stores.iter().map(stream))?;
        let work = format!("{work}: resident memory above the interpreter's");
        bench.record(race[0].row(&work, Metric::Heap, Some(Below((64 * MIB) as f64))));
    }
    Ok(())
}
