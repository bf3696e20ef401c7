//! A compressed value beside a plain one, `zstd`, `rg -z`, and PostgreSQL's compressed `bytea`.

use anyhow::Result;

use super::{HEAP_LIMIT_BYTES, LARGE_BYTES};
use crate::harness::{ABSENT, Bench, Contender, Kind, Metric, NEEDLE, Work, files_in, ripgrep};
use crate::peers::System::{File, Lobstore, Postgres};
use crate::report::Target::AtMost;
use crate::report::size_text;
use crate::worker::{EngineTask, Task};

pub fn run(bench: &mut Bench) -> Result<()> {
    one_value(bench)?;
    other_input(bench)?;
    heap(bench)
}

fn one_value(bench: &mut Bench) -> Result<()> {
    let input = bench.input(Kind::Text, bench.size(LARGE_BYTES))?;
    let work = |what, rest| format!("{what}, {}, {rest}", size_text(input.length_bytes));
    let (plain, stream) = (bench.place(Lobstore)?.named("the plain store"), bench.place(File)?);
    let (lz4, zstd) = (bench.place(Lobstore)?, bench.place(Lobstore)?);
    let postgres = bench.place(Postgres)?.compressed();
    let [put_lz4, put_zstd] = [(&lz4, "--compress=lz4"), (&zstd, "--compress=zstd")]
        .map(|(place, flag)| place.put(&input).argument(flag).fresh(place));
    let frames = stream.folder().join("value.zst");
    let has_zstd = crate::harness::output_of("zstd", &["--version"]).is_some();
    let command = Contender::program("`zstd -T2` and `sync`", "sh")
        .arguments(&["-c", r#"zstd -q -f -T2 "$0" -o "$1" && sync "$1""#])
        .argument(&input.path)
        .argument(&frames)
        .answering("")
        .absent_if(!has_zstd);
    let [put_plain, put_postgres] = [&plain, &postgres].map(|place| place.put(&input).fresh(place));
    let puts = [put_lz4, put_plain.target(AtMost(1.0)), put_postgres];
    bench.race_for(5, &work("Durable put", "LZ4"), puts)?;
    bench.race_for(
        5,
        &work("Durable put", "Zstandard"),
        [put_zstd, command.target(AtMost(1.0))],
    )?;

    let [in_lz4, in_zstd, in_plain, in_postgres] =
        [&lz4, &zstd, &plain, &postgres].map(|place| place.position(NEEDLE));
    let unpacking = ripgrep(&["-z", "-F", NEEDLE], &frames).named("`rg -z`").answering("1\n");
    let unpacking = if has_zstd { unpacking } else { unpacking.absent_if(true) };
    bench.race(&work("POSITION", "Zstandard"), [in_zstd, unpacking.target(AtMost(0.4))])?;
    let warm = [in_lz4.clone(), in_plain.clone().target(AtMost(2.5)), in_postgres];
    bench.race(&work("POSITION", "LZ4"), warm)?;
    let cold = [in_lz4.cold(&lz4), in_plain.cold(&plain).target(AtMost(1.0))];
    bench.race_for(5, &work("POSITION", "LZ4, cold"), cold)?;

    let length_bytes = input.length_bytes;
    bench.sizes("File size, LZ4", &[lz4, postgres], length_bytes, Some(AtMost(1.0 / 5.5)))?;
    bench.sizes("File size, Zstandard", &[zstd], length_bytes, Some(AtMost(1.0 / 8.0)))
}

fn other_input(bench: &mut Bench) -> Result<()> {
    let (store, random) =
        (bench.place(Lobstore)?, bench.input(Kind::Random, bench.size(LARGE_BYTES))?);
    store.put(&random).argument("--compress").run()?;
    bench.sizes("File size, random bytes", &[store], random.length_bytes, Some(AtMost(1.01)))?;
    let (store, tree) = (bench.place(Lobstore)?, bench.folder_of(Kind::Text)?);
    store.command("import").argument(&tree).argument("--compress").run()?;
    let work = "File size, the documentation as files, Zstandard";
    let lengths = files_in(&tree)?.into_iter().map(|file| Ok(file.metadata()?.len()));
    bench.sizes(work, &[store], lengths.sum::<Result<_>>()?, Some(AtMost(1.0 / 3.0)))
}

fn heap(bench: &mut Bench) -> Result<()> {
    const COPIES: u64 = 10;
    let input = bench.input(Kind::Text, bench.size(LARGE_BYTES))?;
    let store = bench.place(Lobstore)?.compressed();
    let tasks: [(_, &dyn Work); 3] = [
        ("Put", &Task::Put { input: input.path.clone(), copies: COPIES }),
        ("POSITION", &Task::Position { needle: ABSENT.to_owned() }),
        ("fsck", &EngineTask::Check),
    ];
    tasks.into_iter().try_for_each(|(name, task)| {
        let work = format!("{name}, {}, Zstandard: heap", size_text(COPIES * input.length_bytes));
        bench.limit(&work, Metric::Heap, HEAP_LIMIT_BYTES, store.counted(task))
    })
}
