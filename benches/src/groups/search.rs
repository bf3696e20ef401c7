//! Searches on all cores and on one, and fsck beside a search.

use anyhow::Result;

use super::{LARGE_BYTES, SCAN_ROUNDS, searches};
use crate::harness::{Bench, Kind, NEEDLE};
use crate::peers::System::{File, Lobstore};
use crate::report::Target::AtMost;
use crate::report::size_text;

pub fn run(bench: &mut Bench) -> Result<()> {
    let input = bench.input(Kind::Text, bench.size(LARGE_BYTES))?;
    let size = size_text(input.length_bytes);
    let (store, plain) = (bench.place_with(Lobstore, &input)?, bench.place_with(File, &input)?);
    for (name, search, ripgrep) in searches(&store, &plain) {
        let pinned =
            [search.clone().on_one_core()?, ripgrep.clone().on_one_core()?.target(AtMost(1.2))];
        bench.race_for(
            SCAN_ROUNDS,
            &format!("{name}, {size}, all cores"),
            [search, ripgrep.target(AtMost(1.0))],
        )?;
        bench.race_for(SCAN_ROUNDS, &format!("{name}, {size}, one core"), pinned)?;
    }
    let position = store.position(NEEDLE).named("POSITION").target(AtMost(2.0));
    bench.race_for(SCAN_ROUNDS, &format!("fsck, {size}"), [store.fsck(), position]).map(drop)
}
