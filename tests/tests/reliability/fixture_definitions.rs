//! The fixture of SQL definitions stays readable, and each copy of a store requires what it holds.

use std::io::{self, BufRead, Read};

use lobstore::sql::Session;
use lobstore::{Store, SyncOptions};
use lobstore_format::{Features, Root};
use lobstore_tests::tampering::{exercise, mutated, quick_folder};
use lobstore_tests::{Scratch, assert_clean, campaign, random_bytes};

use crate::fixtures::{path_of, write_if_missing};
use crate::salvage::without_roots;

const FILE_NAME: &str = "definitions.lob";

struct Exclaim;

impl lobstore::Filter for Exclaim {
    fn convert<'a>(&self, input: Box<dyn BufRead + 'a>) -> io::Result<Box<dyn Read + 'a>> {
        Ok(Box::new(input.chain(&b"!"[..])))
    }
}

/// The first row as literals, or the SQLSTATE of the failure.
fn ask(store: &Store, sql: &str) -> String {
    match Session::new(store).execute(sql).and_then(|mut rows| rows.next().transpose()) {
        Ok(row) => {
            Vec::from_iter(row.iter().flatten().map(|it| it.to_literal().unwrap())).join(",")
        }
        Err(error) => error.sqlstate().into(),
    }
}

fn write(store: &Store) {
    store.register_named_filter("exclaim", Exclaim);
    let mut session = Session::new(store);
    for statement in [
        "BEGIN",
        "CREATE DOMAIN title AS VARCHAR(20) DEFAULT 'untitled' NOT NULL CHECK (VALUE <> '')",
        "CREATE DISTINCT TYPE picture AS BLOB(1M)",
        "CREATE SUB_TYPE loud AS -5",
        "DECLARE FILTER shout INPUT_TYPE 0 OUTPUT_TYPE loud ENTRY_POINT 'exclaim'",
        "CREATE TABLE photos (id INT PRIMARY KEY, name title, image picture,
           stars SMALLINT DEFAULT 3 CHECK (stars <= id + 4), notes CLOB COMPRESSION lz4 INDEXED)",
        "INSERT INTO photos (id, image, notes) VALUES (1, X'FFD8', REPEAT('größe ', 999))",
        "COMMIT",
    ] {
        session.execute(statement).unwrap();
    }
}

fn assert_holds_definitions(store: &Store) {
    let shout = "SELECT CAST(X'61' AS BLOB SUB_TYPE loud)";
    assert_eq!(ask(store, shout), "42883");
    store.register_named_filter("exclaim", Exclaim);
    for (sql, answer) in [
        (shout, "X'6121'"),
        ("SELECT name, image, stars, LENGTH(notes) FROM photos", "'untitled',X'FFD8',3,5994"),
        ("SELECT CAST('' AS title)", "23514"),
        ("SELECT LENGTH(image) FROM photos", "42804"),
        ("INSERT INTO photos (id, stars) VALUES (2, 7)", "23514"),
        ("INSERT INTO photos (id, name) VALUES (2, NULL)", "23502"),
        ("INSERT INTO photos (id, notes) VALUES (2, REPEAT('a', 999))", ""),
        (
            "SELECT name, stars, COMPRESSION_OF(notes), IS_INDEXED(notes) FROM photos WHERE id = 2",
            "'untitled',3,'lz4',TRUE",
        ),
        ("DROP DOMAIN title", "2BP01"),
    ] {
        assert_eq!(ask(store, sql), answer, "{sql}");
    }
    assert_clean(store);
}

/// Visits a compacted copy, and then a backup, a synced store, and salvages with and without roots.
fn for_each_copy(file: &[u8], visit: impl Fn(&str, &Store, Features)) {
    let folder = quick_folder();
    let path = |name: &str| folder.path().join(name);
    std::fs::write(path("compacted"), file).unwrap();
    std::fs::write(path("bad"), without_roots(file.to_vec())).unwrap();
    Store::salvage(path("compacted"), path("salvaged")).unwrap();
    Store::salvage(path("bad"), path("rootless")).unwrap();
    let store = Store::open(path("compacted")).unwrap();
    store.backup(path("backup")).unwrap();
    store.sync_to(&Store::open(path("synced")).unwrap(), &SyncOptions::new(), |_, _| {}).unwrap();
    store.compact().unwrap();
    drop(store);
    for name in ["compacted", "backup", "synced", "salvaged", "rootless"] {
        let root = Root::decode(&std::fs::read(path(name)).unwrap()).unwrap();
        visit(name, &Store::open(path(name)).unwrap(), root.required_features);
    }
}

#[test]
fn the_definitions_hold_in_every_copy() {
    for_each_copy(&std::fs::read(path_of(FILE_NAME)).unwrap(), |name, store, features| {
        let all = Features::SQL_DEFINITIONS | Features::COMPRESSION | Features::SUMMARIES;
        assert_eq!(features, all, "{name}");
        assert_holds_definitions(store);
    });
}

#[test]
fn a_copy_requires_only_the_features_of_what_it_holds() {
    let columns = Vec::from_iter((0..900).map(|number| format!("column_{number} BLOB")));
    let too_long_for_its_record = format!("CREATE TABLE t ({})", columns.join(","));
    let definitions = Features::SQL_DEFINITIONS;
    for (statement, needed) in [
        ("CREATE TABLE t (a BLOB)", Features::NONE),
        (&too_long_for_its_record, Features::NONE),
        ("CREATE SUB_TYPE s AS -1", Features::NONE),
        ("CREATE TABLE t (a INT DEFAULT 1)", definitions),
        ("CREATE TABLE t (a BLOB INDEXED)", definitions | Features::SUMMARIES),
        ("CREATE DISTINCT TYPE d AS BLOB", definitions),
        ("ALTER DATABASE SET DEFAULT COMPRESSION lz4", Features::COMPRESSION),
        ("ALTER DATABASE SET DEFAULT INDEXED", Features::SUMMARIES),
    ] {
        let store = Scratch::new();
        assert_eq!(ask(&store, statement), "");
        for_each_copy(&std::fs::read(store.path()).unwrap(), |name, _, features| {
            assert_eq!(features, needed, "{name} of {statement:.40}");
        });
    }
}

#[test]
fn a_dropped_definition_is_required_by_no_new_file() {
    let store = Scratch::new();
    assert_eq!(["CREATE DOMAIN d AS BLOB", "DROP DOMAIN d"].map(|sql| ask(&store, sql)), ["", ""]);
    for_each_copy(&std::fs::read(store.path()).unwrap(), |name, store, features| {
        // With no root, a salvage may bring it back from a page that is no longer in use.
        let is_back = ask(store, "SELECT CAST(X'' AS d)") == "X''";
        assert_eq!(features != Features::NONE, name == "compacted" || is_back, "{name}");
    });
}

#[test]
fn random_edits_behind_valid_checksums_cause_errors_and_nothing_worse() {
    let file = std::fs::read(path_of(FILE_NAME)).unwrap();
    campaign::run("definitions edited and resealed", 60, 60, |seed| {
        exercise(&mutated(file.clone(), &[&[1][..], &random_bytes(seed, 12)].concat()));
        1
    });
}

#[test]
#[ignore = "writes into the source tree"]
fn write_missing_fixture() {
    write_if_missing(FILE_NAME, 4096, write);
}
