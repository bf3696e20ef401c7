//! Compression as a setting of a column, and of the store.

use lobstore::Compression;
use lobstore::sql::{Parameters, tables};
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
