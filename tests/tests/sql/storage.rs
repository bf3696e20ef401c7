//! Tables as the store sees them: their space, their listing, and their copies.

use lobstore::sql::tables;
use lobstore::{Store, sql::Parameters};
use lobstore_tests::{Scratch, assert_clean, random_bytes};

use crate::support::Database;

fn fill(database: &mut Database) {
    database.run("CREATE TABLE t (id INTEGER PRIMARY KEY, a BLOB, b BLOB)");
    for id in 0..4 {
        let parameters = Parameters::new().push(id).push(random_bytes(id as u64, 50_000));
        database.run_with("INSERT INTO t VALUES (?, ?, X'01')", &parameters);
    }
}

#[test]
fn a_blob_is_freed_with_its_value_its_row_or_its_table() {
    let mut database = Database::new();
    fill(&mut database);
    for (sql, blob_count) in [
        ("UPDATE t SET b = a WHERE id = 0", 5),
        ("UPDATE t SET a = NULL, id = 9 WHERE id = 0", 4),
        ("UPDATE t SET a = LEFT(a, 3) WHERE id = 1", 3),
        ("DELETE FROM t WHERE id = 2", 2),
        ("BEGIN; DELETE FROM t; ROLLBACK", 2),
        ("DROP TABLE t", 0),
    ] {
        database.run(sql);
        let stats = assert_clean(&database.store);
        assert_eq!((stats.blobs, stats.blob_bytes), (blob_count, 50_000 * blob_count), "{sql}");
    }
    assert_eq!(assert_clean(&database.store).pages.payload, 0);
}

#[test]
fn a_hosts_ids_and_keys_cannot_reach_a_tables_blobs() {
    let mut database = Database::new();
    fill(&mut database);
    let snapshot = database.store.snapshot().unwrap();
    assert_eq!(snapshot.list_ids().count() + snapshot.list("").count(), 0);
    assert!((0..20).all(|id| !database.store.delete(lobstore::BlobId::from(id)).unwrap()));
}

#[test]
fn tables_are_listed_with_definitions_that_mean_the_same() {
    let definitions = [
        "SMALLINT PRIMARY KEY",
        "BLOB(2048) SUB_TYPE -3 SEGMENT SIZE 80 NOT NULL",
        "BLOB SUB_TYPE TEXT SEGMENT SIZE 9 CHARACTER SET WIN1251 COLLATE UNICODE_CI",
        "BINARY(200)",
        "BIT(3)",
        "BIT VARYING",
        "VARCHAR(5)[-1:1, 1:2] CHARACTER SET UTF16BE",
        "BOOLEAN[1:2]",
    ];
    let columns =
        Vec::from_iter((0..).zip(definitions).map(|(index, text)| format!("c{index} {text}")));
    let mut database = Database::new();
    database.run(&format!("CREATE TABLE b ({}); CREATE TABLE a (x INTEGER)", columns.join(",")));
    database.run("INSERT INTO b (c0, c1, c3) VALUES (1, X'', X''), (2, X'', NULL)");
    let [a, b] = &tables(&database.store.snapshot().unwrap()).unwrap()[..] else {
        panic!("not two tables")
    };
    assert_eq!(
        (&*a.name, a.row_count, b.row_count, b.blob_count, b.blob_bytes),
        ("a", 0, 2, 1, 200)
    );
    assert_eq!(Vec::from_iter(b.columns.iter().map(|column| &column.definition)), definitions);
}

#[test]
fn tables_last_through_reopening_compaction_and_backup() {
    const SUMMARY: &str = "SELECT id, RIGHT(a, 9), POSITION(X'0102' IN a), b FROM t";
    let mut store = Scratch::new();
    let expected = {
        let mut database = Database::on(Store::clone(&store));
        fill(&mut database);
        database.run(&format!("DELETE FROM t WHERE id < 2; {SUMMARY}"))
    };
    store.reopen();
    store.compact().unwrap();
    let copy = store.path().with_extension("copy");
    store.backup(&copy).unwrap();
    assert_eq!(Database::on(Store::clone(&store)).run(SUMMARY), expected);
    assert_eq!(Database::on(Store::open(&copy).unwrap()).run(SUMMARY), expected);
}

#[test]
fn small_appends_with_a_commit_each_leave_a_small_file() {
    let mut database = Database::on(Store::in_memory().unwrap());
    database.run("INSERT INTO blobs VALUES ('log', X'')");
    let append = format!("UPDATE blobs SET data = data || '{}' WHERE key = 'log';", "x".repeat(60));
    database.run(&append.repeat(4000));
    assert_eq!(database.run("SELECT length FROM blobs"), "240000");
    assert!(assert_clean(&database.store).file_bytes < 2 << 20);
}
