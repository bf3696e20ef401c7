//! Searches of files that are not in the page cache.

use anyhow::Result;

use super::{LARGE_BYTES, searches};
use crate::harness::{Bench, Contender, Kind};
use crate::peers::System::{File, Lobstore};
use crate::report::Target::AtMost;
use crate::report::size_text;

pub fn run(bench: &mut Bench) -> Result<()> {
    let input = bench.input(Kind::Text, bench.size(LARGE_BYTES))?;
    let (store, plain) = (bench.place_with(Lobstore, &input)?, bench.place_with(File, &input)?);
    let read = Contender::program("reading the plain file", "dd")
        .argument(format!("if={}", plain.file().display()))
        .arguments(&["of=/dev/null", "bs=1M"])
        .answering("")
        .cold(&plain)
        .target(AtMost(1.1));
    for (name, search, ripgrep) in searches(&store, &plain) {
        let work = format!("{name}, {}, cold", size_text(input.length_bytes));
        bench.race(&work, [search.cold(&store), read.clone(), ripgrep.cold(&plain)])?;
    }
    Ok(())
}
