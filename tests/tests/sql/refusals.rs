//! What is not run is refused by name, and what is malformed by place.

use lobstore::sql::{Script, Statement};

use crate::support::Database;

#[test]
fn unsupported_sql_is_refused_by_name() {
    let mut database = Database::new();
    database.run("CREATE TABLE t (a INTEGER, b BLOB); INSERT INTO t VALUES (1, X'01')");
    for (sql, name) in [
        ("SELECT 1 FROM t JOIN t u ON TRUE", "JOIN"),
        ("SELECT 1 FROM t, t", "JOIN"),
        ("SELECT 1 FROM t NATURAL JOIN t", "JOIN"),
        ("SELECT 1 FROM (SELECT 1) s", "subquery"),
        ("SELECT 1 FROM s.t", "schema"),
        ("SELECT 1 FROM t TABLESAMPLE SYSTEM (1)", "TABLESAMPLE"),
        ("SELECT 1 FROM t u (x, y)", "aliases"),
        ("SELECT 1 FROM series(1)", "table function"),
        ("SELECT 1 UNION SELECT 2", "UNION"),
        ("SELECT 1 EXCEPT SELECT 2", "EXCEPT"),
        ("WITH w AS (SELECT 1) SELECT 1", "WITH"),
        ("SELECT (WITH w AS (SELECT 1) SELECT 1)", "WITH"),
        ("VALUES (1)", "VALUES"),
        ("SELECT DISTINCT ON (a) a FROM t", "DISTINCT ON"),
        ("SELECT TOP 1 a FROM t", "TOP"),
        ("SELECT a INTO u FROM t", "INTO"),
        ("SELECT a FROM t FOR UPDATE", "FOR UPDATE"),
        ("SELECT a FROM t QUALIFY a = 1", "QUALIFY"),
        ("SELECT a FROM t WINDOW w AS ()", "WINDOW"),
        ("SELECT a FROM t FETCH FIRST 1 ROWS WITH TIES", "WITH TIES"),
        ("SELECT a FROM t GROUP BY ROLLUP (a)", "ROLLUP"),
        ("SELECT a FROM t GROUP BY a WITH ROLLUP", "WITH"),
        ("SELECT COUNT(*) OVER () FROM t", "OVER"),
        ("SELECT COUNT(*) FILTER (WHERE a = 2) FROM t", "FILTER"),
        ("SELECT MIN(a ORDER BY b) FROM t", "ORDER BY"),
        ("SELECT UPPER(DISTINCT b) FROM t", "DISTINCT"),
        ("SELECT AVG(a) FROM t", "AVG"),
        ("SELECT readfile('name')", "READFILE"),
        ("SELECT EXTRACT(YEAR FROM a) FROM t", "EXTRACT"),
        ("SELECT 1 FROM t WHERE EXISTS (SELECT 1 FROM blobs WHERE length = a)", "correlated"),
        ("SELECT (SELECT t.a FROM t u) FROM t", "correlated"),
        ("SELECT 1.5", "decimal"),
        ("SELECT 1_000", "1_000"),
        ("SELECT 0x1F", "0x1F"),
        ("SELECT a FROM t LIMIT 1, 2", "LIMIT"),
        ("SELECT DATE '2000-01-01'", "DATE"),
        ("SELECT CURRENT_DATE", "CURRENT_DATE"),
        ("SELECT CAST(1 AS FLOAT)", "FLOAT"),
        ("SELECT 1::BIGINT", "::"),
        ("SELECT TRUE XOR TRUE", "XOR"),
        ("SELECT 'a' REGEXP 'A'", "REGEXP_LIKE"),
        ("SELECT REGEXP_LIKE('a', '(?=a)')", "look-around"),
        ("SELECT (1, 2) = (1, 2)", "row value"),
        ("SELECT 1 = ANY (ARRAY[1])", "ANY"),
        ("SELECT (ARRAY[1])[1:2]", "slice"),
        ("INSERT INTO t VALUES (1, NULL) RETURNING a", "RETURNING"),
        ("UPDATE t SET a = 2 LIMIT 1", "LIMIT"),
        ("UPDATE t SET a = 2 FROM blobs", "FROM"),
        ("UPDATE t SET (a, b) = (2, NULL)", "row value"),
        ("DELETE FROM t USING blobs", "USING"),
        ("DELETE FROM t RETURNING a", "RETURNING"),
        ("DELETE FROM t ORDER BY a", "ORDER BY"),
        ("CREATE TABLE u (a INTEGER UNIQUE)", "UNIQUE"),
        ("CREATE TABLE u (a INTEGER REFERENCES t)", "REFERENCES"),
        ("CREATE TABLE u (a INTEGER, FOREIGN KEY (a) REFERENCES t)", "FOREIGN KEY"),
        ("CREATE TABLE u (a INTEGER, b INTEGER, PRIMARY KEY (a, b))", "several columns"),
        ("CREATE TABLE u (a CLOB COLLATE UNICODE_CI PRIMARY KEY)", "COLLATE"),
        ("CREATE TABLE u (a DECIMAL(9, 2))", "DECIMAL"),
        ("CREATE TABLE u (a BLOB[2])", "array of BLOB"),
        ("CREATE TABLE u (a INTEGER) WITHOUT ROWID", "WITHOUT"),
        ("CREATE TABLE u AS SELECT 1", "CREATE TABLE AS"),
        ("CREATE TEMPORARY TABLE u (a INTEGER)", "TEMPORARY"),
        ("CREATE INDEX i ON t (a)", "CREATE INDEX"),
        ("CREATE VIEW v AS SELECT 1", "CREATE VIEW"),
        ("DROP TABLE t CASCADE", "CASCADE"),
        ("DROP TABLE t, u", "several"),
        ("ALTER TABLE t ADD c INTEGER", "ALTER"),
        ("TRUNCATE t", "TRUNCATE"),
        ("EXPLAIN SELECT 1", "EXPLAIN"),
        ("BEGIN ISOLATION LEVEL SERIALIZABLE", "ISOLATION"),
        ("BEGIN READ ONLY", "READ"),
    ] {
        let message = database.fails(sql, "0A000");
        assert!(message.contains(name), "{sql}: {message}");
    }
    assert_eq!(database.run("SELECT * FROM t"), "1,X'01'");
}

