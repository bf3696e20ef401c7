//! What the basic operations on a huge value take in memory and on disk.

use anyhow::Result;

use super::{HEAP_LIMIT_BYTES, HUGE_BYTES};
use crate::MIB;
use crate::harness::{ABSENT, Bench, Kind, Metric, Work, ripgrep};
use crate::peers::System::{File, Lobstore};
use crate::report::Target::AtMost;
use crate::report::size_text;
use crate::worker::{EngineTask, Task};

const RESIDENT_LIMIT_BYTES: u64 = 128 * MIB;

pub fn run(bench: &mut Bench) -> Result<()> {
    let input = bench.input(Kind::Text, bench.size(HUGE_BYTES))?;
    let size = size_text(input.length_bytes);
    let store = bench.place(Lobstore)?;
    let put = Task::Put { input: input.path.clone(), copies: 1 };
    let position = Task::Position { needle: ABSENT.to_owned() };
    let operations: [(_, &dyn Work, _); 5] = [
        ("Put", &put, store.put(&input).fresh(&store)),
        ("Get", &Task::Get, store.get()),
        ("POSITION", &position, store.position(ABSENT)),
        ("LIKE", &Task::like(), store.like()),
        ("fsck", &EngineTask::Check, store.fsck()),
    ];
    for (name, task, command) in operations {
        let work = |figure| format!("{name}, {size}: {figure}");
        bench.limit(&work("heap"), Metric::Heap, HEAP_LIMIT_BYTES, store.counted(task))?;
        bench.limit(&work("resident"), Metric::Resident, RESIDENT_LIMIT_BYTES, command)?;
    }
    let plain = bench.place_with(File, &input)?;
    let ripgrep = ripgrep(&["-F", ABSENT], &plain.file()).target(AtMost(1.5));
    bench.race(
        &format!("POSITION of an absent needle, {size}"),
        [store.position(ABSENT), ripgrep],
    )?;
    bench.sizes("File size", &[store], input.length_bytes, Some(AtMost(1.01)))
}
