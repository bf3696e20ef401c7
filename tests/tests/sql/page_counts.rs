//! A statement reads and writes only the pages that it has to.

use lobstore::Counters;
use lobstore::sql::Parameters;
use lobstore_tests::{random_bytes, shared_value, work_of};

use crate::support::Database;

const GIB: u64 = 1 << 30;

#[track_caller]
fn work(database: &mut Database, sql: &str, answer: &str) -> Counters {
    work_of(&database.store.clone(), || assert_eq!(database.run(sql), answer, "{sql}"))
}

fn with_big_blob(length_bytes: u64) -> Database {
    let database = Database::new();
    shared_value(&database.store, "big", &b"0123456789abcdef".repeat(1 << 16), length_bytes);
    database
}

#[test]
fn payload_is_read_only_for_the_expressions_that_need_it() {
    let mut database = with_big_blob(GIB);
    database.run("CREATE TABLE t (id INTEGER, body BLOB); INSERT INTO t SELECT 1, data FROM blobs");
    for (sql, answer) in [
        (
            "SELECT key, length, OCTET_LENGTH(data || data) FROM blobs",
            "'big',1073741824,2147483648",
        ),
        ("SELECT COUNT(body), SUM(BIT_LENGTH(SUBSTRING(body FROM 2))) FROM t", "1,8589934584"),
        ("SELECT id FROM t WHERE id = 2 AND body LIKE '%x%' OR body = X'30'", ""),
    ] {
        assert_eq!(work(&mut database, sql, answer).payload_pages_read, 0, "{sql}");
    }
    let sql = "SELECT SUBSTRING(body FROM 1000000001 FOR 2), body LIKE '%ef' FROM t";
    assert!(work(&mut database, sql, "X'3031',TRUE").payload_pages_read <= 4);
}

#[test]
fn edits_share_pages_at_any_offset() {
    let mut database = with_big_blob(5 * GIB);
    database.run("CREATE TABLE t (body BLOB)");
    for sql in [
        "INSERT INTO t SELECT data FROM blobs",
        "UPDATE blobs SET data = 'start' || data || 'end'",
        "UPDATE blobs SET data = OVERLAY(data PLACING 'MARK' FROM 4294967295 FOR 0)",
        "UPDATE blobs SET data = TRIM(LEADING 't' FROM SUBSTRING(data FROM 2))",
        "UPDATE blobs SET key = 'renamed'",
        "UPDATE t SET body = OVERLAY(body PLACING (SELECT data FROM blobs) FROM 2147483649 FOR 7)",
    ] {
        assert!(work(&mut database, sql, "").bytes_written <= 256 << 10, "{sql}");
    }
    let sql = "SELECT POSITION('MARK', data, 4294960000), RIGHT(data, 4) FROM blobs";
    assert_eq!(database.run(sql), "4294967293,X'66656E64'");
    assert_eq!(database.run("SELECT SUBSTRING(body FROM 6442450941 FOR 4) FROM t"), "X'4D41524B'");
}

#[test]
fn an_edit_of_text_shares_pages_and_keeps_its_mark() {
    let mut database = Database::new();
    let text = format!("\u{FEFF}{}", "né😀".repeat(4 << 20));
    let blob_type = lobstore::BlobType::text(lobstore::Charset::UTF8).with_bom(true);
    database.store.set("text", lobstore::Blob::new(text.as_str()).with_type(blob_type)).unwrap();
    let sql = "UPDATE blobs SET data = OVERLAY('<' || data PLACING 'ж' FROM 2000000) || X'3E'";
    // Each cut and seam reads an extent of 64 pages, out of the text's 7,168.
    let edit = work(&mut database, sql, "");
    assert!(edit.bytes_written <= 256 << 10 && edit.payload_pages_read <= 1024, "{edit:?}");
    let count = work(&mut database, "SELECT CHAR_LENGTH(data) FROM blobs", "12582914");
    assert_eq!(count.payload_pages_read, 0);
    assert_eq!(
        database.run("SELECT LEFT(data, 2), SUBSTRING(data FROM 1999999 FOR 3) FROM blobs"),
        "'<n','😀жé'"
    );
    let blob = database.store.blob("text").unwrap().unwrap();
    assert!(blob.blob_type() == blob_type && blob.data().starts_with("\u{FEFF}<").unwrap());
}

#[test]
fn conditions_on_a_key_seek() {
    let mut database = Database::new();
    let rows =
        Vec::from_iter((0..20_000).map(|number| format!("({number}, 'k{number}')"))).join(",");
    database.run(&format!(
        "CREATE TABLE t (id INTEGER PRIMARY KEY, name CLOB); INSERT INTO t VALUES {rows}"
    ));
    database.run("INSERT INTO blobs SELECT name, name FROM t");
    assert!(work(&mut database, "SELECT id FROM t WHERE name = 'k7'", "7").pages_read > 100);
    for (sql, answer) in [
        ("SELECT name FROM t WHERE id = 9000 + 999", "'k9999'"),
        ("SELECT name FROM t WHERE name <> '' AND id IN (5, 19999)", "'k5'\n'k19999'"),
        ("SELECT length FROM blobs WHERE 'k123' = key", "4"),
        ("SELECT COUNT(*) FROM blobs WHERE key LIKE 'k1999%' AND data LIKE '%9'", "2"),
        ("SELECT COUNT(*) FROM blobs WHERE key STARTING WITH 'k1999'", "11"),
        ("SELECT id FROM t LIMIT 1", "0"),
        ("SELECT key FROM blobs WHERE data LIKE '%k%' LIMIT 1", "'k0'"),
        ("UPDATE t SET name = '' WHERE id = 77", ""),
        ("DELETE FROM blobs WHERE key = 'k77'", ""),
    ] {
        let pages_read = work(&mut database, sql, answer).pages_read;
        assert!(pages_read <= 24, "{sql}: {pages_read}");
    }
}

#[test]
fn an_array_element_touches_only_its_own_page() {
    let mut database = Database::new();
    database.run("CREATE TABLE t (grid BIGINT[0:999, 0:999]); INSERT INTO t VALUES (NULL); UPDATE t SET grid[0, 0] = 1");
    let update = work(&mut database, "UPDATE t SET grid[700, 3] = grid[0, 0] + 41", "");
    assert!(update.bytes_written <= 64 << 10 && update.payload_pages_read <= 4, "{update:?}");
    assert!(work(&mut database, "SELECT grid[700, 3] FROM t", "42").payload_pages_read <= 1);
    assert_eq!(work(&mut database, "SELECT grid[300, 3] FROM t", "0").payload_pages_read, 1);
}

#[test]
fn a_search_of_many_blobs_keeps_their_order() {
    let mut database = Database::new();
    database.run("BEGIN");
    for number in 0..1500 {
        let data = [random_bytes(number, 50), format!("<{}>", number % 7).into_bytes()].concat();
        let parameters = Parameters::new().push(format!("{number:04}")).push(data);
        database.run_with("INSERT INTO blobs VALUES (?, ?)", &parameters);
    }
    let expected = Vec::from_iter((3..1500).step_by(7).map(|number| format!("'{number:04}'")));
    assert_eq!(
        database.run("COMMIT; SELECT key FROM blobs WHERE data LIKE '%<3>%'"),
        expected.join("\n")
    );
}
