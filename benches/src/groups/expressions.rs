//! Regular expressions with no index beside ripgrep, and a caseless code page beside UTF-8.

use anyhow::Result;

use super::LARGE_BYTES;
use crate::harness::{Bench, Kind, NEEDLE, ripgrep};
use crate::peers::System::{File, Lobstore};
use crate::report::Target::AtMost;
use crate::report::size_text;

const EXPRESSIONS: [&str; 5] = [
    r"unfind\w+ seq",
    r"\w+ing remark",
    r"(?i)unfindable|closing remark",
    r"[a-z]{12}[0-9]{5}",
    r"\bthe\b",
];

pub fn run(bench: &mut Bench) -> Result<()> {
    let input = bench.input(Kind::Text, bench.size(LARGE_BYTES))?;
    let size = size_text(input.length_bytes);
    let (store, plain) = (bench.place_with(Lobstore, &input)?, bench.place_with(File, &input)?);
    for expression in EXPRESSIONS {
        // The two print their counts in different forms.
        let find = store.command("find").arguments(&["-c", "-E", expression]).answering_anything();
        let grep = ripgrep(&[expression], &plain.file()).answering_anything();
        let work = format!("`{expression}`, {size}");
        bench.race(&work, [find, grep.target(AtMost(1.25))])?;
    }
    let (code_page, utf8) = (bench.place(Lobstore)?, bench.place(Lobstore)?.named("UTF-8"));
    code_page.put(&input).arguments(&["--charset", "latin1"]).run()?;
    utf8.put(&input).argument("--text").run()?;
    let containing = format!("data CONTAINING '{}'", NEEDLE.to_uppercase());
    let [code_page, utf8] =
        [&code_page, &utf8].map(|place| place.select(&containing).answering("TRUE\n"));
    let work = format!("CONTAINING in ISO 8859-1, {size}");
    bench.race(&work, [code_page, utf8.target(AtMost(2.0))]).map(drop)
}
