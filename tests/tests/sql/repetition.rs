//! A repeated terabyte costs what is stored of it. No test here could end if it were read.

use lobstore::folder::RewriteOptions;
use lobstore::{SyncOptions, ValueSettings};
use lobstore_tests::{assert_clean, work_of};

use crate::support::Database;

const FILL: &str = "
    CREATE TABLE t (a BLOB); INSERT INTO t VALUES (X'FF' || REPEAT(X'010203', 400000000000));
    INSERT INTO blobs VALUES ('text', REPEAT('aж', 400000000000)), ('zeros', ZEROBLOB(1099511627776))";
const SMALL_BYTES: u64 = 8 << 20;

fn assert_holds(database: &mut Database) {
    let ends = "SELECT LENGTH(data), SUBSTRING(data FROM 799999999998 FOR 3) FROM blobs";
    assert_eq!(database.run(ends), "800000000000,'жaж'\n1099511627776,X'000000'");
    assert_eq!(database.run("SELECT LENGTH(a), RIGHT(a, 2) FROM t"), "1200000000001,X'0203'");
    let stats = assert_clean(&database.store);
    assert!(stats.file_bytes < SMALL_BYTES, "{stats:?}");
}

#[test]
fn every_copy_stays_small_under_every_default() {
    for default in ["NOT INDEXED", "INDEXED", "COMPRESSION lz4", "COMPRESSION zstd INDEXED"] {
        let mut database = Database::in_file();
        database.run(&format!("ALTER DATABASE SET DEFAULT {default}; {FILL}"));
        let is_indexed = (default != "NOT INDEXED" && default != "COMPRESSION lz4").to_string();
        assert_eq!(database.run("SELECT IS_INDEXED(a) FROM t"), is_indexed.to_uppercase());
        database.store.compact().unwrap();
        assert_holds(&mut database);
        let mut copies = database.copies();
        copies.iter_mut().for_each(assert_holds);

        database.run("UPDATE blobs SET data = SET_BYTE(data, 999999999999, 7) WHERE key = 'zeros'");
        for copy in &mut copies {
            let sync = || database.store.sync_to(&copy.store, &SyncOptions::new(), |_, _| {});
            assert!(work_of(&copy.store, || sync().unwrap()).bytes_written < SMALL_BYTES);
            assert_eq!(sync().unwrap().blobs, 0);
            let query = "SELECT GET_BYTE(data, 999999999999) FROM blobs WHERE key = 'zeros'";
            assert_eq!(copy.run(query), "7");
        }
    }
}

#[test]
fn an_edit_repeats_text_without_reading_it() {
    let mut database = Database::new();
    database.run("INSERT INTO blobs VALUES ('k', DBCLOB('aж'))");
    for edit in ["REPEAT(data, 100000000000)", "REPEAT(data, 3)", "RPAD(data, 700000000000, '!')"] {
        database.run(&format!("UPDATE blobs SET data = {edit}"));
    }
    let query = "SELECT charset, LENGTH(data), SUBSTRING(data FROM 599999999999 FOR 3) FROM blobs";
    assert_eq!(database.run(query), "'UTF16BE',700000000000,'aж!'");
}

#[test]
fn it_is_given_an_index_and_replaced_without_being_read() {
    let (mut database, mut copy) = (Database::in_file(), Database::in_file());
    database.run(FILL);
    let indexed = ValueSettings::new().with_index(true);
    let report = RewriteOptions::new().settings(indexed).rewrite(&database.store, drop).unwrap();
    assert_eq!(report.blobs, 3);
    assert_holds(&mut database);
    database.store.sync_to(&copy.store, &SyncOptions::new(), |_, _| {}).unwrap();
    database.store.set("zeros", lobstore_tests::random_bytes(1, 100_000)).unwrap();
    database.store.sync_to(&copy.store, &SyncOptions::new(), |_, _| {}).unwrap();
    assert_eq!(copy.run("SELECT length FROM blobs WHERE key = 'zeros'"), "100000");
}
