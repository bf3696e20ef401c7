//! The heap of each SQL operation on a huge value, bit searches, and lookups by key.

use anyhow::Result;

use super::{HEAP_LIMIT_BYTES, HUGE_BYTES};
use crate::harness::{Bench, Contender, Kind, Metric, Place, output_of};
use crate::peers::System::{File, Lobstore};
use crate::report::Target::AtMost;
use crate::report::{count_text, size_text};
use crate::worker::{EngineTask, Task};

/// `bits` stands for the value as a bit string. No input has a NUL, so the searches read it all.
const EXPRESSIONS: &[&str] = &[
    "OCTET_LENGTH(data) + CHAR_LENGTH(data) + BIT_LENGTH(data)",
    "SUBSTRING(data FROM 2)",
    "LEFT(data, OCTET_LENGTH(data) - 1)",
    "RIGHT(data, OCTET_LENGTH(data) - 1)",
    "data || data",
    "BLOB_APPEND(data, X'00')",
    "OVERLAY(data PLACING X'00' FROM 1000 FOR 5)",
    "TRIM(BOTH X'0A' FROM data)",
    "REPLACE(data, 'struct', 'structure')",
    "UPPER(data)",
    "LOWER(data)",
    "HEX(data)",
    "~data",
    "SET_BYTE(data, 1000, 0)",
    "COALESCE(NULLIF(data, X'00'), X'01')",
    "CAST(data AS BLOB SUB_TYPE TEXT)",
    "POSITION(X'0001' IN data)",
    "POSITION(SUBSTRING(data FROM 2) IN data)",
    "data LIKE X'25005F0125'",
    "data CONTAINING X'0001'",
    "data STARTING WITH LEFT(data, OCTET_LENGTH(data) - 1)",
    "data = OVERLAY(data PLACING X'00' FROM OCTET_LENGTH(data))",
    "data < data || X'00'",
    "data BETWEEN data AND data || X'00'",
    "data IN (X'00', data)",
    "data IS DISTINCT FROM LOWER(data)",
    "SUBSTRING(bits FROM 4)",
    "B'101' || bits",
    "bits < bits || B'1'",
];
const BITS: &str = "CAST(data AS BIT VARYING)";
/// 64 bits that the text does not have.
const ABSENT_WORD: &str = "tequinox";

pub fn run(bench: &mut Bench) -> Result<()> {
    operations(bench)?;
    lookups(bench)
}

/// Records the heap that it takes to evaluate `expression` and read its whole result.
pub fn limit_heap(bench: &mut Bench, store: &Place, work: &str, expression: &str) -> Result<()> {
    let query = store.counted(&EngineTask::Query(format!("SELECT {expression} FROM blobs")));
    bench.limit(&format!("{work}: heap"), Metric::Heap, HEAP_LIMIT_BYTES, query)
}

fn operations(bench: &mut Bench) -> Result<()> {
    let input = bench.input(Kind::Text, bench.size(HUGE_BYTES))?;
    let size = size_text(input.length_bytes);
    let store = bench.place_with(Lobstore, &input)?;
    for expression in EXPRESSIONS {
        let work = format!("`{expression}`, {size}");
        limit_heap(bench, &store, &work, &expression.replace("bits", BITS))?;
    }
    let plain = bench.place_with(File, &input)?;
    let peer = |name, arguments| {
        Contender::program(name, name)
            .arguments(arguments)
            .argument(plain.file())
            .target(AtMost(1.1))
    };
    let openssl = output_of("openssl", &["version"]).map(|_| peer("openssl", &["dgst", "-sha256"]));
    let hashes =
        [store.select("HEX(SHA256(data))"), peer("sha256sum", &[])].into_iter().chain(openssl);
    bench.race_for(3, &format!("SHA256, {size}"), hashes.map(Contender::answering_anything))?;
    let needle = ABSENT_WORD;
    let digits: String = needle.bytes().map(|byte| format!("{byte:08b}")).collect();
    let (work, position) =
        (format!("Bit POSITION, {size}"), format!("POSITION(B'{digits}' IN {BITS})"));
    limit_heap(bench, &store, &work, &position)?;
    let bytes = store.position(needle).named("byte POSITION").target(AtMost(10.0));
    let both = [store.select(&position), bytes].map(|search| search.answering("0\n"));
    bench.race_for(5, &work, both).map(drop)
}

fn lookups(bench: &mut Bench) -> Result<()> {
    const VALUE_BYTES: u64 = 100;
    let (reads, counts) = (bench.count(50_000), [1_000_000, 1000].map(|full| bench.count(full)));
    let filled = |count: u32| {
        let place = bench.place(Lobstore)?.named(format!("{} rows", count_text(count)));
        let input = bench.input(Kind::Text, u64::from(count) * VALUE_BYTES)?;
        place.task(&Task::load(&input, VALUE_BYTES)).run()?;
        place.task(&EngineTask::FillTable { count }).run()?;
        anyhow::Ok((place, count))
    };
    let stores = [filled(counts[0])?, filled(counts[1])?];
    for (table, is_in_items) in [("`blobs`", false), ("a table", true)] {
        let lookups = stores.iter().map(|&(ref place, count)| {
            place.task(&EngineTask::LookUp { reads, count, is_in_items }).target(AtMost(2.0))
        });
        let (reads, rows) = (count_text(reads), count_text(counts[0]));
        bench.race_for(5, &format!("{reads} lookups among {rows} rows of {table}"), lookups)?;
    }
    Ok(())
}
