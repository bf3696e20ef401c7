//! Indexed stores that are released or tampered with.

use lobstore::{Blob, Store};
use lobstore_tests::tampering::{exercise, mutated};
use lobstore_tests::{assert_clean, campaign, codecs, random_bytes};

use crate::fixtures::{path_of, write_if_missing};

const FIXTURE: &str = "indexed.lob";
const CUT_AT: usize = 300_000;

/// Three stretches, of which each has its own last line.
fn log() -> String {
    ["Jackdaw 1907", "Sphinx 2258", "Quartz 3361"]
        .map(|mark| "all is well\n".repeat(22_000) + mark + "\n")
        .concat()
}

fn write_fixture(store: &Store) {
    let settings = codecs()[1].with_index(true);
    store.set_default_settings(settings).unwrap();
    let mut transaction = store.begin().unwrap();
    transaction.set("log", Blob::new(log()).with_settings(settings)).unwrap();
    transaction.copy("log", "edited").unwrap();
    transaction.insert_at("edited", CUT_AT as u64, "Vixen 4470").unwrap();
    transaction.commit().unwrap();
}

#[test]
#[ignore = "writes into the source tree"]
fn write_missing_indexed_fixture() {
    write_if_missing(FIXTURE, 4096, write_fixture);
}

#[test]
fn the_fixture_reads_whole_and_its_index_still_skips() {
    let store = Store::open_read_only(path_of(FIXTURE)).unwrap();
    let mut edited = log();
    edited.insert_str(CUT_AT, "Vixen 4470");
    for (key, text) in [("log", log()), ("edited", edited)] {
        let value = store.get(key).unwrap();
        assert!(value.to_vec().unwrap() == text.as_bytes(), "{key}");
        for needle in ["Jackdaw 1907", "Sphinx 2258", "Quartz 3361", "Vixen 4470", "Wombat 5582"] {
            assert_eq!(value.position(needle).unwrap(), text.find(needle).map(|at| at as u64));
        }
    }
    let before = store.counters().bytes_skipped;
    assert_eq!(store.get("log").unwrap().position("Wombat 5582").unwrap(), None);
    assert!(store.counters().bytes_skipped - before > 700_000);
    assert!(store.default_settings().unwrap().is_indexed());
    assert_clean(&store);
}

#[test]
fn random_edits_behind_valid_checksums_cause_errors_and_nothing_worse() {
    let file = std::fs::read(path_of(FIXTURE)).unwrap();
    assert!(mutated(file.clone(), &[1]) == file && exercise(&file).is_clean);
    campaign::run("indexed files edited and resealed", 60, 60, |seed| {
        exercise(&mutated(file.clone(), &[&[1][..], &random_bytes(seed, 12)].concat()));
        1
    });
}
