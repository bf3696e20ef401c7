//! Searches of an indexed value, beside ripgrep and SQLite's FTS5, and what the index costs.

use anyhow::{Context, Result};

use super::LARGE_BYTES;
use crate::harness::{
    Bench, Contender, Input, Kind, Metric, NEEDLE, Place, Series, output_of, rare_needles, ripgrep,
};
use crate::peers::System::{File, Lobstore};
use crate::report::Target::AtMost;
use crate::report::{Row, Target, Unit, size_text};

/// Of each sort: those that are there once, and those that are absent.
const NEEDLE_COUNT: usize = 20;

pub fn run(bench: &mut Bench) -> Result<()> {
    for kind in [Kind::Text, Kind::Source, Kind::Binaries] {
        let input = bench.input(kind, bench.size(LARGE_BYTES))?;
        let name = format!("{} of {}", size_text(input.length_bytes), kind.name());
        let (store, plain) = (bench.place(Lobstore)?, bench.place(Lobstore)?.named("no index"));
        let puts = [put(&store, &input), plain.put(&input).fresh(&plain).target(AtMost(1.5))];
        bench.race_for(3, &format!("Indexed durable put, {name}"), puts)?;
        let places = [store, plain];
        bench.sizes(
            &format!("File size, {name}"),
            &places,
            input.length_bytes,
            Some(AtMost(1.04)),
        )?;
        let ([store, plain], needles) = (places, rare_needles(&input, NEEDLE_COUNT)?);
        let peer = |needle: &str| count_lines(needle, &input);
        race_needles(
            bench,
            &name,
            &needles,
            |needle| [store.find(needle), peer(needle)],
            AtMost(0.125),
        )?;
        if matches!(kind, Kind::Text) {
            let cold =
                |needle: &str| [store.find(needle).cold(&store), plain.find(needle).cold(&plain)];
            let some = needles.map(|(sort, needles)| (sort, needles[..5].to_vec()));
            race_needles(bench, &format!("{name}, cold"), &some, cold, AtMost(0.1))?;
            for (sort, needle) in
                [("short", "q#z"), ("common", "</div></div></div></div></div></div></a>")]
            {
                let pair = [store.find(needle), plain.find(needle).target(AtMost(1.1))];
                bench.race_for(21, &format!("A {sort} needle, {name}"), pair)?;
            }
        }
    }
    beside_fts5(bench)
}

/// The needles are those of the value's first tenth. The documentation is shorter than the value,
/// so each that is present comes again whenever it starts over.
pub fn huge(bench: &mut Bench) -> Result<()> {
    let needles = rare_needles(&bench.input(Kind::Text, bench.size(LARGE_BYTES))?, NEEDLE_COUNT)?;
    let input = bench.input(Kind::Text, bench.size(10 * LARGE_BYTES))?;
    let store = bench.place(Lobstore)?;
    put(&store, &input).run()?;
    let name = format!("{} of text", size_text(input.length_bytes));
    let pair = |needle: &str| [store.find(needle), count_lines(needle, &input)];
    race_needles(bench, &name, &needles, pair, AtMost(1.0 / 15.0))
}

fn put(store: &Place, input: &Input) -> Contender {
    store.put(input).argument("--index").fresh(store)
}

fn count_lines(needle: &str, input: &Input) -> Contender {
    ripgrep(&["-F", "-e", needle], &input.path).answering_anything()
}

/// Runs a pair for each needle, and records the needles of the median and of the worst ratio.
fn race_needles(
    bench: &mut Bench,
    name: &str,
    needles: &[(&str, Vec<String>); 2],
    pair: impl Fn(&str) -> [Contender; 2],
    target: Target,
) -> Result<()> {
    for (sort, needles) in needles {
        let mut races = Vec::new();
        for needle in needles {
            let [own, other] = pair(needle);
            let own = if *sort == "absent" { own.answering("") } else { own };
            races.push(Series::race(vec![own, other.answering_anything()], 1)?);
        }
        let ratio = |race: &[Series]| race[0].median(Metric::Time) / race[1].median(Metric::Time);
        races.sort_by(|one, other| ratio(one).total_cmp(&ratio(other)));
        let (median, worst) = (&races[races.len() / 2], races.last().context("no needles")?);
        for (rank, race, target) in [("median", median, Some(target)), ("worst", worst, None)] {
            let work = format!("The {rank} of {} needles, {sort}, {name}", races.len());
            bench.record(race[0].versus(&race[1], &work, Metric::Time, target));
        }
    }
    Ok(())
}

/// FTS5 has a row for each line, and keeps no copy of the text. It takes too long on more.
fn beside_fts5(bench: &mut Bench) -> Result<()> {
    const CREATE: &str =
        "CREATE VIRTUAL TABLE lines USING fts5(line, content='', tokenize=trigram)";
    let input = bench.input(Kind::Text, bench.size(LARGE_BYTES / 8))?;
    let name = format!("{} of text", size_text(input.length_bytes));
    let (store, folder) = (bench.place(Lobstore)?, bench.place(File)?);
    let is_absent = output_of("sqlite3", &[":memory:", CREATE]).is_none();
    let sqlite = |commands: &[&str]| {
        let sqlite = Contender::program("FTS5", "sqlite3").argument(folder.file());
        sqlite.arguments(commands).answering_anything().absent_if(is_absent)
    };
    let import = format!(".import '{}' lines", input.path.display());
    let build = sqlite(&[CREATE, ".mode ascii", r#".separator "\037" "\n""#, &import]);
    bench.race_for(1, &format!("Indexed durable put, {name}"), [put(&store, &input), build])?;
    let index_bytes = store.stored_bytes()?.saturating_sub(input.length_bytes);
    let peer_bytes = std::fs::metadata(folder.file()).ok().map(|file| file.len() as f64);
    let work = format!("Size of the index, {name}");
    let row = Row::new(&work, Unit::Bytes, index_bytes as f64, None);
    bench.record(row.against("FTS5", peer_bytes));
    let select = sqlite(&[&format!("SELECT COUNT(*) FROM lines WHERE lines MATCH '\"{NEEDLE}\"'")]);
    let pair = [store.find(NEEDLE), select.answering("1\n")];
    bench.race(&format!("One needle, {name}"), pair).map(drop)
}
