//! Values of a filter's subtype: an edit leaves them decodable, and a search in them warns.

use std::io::{self, BufRead, Read};

use lobstore::sql::Parameters;
use lobstore::{BlobType, Filter};
use lobstore_tests::random_bytes;

use crate::support::Database;

const PACKED: &str = "CAST('one two three two one' AS BLOB SUB_TYPE ZSTD)";

fn packed_rows() -> Database {
    let mut database = Database::new();
    database.run(&format!(
        "INSERT INTO blobs VALUES ('k', {PACKED});
         CREATE TABLE t (data BLOB SUB_TYPE ZSTD); INSERT INTO t VALUES ('one two three two one')"
    ));
    database
}

fn warnings(database: &mut Database, sql: &str) -> String {
    let mut rows = database.session.execute(sql).unwrap();
    rows.by_ref().for_each(|row| drop(row.unwrap()));
    rows.warnings().iter().map(ToString::to_string).collect()
}

#[test]
fn an_edit_that_would_not_decode_is_refused() {
    let mut database = packed_rows();
    for table in ["blobs", "t"] {
        for edit in [
            "OVERLAY(data PLACING 'ONE' FROM 12)",
            "data || 'more'",
            "'more' || data",
            "data || 5",
            "CONCAT(data, data, X'00')",
            "SUBSTRING(data FROM 2)",
            "LEFT(data, 20)",
            "RIGHT(data, 20)",
            "TRIM(LEADING X'28' FROM data)",
            "REPLACE(data, 'three', 'THREE')",
            "UPPER(data)",
            "BLOB_APPEND(data, 'more')",
            "SEGMENTED(data, 'more')",
            "COALESCE(NULL, data || 'more')",
            "CAST(data AS BLOB(20) SUB_TYPE ZSTD)",
            "CAST(data || 'more' AS BLOB SUB_TYPE ZSTD)",
            "(SELECT MAX(data || 'more') FROM t)",
        ] {
            for write in [
                format!("UPDATE {table} SET data = {edit}"),
                format!("INSERT INTO blobs SELECT 'new', {edit} FROM {table} ORDER BY 1"),
                format!("INSERT INTO t SELECT {edit} FROM {table}"),
            ] {
                let message = database.fails(&write, "22000");
                assert!(message.contains("CAST(result AS BLOB SUB_TYPE ZSTD)"), "{message}");
            }
        }
        let content = database.run(&format!("SELECT CLOB(data) FROM {table}"));
        assert_eq!(content, "'one two three two one'");
    }
    // These take the subtype only from the blob that they replace.
    database.fails("UPDATE blobs SET data = BLOB_APPEND(X'00', data)", "22000");
    database.fails("UPDATE blobs SET data = COALESCE(X'00', data)", "22000");
}

#[test]
fn whole_frames_and_the_advised_casts_work() {
    let mut database = packed_rows();
    let frame = database.run("SELECT CAST('!' AS BLOB SUB_TYPE ZSTD)");
    for table in ["blobs", "t"] {
        for edit in [
            "CAST(LEFT(CAST(data AS BLOB), 3) AS BLOB SUB_TYPE ZSTD)",
            "data || CAST(2 AS BLOB SUB_TYPE ZSTD)",
            "BLOB_APPEND(CAST('<' AS BLOB SUB_TYPE ZSTD), NULL, data)",
            &format!("data || {frame} || ''"),
        ] {
            assert_eq!(warnings(&mut database, &format!("UPDATE {table} SET data = {edit}")), "");
        }
        assert_eq!(database.run(&format!("SELECT CLOB(data) FROM {table}")), "'<one2!'");
    }
}

#[test]
fn appending_a_frame_or_copying_reads_none_of_the_rest() {
    let mut database = Database::new();
    let long = Parameters::new().push(random_bytes(1, 4 << 20));
    database.run_with("INSERT INTO blobs VALUES ('k', CAST(? AS BLOB SUB_TYPE ZSTD))", &long);
    let (frame, before) = (database.run(&format!("SELECT {PACKED}")), database.store.counters());
    database.run(&format!("UPDATE blobs SET data = data || {PACKED} || {frame}"));
    database.run("INSERT INTO blobs SELECT 'copy', data FROM blobs");
    let pages_read = database.store.counters().pages_read - before.pages_read;
    assert!(pages_read < 100, "{pages_read}");
    assert_eq!(database.run("SELECT DISTINCT LENGTH(BLOB(data)) - 42 FROM blobs"), "4194304");
}

#[test]
fn a_search_warns_that_it_saw_the_stored_bytes() {
    let mut database = packed_rows();
    for table in ["blobs", "t"] {
        let mut select = |item| warnings(&mut database, &format!("SELECT {item} FROM {table}"));
        for search in [
            "POSITION('two' IN data)",
            "POSSTR('two', data)",
            "data LIKE '%two%'",
            "data CONTAINING 'TWO'",
            "data STARTING WITH 'one'",
            "REPLACE(data, 'two', '2')",
            "SUBSTRING(data FROM 1 FOR 3)",
            "data = 'one'",
            "'one' < data",
            "data IN ('one', 'two')",
            "'one' IN (SELECT data FROM t)",
            "CASE data WHEN 'one' THEN 1 END",
        ] {
            let warning = select(search);
            assert!(warning.contains("ZSTD") && warning.contains("AS BLOB)"), "{search}");
        }
        for quiet in ["data", "LENGTH(data)", "data IS NULL", "POSITION('two' IN BLOB(data))"] {
            assert_eq!(select(quiet), "", "{quiet}");
        }
    }
}

/// Decodes what ends in a full stop.
struct Sentence;

impl Filter for Sentence {
    fn convert<'a>(&self, mut input: Box<dyn BufRead + 'a>) -> io::Result<Box<dyn Read + 'a>> {
        let mut bytes = Vec::new();
        input.read_to_end(&mut bytes)?;
        bytes.pop_if(|last| *last == b'.').ok_or_else(|| io::Error::other("no full stop"))?;
        Ok(Box::new(io::Cursor::new(bytes)))
    }
}

#[test]
fn a_subtype_of_ones_own_is_guarded_once_it_has_a_filter() {
    let mut database = Database::new();
    database.run("INSERT INTO blobs VALUES ('k', CAST('a' AS BLOB SUB_TYPE -3))");
    assert_eq!(warnings(&mut database, "UPDATE blobs SET data = REPLACE(data, 'a', 'b.')"), "");

    database
        .store
        .register_filter(BlobType::user(-3).unwrap(), BlobType::BINARY, Sentence)
        .unwrap();
    let message = database.fails("UPDATE blobs SET data = data || 'c'", "22000");
    assert!(message.contains("no full stop") && message.contains("SUB_TYPE -3"), "{message}");
    assert!(warnings(&mut database, "UPDATE blobs SET data = UPPER(data)").contains("-3"));
    assert_eq!(database.run("SELECT BLOB(data) FROM blobs"), "X'42'");
}
