//! Compression and the index as settings of a value, of a column, and of the store.

use lobstore::folder::RewriteOptions;
use lobstore::sql::{Parameters, tables};
use lobstore::{Compression, ValueSettings};
use lobstore_tests::{assert_clean, log_bytes};

use crate::support::Database;

#[test]
fn a_column_compresses_whatever_is_stored_in_it() {
    let mut database = Database::new();
    database.store.set("log", log_bytes(1, 500_000)).unwrap();
    database.run("CREATE TABLE t (n INT PRIMARY KEY, a BLOB COMPRESSION zstd, b CLOB NOT NULL COMPRESSION lz4)");
    database.run("INSERT INTO t SELECT 1, data, CAST(data AS CLOB) FROM blobs");
    database.run("UPDATE t SET a = a || X'00', b = UPPER(b)");
    let query = "SELECT a = (SELECT data FROM blobs) || X'00', POSITION('MOZILLA' IN b) > 0 FROM t";
    assert_eq!(database.run_with(query, &Parameters::new()), "TRUE,TRUE");
    let stats = assert_clean(&database.store);
    assert!(stats.blob_bytes == 1_500_001 && stats.stored_bytes < 750_000, "{stats:?}");
    let columns = tables(&database.store.snapshot().unwrap()).unwrap().remove(0).columns;
    assert_eq!(columns[1].definition, "BLOB COMPRESSION zstd");
    database.fails("CREATE TABLE u (n INT COMPRESSION lz4)", "42611");
    assert!(database.fails("CREATE TABLE u (a BLOB COMPRESSION pglz)", "42601").contains("zstd"));
}

#[test]
fn the_default_is_part_of_a_transaction_and_an_update_keeps_a_blobs_own_setting() {
    let mut database = Database::new();
    database.run("BEGIN; ALTER DATABASE SET DEFAULT COMPRESSION zstd; ROLLBACK");
    database.run("INSERT INTO blobs VALUES ('plain', 'a')");
    database.run("BEGIN; ALTER DATABASE SET DEFAULT COMPRESSION lz4; INSERT INTO blobs VALUES ('lz4', 'a'); COMMIT");
    database
        .run("ALTER DATABASE SET DEFAULT COMPRESSION zstd; UPDATE blobs SET data = UPPER(data)");
    let compression = |key| database.store.blob(key).unwrap().unwrap().settings().compression();
    assert_eq!(["plain", "lz4"].map(compression), [Compression::None, Compression::Lz4]);
}

const SETTINGS: &str =
    "SELECT COMPRESSION_OF(a), IS_INDEXED(a), COMPRESSION_OF(b), IS_INDEXED(b) FROM t";

/// One row, with a value that follows its column and one that follows its domain in part.
fn fill(database: &mut Database) {
    database.store.set("log", log_bytes(1, 600_000)).unwrap();
    database.run(
        "CREATE DOMAIN packed AS CLOB COMPRESSION lz4 INDEXED;
         CREATE TABLE t (a BLOB DEFAULT ZEROBLOB(1) INDEXED COMPRESSION zstd NOT NULL, b packed NOT INDEXED);
         INSERT INTO t SELECT data, data FROM blobs",
    );
}

#[test]
fn a_search_of_an_indexed_column_skips() {
    let mut database = Database::new();
    fill(&mut database);
    assert_eq!(database.run(SETTINGS), "'zstd',TRUE,'lz4',FALSE");
    for (column, skips) in [("b", false), ("a", true)] {
        let query = format!("SELECT POSITION('Quartz Jukebox' IN {column}) FROM t");
        assert_eq!(database.run(&query), "0");
        assert_eq!(database.store.counters().bytes_skipped > 500_000, skips);
    }
    assert_eq!(
        database.run("SELECT definition FROM lobstore_columns WHERE table_name = 't'"),
        "'BLOB NOT NULL COMPRESSION zstd INDEXED DEFAULT ZEROBLOB(1)'\n'packed COMPRESSION lz4 NOT INDEXED'"
    );
    database.fails("CREATE TABLE u (n INT INDEXED)", "42611");
    for twice in ["INDEXED NOT INDEXED", "COMPRESSION lz4 COMPRESSION zstd"] {
        database.fails(&format!("CREATE TABLE u (a BLOB {twice})"), "42601");
        database.fails(&format!("ALTER DATABASE SET DEFAULT {twice}"), "42601");
    }
}

