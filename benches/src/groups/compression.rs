//! A compressed value beside a plain one, `zstd`, and `rg -z`.

use anyhow::Result;

use super::{HEAP_LIMIT_BYTES, LARGE_BYTES};
use crate::harness::{Bench, Contender, Kind, Metric, NEEDLE, ripgrep};
use crate::peers::System::{File, Lobstore};
use crate::report::Target::AtMost;
use crate::report::size_text;
use crate::worker::Task;

pub fn run(bench: &mut Bench) -> Result<()> {
    let input = bench.input(Kind::Text, bench.size(LARGE_BYTES))?;
    let size = size_text(input.length_bytes);
    let (plain, stream) = (bench.place(Lobstore)?.named("the plain store"), bench.place(File)?);
    let (lz4, zstd) = (bench.place(Lobstore)?, bench.place(Lobstore)?);
    let [put_lz4, put_zstd] = [(&lz4, "--compress=lz4"), (&zstd, "--compress=zstd")]
        .map(|(place, flag)| place.put(&input).argument(flag).fresh(place));
    let frames = stream.folder().join("value.zst");
    let has_zstd = crate::harness::output_of("zstd", &["--version"]).is_some();
    let command = Contender::program("zstd -T2, and a sync", "sh")
        .arguments(&["-c", r#"zstd -q -f -T2 "$0" -o "$1" && sync "$1""#])
        .argument(&input.path)
        .argument(&frames)
        .answering("")
        .absent_if(!has_zstd);
    let put_plain = plain.put(&input).fresh(&plain);
    bench.race_for(5, &format!("Put, {size}, LZ4"), [put_lz4, put_plain.target(AtMost(1.0))])?;
    bench.race_for(
        5,
        &format!("Put, {size}, Zstandard"),
        [put_zstd, command.target(AtMost(1.0))],
    )?;

    let [in_lz4, in_zstd, in_plain] = [&lz4, &zstd, &plain].map(|place| place.position(NEEDLE));
    let unpacking = ripgrep(&["-z", "-F", NEEDLE], &frames).named("rg -z").answering("1\n");
    let unpacking = if has_zstd { unpacking } else { unpacking.absent_if(true) };
    let work = |rest| format!("POSITION, {size}, {rest}");
    bench.race(&work("Zstandard"), [in_zstd, unpacking.target(AtMost(0.4))])?;
    bench.race(&work("LZ4"), [in_lz4.clone(), in_plain.clone().target(AtMost(2.5))])?;
    bench.race_for(
        5,
        &work("LZ4, cold"),
        [in_lz4.cold(&lz4), in_plain.cold(&plain).target(AtMost(1.0))],
    )?;
    let heap = zstd.counted(&Task::Position { needle: NEEDLE.to_owned() });
    bench.limit(&work("Zstandard: heap"), Metric::Heap, HEAP_LIMIT_BYTES, heap)?;

    bench.sizes("File size, LZ4", &[lz4], input.length_bytes, Some(AtMost(1.0 / 5.5)))?;
    bench.sizes("File size, Zstandard", &[zstd], input.length_bytes, Some(AtMost(1.0 / 8.0)))
}
