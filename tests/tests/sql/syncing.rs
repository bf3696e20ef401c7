//! Tables in a sync.

use lobstore::sql::Parameters;
use lobstore::{Result, SyncOptions, SyncReport};
use lobstore_tests::{assert_clean, random_bytes};

use crate::support::Database;

const ROWS: &str = "SELECT id, OCTET_LENGTH(body) FROM t";

fn sync(from: &Database, to: &Database, deletes: bool) -> Result<SyncReport> {
    let outcome = from.store.sync_to(&to.store, SyncOptions::new().delete(deletes), |_, _| {});
    assert_clean(&to.store);
    outcome
}

fn run(database: &mut Database, script: &str) -> String {
    database.run_with(script, &Parameters::new())
}

/// Both have three rows with long values.
fn synced_pair() -> (Database, Database) {
    let (mut from, to) = (Database::new(), Database::new());
    from.store.set("long", random_bytes(1, 50_000)).unwrap();
    run(&mut from, "CREATE TABLE t (id INTEGER PRIMARY KEY, body BLOB)");
    for id in 1..=3 {
        run(&mut from, &format!("INSERT INTO t SELECT {id}, data FROM blobs"));
    }
    assert_eq!(sync(&from, &to, false).unwrap().tables, 1);
    (from, to)
}

#[test]
fn rows_follow_and_go_only_when_asked() {
    let (mut from, mut to) = synced_pair();
    assert!(to.store.stats().unwrap().pages.payload < 20, "the rows share one value");
    assert_eq!(sync(&from, &to, false).unwrap().tables, 0);
    run(&mut from, "DELETE FROM t WHERE id = 1; UPDATE t SET body = X'00' WHERE id = 2");
    assert_eq!(sync(&from, &to, false).unwrap().kept, 1);
    assert_eq!(run(&mut to, ROWS), "1,50000\n2,1\n3,50000");
    sync(&from, &to, true).unwrap();
    assert_eq!(run(&mut to, ROWS), "2,1\n3,50000");
    run(&mut from, "DROP TABLE t");
    sync(&from, &to, false).unwrap();
    assert_eq!(run(&mut to, ROWS), "2,1\n3,50000");
    sync(&from, &to, true).unwrap();
    assert!(to.try_run(ROWS, &Parameters::new()).is_err());
}

#[test]
fn rows_that_cannot_stay_stop_a_sync_that_may_not_delete() {
    let other_definition =
        ["DROP TABLE t; CREATE TABLE t (id INTEGER, body BLOB, more INTEGER)", ""];
    let same_value_id =
        ["INSERT INTO t SELECT 4, data FROM blobs", "INSERT INTO t SELECT 5, data FROM blobs"];
    for [in_from, in_to] in [other_definition, same_value_id] {
        let (mut from, mut to) = synced_pair();
        run(&mut from, in_from);
        run(&mut to, in_to);
        let before = run(&mut to, ROWS);
        let error = sync(&from, &to, false).unwrap_err().to_string();
        assert!(
            error.to_lowercase().contains("table \"t\" has rows") && error.contains("--delete"),
            "{error}"
        );
        assert_eq!(run(&mut to, ROWS), before);
        sync(&from, &to, true).unwrap();
        assert_eq!(run(&mut to, ROWS), run(&mut from, ROWS));
    }
}