#[test]
fn a_syntax_error_gives_its_line_and_column_in_the_script() {
    for (script, place) in [
        ("SELEC 1", "line 1, column 1"),
        ("SELECT 1; SELECT 1 +", "line 1, column 21"),
        ("SELECT 'é;';\n-- ;\n  SELECT (1\n  FROM t", "line 4, column 3"),
        ("SELECT SUBSTRING('a' FROM)", "line 1, column 26"),
        ("SELECT CAST(1 AS BLOB(2 X))", "line 1, column 25"),
        ("SELECT 1,\n X'4G'", "line 2, column 2"),
        ("SELECT 'open", "line 1, column 8"),
        ("SELECT 1; /* open", "line 1, column 18"),
        ("SELECT 1 \u{1b}", "line 1, column 10"),
        ("SELECT UPPER('a', 'b')", "line 1, column 8"),
        ("SELECT CASE WHEN TRUE THEN 1", "line 1, column 29"),
        ("CREATE TABLE t (a INTEGER,)", "line 1, column 27"),
        ("SELECT 1 2", "line 1, column 10"),
    ] {
        let message = Database::new().fails(script, "42601");
        assert!(message.contains(place) && !message.contains('\u{1b}'), "{script}: {message}");
    }
}

#[test]
fn prepare_takes_exactly_one_statement() {
    assert!(Statement::prepare("; SELECT 1; -- done").is_ok());
    for text in ["", "-- nothing", "SELECT 1; SELECT 2"] {
        assert_eq!(Statement::prepare(text).unwrap_err().sqlstate(), "42601");
    }
}

#[test]
fn a_script_means_the_same_however_it_was_saved() {
    let clean = "CREATE TABLE t (a CLOB);\nINSERT INTO t VALUES ('é;\n' -- it's\n'😀');\nSELECT a ||/* ; */'' FROM t";
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| Vec::from_iter(text.encode_utf16().flat_map(bytes));
    let marked = format!("\u{FEFF}{}", clean.replace('\n', "\r\n"));
    for saved in [
        clean.as_bytes().to_vec(),
        clean.to_lowercase().into_bytes(),
        clean.replace('\n', "\r").into_bytes(),
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(clean, u16::to_le_bytes),
        utf16(clean, u16::to_be_bytes),
    ] {
        assert_eq!(Database::new().run(&Script::decode(&saved).unwrap()), "'é;\n😀'");
    }
    let error = Script::decode(b"SELECT '\xE9'").unwrap_err();
    assert!(error.sqlstate() == "22021" && error.to_string().contains("UTF-8"), "{error}");
}

#[test]
fn a_script_knows_whether_it_writes_and_whether_it_is_complete() {
    assert!(!Script::new("BEGIN; SELECT 'INSERT'; -- DROP\nCOMMIT").writes());
    assert!(Script::new("SELECT 1; /* then */ delete FROM blobs").writes());
    assert!(Script::new("SELECT ';'; -- done").is_complete());
    assert!(!Script::new("SELECT 1; SELECT ';").is_complete());
}
