//! The large value as real binaries and as random bytes.

use anyhow::Result;

use super::{LARGE_BYTES, searches};
use crate::harness::{Bench, Kind};
use crate::peers::System::{File, Lobstore};
use crate::report::Target::AtMost;
use crate::report::size_text;

pub fn run(bench: &mut Bench) -> Result<()> {
    for kind in [Kind::Binaries, Kind::Random] {
        let input = bench.input(kind, bench.size(LARGE_BYTES))?;
        let value = format!("{} of {}", size_text(input.length_bytes), kind.name());
        let (store, plain) = (bench.place(Lobstore)?, bench.place(File)?);
        let write = plain.put(&input).fresh(&plain).target(AtMost(1.1));
        bench.race(&format!("Durable put, {value}"), [store.put(&input).fresh(&store), write])?;
        for (name, search, ripgrep) in searches(&store, &plain) {
            bench.race(&format!("{name}, {value}"), [search, ripgrep.target(AtMost(1.0))])?;
        }
        let gets = [store.get(), plain.get().target(AtMost(1.25))];
        bench.race_for(3, &format!("Get into a pipe, {value}"), gets)?;
    }
    Ok(())
}
