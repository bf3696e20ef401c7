//! Tables that have lost parts give errors, are named by fsck, and can still be cleared away.

use lobstore::Store;
use lobstore::sql::Parameters;
use lobstore_tests::{Scratch, random_bytes};

use crate::support::Database;

const MARK: &[u8] = b"the place of the damage";

/// Fills a store by `script`, damages each page that holds `MARK`, and salvages the rest.
fn salvaged(store: &Scratch, script: &str) -> Database {
    let marked = [random_bytes(1, 30_000), MARK.to_vec(), random_bytes(2, 30_000)].concat();
    Database::on(Store::clone(store)).run_with(script, &Parameters::new().set("marked", marked));
    let mut bytes = std::fs::read(store.path()).unwrap();
    let places = Vec::from_iter((0..bytes.len()).filter(|at| bytes[*at..].starts_with(MARK)));
    assert!(!places.is_empty());
    places.into_iter().for_each(|at| bytes[at] ^= 1);
    let [damaged, rescued] = ["damaged", "rescued"].map(|name| store.path().with_extension(name));
    std::fs::write(&damaged, bytes).unwrap();
    Store::salvage(&damaged, &rescued).unwrap();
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
            database.fails("SELECT body FROM t", "XX001").contains("column \"body\" is missing")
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