#[test]
fn each_default_is_set_by_itself() {
    let mut database = Database::new();
    for (said, expected) in [
        ("INDEXED", "'none',TRUE"),
        ("COMPRESSION lz4", "'lz4',TRUE"),
        ("NOT INDEXED COMPRESSION zstd", "'zstd',FALSE"),
    ] {
        database.run(&format!(
            "ALTER DATABASE SET DEFAULT {said}; REPLACE INTO blobs VALUES ('k', 'a')"
        ));
        assert_eq!(
            database.run("SELECT COMPRESSION_OF(data), IS_INDEXED(data) FROM blobs"),
            expected
        );
    }
    assert!(database.fails("ALTER DATABASE SET DEFAULT", "42601").contains("INDEXED"));
}

#[test]
fn one_value_overrules_its_column_whatever_its_type_becomes() {
    let mut database = Database::new();
    fill(&mut database);
    database.run("UPDATE t SET a = WITH_COMPRESSION(a, 'NONE'), b = WITH_INDEX(WITH_COMPRESSION(b, 'zstd'), TRUE)");
    assert_eq!(database.run(SETTINGS), "'none',TRUE,'zstd',TRUE");
    database.run(
        "DROP TABLE t; CREATE TABLE t (a BIT VARYING, b DBCLOB COMPRESSION lz4);
         INSERT INTO t VALUES (WITH_COMPRESSION(REPEAT(B'101', 999), 'lz4'), WITH_COMPRESSION(REPEAT('ж', 999), 'zstd'))",
    );
    assert_eq!(database.run(SETTINGS), "'lz4',FALSE,'zstd',FALSE");
    assert_eq!(database.run("SELECT LENGTH(a), LENGTH(b) FROM t"), "2997,999");
    assert!(database.fails("SELECT WITH_COMPRESSION('a', 'pglz')", "22023").contains("zstd"));
    database.fails("SELECT WITH_INDEX('a', 'yes')", "42804");
}

#[test]
fn a_blob_is_converted_in_place_and_stays_what_it_was() {
    let mut database = Database::new();
    database.store.set("log", log_bytes(1, 600_000)).unwrap();
    database.run("UPDATE blobs SET data = DBCLOB(data)");
    database
        .run("UPDATE blobs SET data = WITH_INDEX(WITH_COMPRESSION(data || X'0021', 'zstd'), TRUE)");
    let query =
        "SELECT charset, RIGHT(data, 1), stored_bytes < length / 4, IS_INDEXED(data) FROM blobs";
    assert_eq!(database.run(query), "'UTF16BE','!',TRUE,TRUE");
    database.run("UPDATE blobs SET data = WITH_COMPRESSION(data, 'none')");
    assert_eq!(database.run(query), "'UTF16BE','!',FALSE,TRUE");
}

#[test]
fn the_settings_of_columns_last_through_every_copy_and_a_rewrite() {
    let mut database = Database::in_file();
    fill(&mut database);
    for mut copy in database.copies() {
        copy.run("INSERT INTO t VALUES (ZEROBLOB(999), REPEAT('a', 999))");
        assert_eq!(copy.run(SETTINGS), "'zstd',TRUE,'lz4',FALSE\n'zstd',TRUE,'lz4',FALSE");
    }
    let report =
        RewriteOptions::new().settings(ValueSettings::PLAIN).rewrite(&database.store, drop);
    assert_eq!(report.unwrap().blobs, 2);
    database.run("INSERT INTO t SELECT a, b FROM t");
    assert_eq!(database.run(SETTINGS), "'none',FALSE,'none',FALSE\n'zstd',TRUE,'lz4',FALSE");
    assert_eq!(
        database.run("SELECT COUNT(*) FROM t WHERE a = b AND a = (SELECT data FROM blobs)"),
        "2"
    );
}
