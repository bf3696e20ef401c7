//! Searches of UTF-8 text, beside the same bytes as binary and beside ripgrep.

use anyhow::Result;

use super::HUGE_BYTES;
use super::sql::limit_heap;
use crate::harness::{Bench, FIRST, Kind, NEEDLE, SECOND, ripgrep};
use crate::peers::System::{File, Lobstore};
use crate::report::Target::AtMost;
use crate::report::size_text;

pub fn run(bench: &mut Bench) -> Result<()> {
    let input = bench.input(Kind::Text, bench.size(HUGE_BYTES))?;
    let size = size_text(input.length_bytes);
    let text = bench.place(Lobstore)?;
    text.put(&input).argument("--text").run()?;
    let binary = bench.place_with(Lobstore, &input)?.named("binary");
    let plain = bench.place_with(File, &input)?;

    let shouted = NEEDLE.to_uppercase();
    // Text counts characters and binary counts bytes, so the two positions differ.
    let position = format!("POSITION('{NEEDLE}' IN data) > 1");
    let like = format!("data LIKE '%{FIRST}%{SECOND}%'");
    let as_binary = |expression| binary.select(expression).answering("TRUE\n");
    let caseless = ripgrep(&["-i", "-F", &shouted], &plain.file()).named("`rg -i -F`");
    let searches = [
        ("POSITION", &position, as_binary(&position)),
        ("LIKE", &like, as_binary(&like)),
        ("CONTAINING", &format!("data CONTAINING '{shouted}'"), caseless.answering("1\n")),
    ];
    for (name, expression, other) in searches {
        let work = format!("Text {name}, {size}");
        bench.race(
            &work,
            [text.select(expression).answering("TRUE\n"), other.target(AtMost(1.2))],
        )?;
        limit_heap(bench, &text, &work, expression)?;
    }
    Ok(())
}
