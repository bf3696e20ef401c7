//! The work, in groups that can be run alone. Each makes its own stores, and deletes them.

mod aged;
mod archives;
mod cold;
mod commits;
mod compression;
mod edits;
mod expressions;
mod index;
mod kinds;
mod large;
mod many;
mod memory;
mod pages;
mod patterns;
mod processes;
mod python;
mod scale;
mod search;
mod sql;
mod text;
mod versions;

use anyhow::Result;

use crate::harness::{Bench, Contender, FIRST, NEEDLE, Place, SECOND, ripgrep};
use crate::{GIB, MIB};

/// The size of the large value beside the peers.
const LARGE_BYTES: u64 = 512 * MIB;
/// The size of the value on which memory is held to a limit.
const HUGE_BYTES: u64 = GIB;
/// A warm scan is over in a few scheduler ticks, so its ratios need many rounds to settle.
const SCAN_ROUNDS: usize = 41;
const HEAP_LIMIT_BYTES: u64 = 32 * MIB;

pub struct Group {
    pub name: &'static str,
    pub title: &'static str,
    pub run: fn(&mut Bench) -> Result<()>,
}

const fn group(
    name: &'static str,
    title: &'static str,
    run: fn(&mut Bench) -> Result<()>,
) -> Group {
    Group { name, title, run }
}

pub const GROUPS: &[Group] = &[
    group("large", "One large value of text, beside every peer", large::run),
    group("search", "Searches and fsck by cores", search::run),
    group("index", "Searches with an index", index::run),
    group("huge-index", "An index at ten times the size", index::huge),
    group("cold", "A cold cache", cold::run),
    group("compression", "Compressed values", compression::run),
    group("kinds", "Binaries and random bytes", kinds::run),
    group("aged", "A store aged by overwrites", aged::run),
    group("medium", "Values of 1 MiB", many::medium),
    group("batches", "Batches of values of 100 KiB", many::batches),
    group("small", "Values of 10 KiB", many::small),
    group("tiny", "Values of 100 bytes", many::tiny),
    group("archives", "Archives", archives::run),
    group("commits", "Small commits from many threads", commits::run),
    group("processes", "Many writing processes", processes::run),
    group("versions", "New versions, and sync", versions::run),
    group("python", "From Python", python::run),
    group("patterns", "Hard patterns on repetitive data", patterns::run),
    group("expressions", "Regular expressions, and caseless code pages", expressions::run),
    group("scale", "Ten times the size or the count", scale::run),
    group("memory", "Memory and file size", memory::run),
    group("edits", "After many edits", edits::run),
    group("sql", "SQL operations", sql::run),
    group("text", "Text operations", text::run),
    group("pages", "Page sizes", pages::run),
];

/// What ripgrep does in place of POSITION. It counts lines, of which one matches.
fn ripgrep_position(plain: &Place) -> Contender {
    ripgrep(&["-F", NEEDLE], &plain.file()).answering("1\n")
}

/// What ripgrep does in place of LIKE, on a file or a folder.
fn ripgrep_like(path: &std::path::Path) -> Contender {
    ripgrep(&[&format!("(?-u){FIRST}.*{SECOND}")], path).answering("1\n")
}

/// Both searches of the large value, each with its name and ripgrep's counterpart.
fn searches(store: &Place, plain: &Place) -> [(&'static str, Contender, Contender); 2] {
    [
        ("POSITION", store.position(NEEDLE), ripgrep_position(plain)),
        ("LIKE", store.like(), ripgrep_like(&plain.file())),
    ]
}
