//! Tables that have lost parts give errors, are named by fsck, and can still be cleared away.

use std::path::PathBuf;

use lobstore::Store;
use lobstore::sql::{Parameters, Session};
use lobstore_tests::{Scratch, random_bytes};

use crate::support::Database;

const MARK: &[u8] = b"the place of the damage";

/// Fills a store by `script`, and makes a copy in which each page that holds `MARK` is damaged.
fn damaged(store: &Scratch, script: &str) -> PathBuf {
    let marked = [random_bytes(1, 30_000), MARK.to_vec(), random_bytes(2, 30_000)].concat();
    Database::on(Store::clone(store)).run_with(script, &Parameters::new().set("marked", marked));
    let mut bytes = std::fs::read(store.path()).unwrap();
    let places = Vec::from_iter((0..bytes.len()).filter(|at| bytes[*at..].starts_with(MARK)));
    assert!(!places.is_empty());
    places.into_iter().for_each(|at| bytes[at] ^= 1);
    let path = store.path().with_extension("damaged");
    std::fs::write(&path, bytes).unwrap();
    path
}

fn salvaged(store: &Scratch, script: &str) -> Database {
    let rescued = store.path().with_extension("rescued");
    Store::salvage(damaged(store, script), &rescued).unwrap();
    Database::on(Store::open(rescued).unwrap())
}

fn findings(database: &Database) -> Vec<&'static str> {
    database.store.check().unwrap().damage.iter().map(|damage| damage.reason).collect()
}

#[test]
fn a_missing_blob_fails_only_what_needs_it() {
    for repair in
        ["DELETE FROM t WHERE id = 1", "UPDATE t SET body = NULL WHERE id = 1", "DROP TABLE t"]
    {
        let store = Scratch::new();
        let mut database = salvaged(
            &store,
            "CREATE TABLE t (id INTEGER PRIMARY KEY, body BLOB);
             INSERT INTO t VALUES (1, :marked), (2, LEFT(:marked, 20000))",
        );
        assert_eq!(findings(&database), ["a value of the row is missing or has the wrong type"]);
        assert!(
            database
                .fails("SELECT body FROM t", "XX001")
                .contains(r#"table "t", row 1, column "body" is missing"#)
        );
        assert_eq!(database.run("SELECT id FROM t"), "1\n2");
        assert_eq!(database.run("SELECT LENGTH(body) FROM t WHERE id = 2"), "20000");
        database.run(repair);
    }
}

/// Enough columns that the record which holds them all has pages of its own to lose.
fn many_columns(column: impl Fn(usize) -> String) -> String {
    Vec::from_iter((0..900).map(column)).join(",")
}

#[test]
fn the_blobs_of_a_lost_row_are_found_and_freed() {
    let store = Scratch::new();
    let columns = many_columns(|index| format!("c{index} CLOB"));
    let values = many_columns(|_| format!("'{}'", MARK.escape_ascii()));
    let script = format!(
        "CREATE TABLE t (b BLOB, {columns}); INSERT INTO t VALUES (LEFT(:marked, 999), {values})"
    );
    let mut database = salvaged(&store, &script);
    assert_eq!(findings(&database), ["no row owns the blob"]);
    database.run("DELETE FROM t");
}

#[test]
fn rows_whose_definition_is_lost_can_be_dropped_or_brought_back() {
    let create = format!(
        "CREATE TABLE t ({})",
        many_columns(|index| format!("\"{} {index}\" INT", MARK.escape_ascii()))
    );
    let insert = format!("INSERT INTO t VALUES ({})", many_columns(|_| "7".into()));
    for repair in ["DROP TABLE t", &create] {
        let store = Scratch::new();
        let mut database = salvaged(&store, &format!("{create}; {insert}"));
        assert_eq!(
            findings(&database),
            ["its table has no definition; create the table again, or drop it"]
        );
        database.fails("SELECT * FROM t", "42704");
        if repair == create {
            database.run("BEGIN; CREATE TABLE t (other INTEGER)");
            assert!(database.fails("SELECT * FROM t", "XX001").contains("a row does not decode"));
            assert_eq!(database.run(&format!("ROLLBACK; {create}; SELECT COUNT(*) FROM t")), "1");
        } else {
            database.run(repair);
        }
    }
}

/// Every report of the damage that `script` marks must name `place`.
#[track_caller]
fn assert_named(script: &str, place: &str) {
    let scratch = Scratch::new();
    let path = damaged(&scratch, script);
    let store = Store::open(&path).unwrap();
    let report = store.check().unwrap();
    assert!(!report.is_clean());
    for damage in &report.damage {
        assert!(damage.to_string().starts_with(&format!("{place} is damaged at")), "{damage}");
        assert_eq!(report.name_of(damage).unwrap().table_place().unwrap().to_string(), place);
    }
    let select = || {
        let mut session = Session::new(&store);
        let mut rows = session.execute("SELECT * FROM t")?;
        rows.try_for_each(|row| row?.iter().try_for_each(|value| value.to_literal().map(drop)))
    };
    for error in [select().unwrap_err(), store.backup(path.with_extension("copy")).unwrap_err()] {
        assert!(error.to_string().contains(&format!("{place} is damaged")), "{error}");
    }
    let salvage = Store::salvage(&path, path.with_extension("rescued")).unwrap();
    let [lost] = &salvage.damaged[..] else { panic!("{salvage:?}") };
    assert_eq!(lost.name.to_string(), place);
    assert_eq!(lost.saved_as, Some(format!("salvaged-partial/1/{place}").into()));
}

#[test]
fn a_damaged_value_is_named_by_table_key_and_column() {
    let keys = [
        ("INTEGER PRIMARY KEY", "-7", "8", "-7"),
        ("VARCHAR(9) CHARACTER SET UTF16LE PRIMARY KEY", "'it''s\né'", "'a'", r"'it''s\né'"),
        ("BLOB(9) PRIMARY KEY", "X'00FF'", "X''", "X'00FF'"),
        ("BIT VARYING(9) PRIMARY KEY", "B'101'", "B'1'", "B'101'"),
        ("INTEGER", "1", "2", "#6"),
    ];
    for (key_type, key, other, shown) in keys {
        let script = format!(
            "CREATE TABLE t (k {key_type}, thumb BLOB, image BLOB);
             INSERT INTO t VALUES ({other}, LEFT(:marked, 9000), LEFT(:marked, 999));
             INSERT INTO t VALUES ({key}, LEFT(:marked, 9000), :marked)"
        );
        assert_named(&script, &format!(r#"table "t", row {shown}, column "image""#));
    }
}

#[test]
fn a_damaged_row_is_named_by_table_and_key() {
    let columns = many_columns(|index| format!("c{index} CLOB"));
    let values = many_columns(|index| match index {
        400 => format!("'{}'", MARK.escape_ascii()),
        _ => format!("'{index:040}'"),
    });
    let script = format!(
        "CREATE TABLE t (k INTEGER PRIMARY KEY, {columns}); INSERT INTO t VALUES (3, {values})"
    );
    assert_named(&script, r#"table "t", row 3"#);
}
