//! Each word of a script counts, and means the same however the script was saved.

use lobstore::sql::{Parameters, Script};

use crate::support::Database;

#[test]
fn every_kind_of_line_end_ends_a_comment_and_counts_as_a_line() {
    for end in ["\n", "\r", "\r\n"] {
        let mut database = Database::new();
        database.run("INSERT INTO blobs VALUES ('a', ''), ('b', '')");
        database.run(&format!("DELETE FROM blobs -- one{end}WHERE key = 'a';\n"));
        assert_eq!(database.run(&format!("SELECT key, 'x'{end}'y' FROM blobs")), "'b','xy'");
        assert!(Script::new(&format!("-- one{end}DELETE FROM blobs\n")).writes());
        let script = format!("SELECT 1;{end}/*{end}*/SELECT{end} 1 2");
        assert!(database.fails(&script, "42601").contains("line 4, column 4"), "{end:?}");
    }
}

#[test]
fn joined_files_mean_what_each_does() {
    let part = |key: usize, end: &str| {
        format!("\u{FEFF}INSERT INTO blobs -- it's{end}VALUES ('{key}', 'a{end}b');{end}")
    };
    let joined = [part(1, "\r\n"), part(2, "\n"), part(3, "\r"), part(4, "\r\n")].concat();
    let utf16 = Vec::from_iter(joined.encode_utf16().flat_map(u16::to_le_bytes));
    // A shell's $(..) leaves the last CR.
    for saved in [joined.as_bytes(), joined.trim_end_matches('\n').as_bytes(), &utf16] {
        let mut database = Database::new();
        database.run(&Script::decode(saved).unwrap());
        assert_eq!(database.run("SELECT data, COUNT(*) FROM blobs GROUP BY 1"), "'a\nb',4");
    }
    assert!(Script::new("SELECT 1;\u{FEFF}DROP TABLE t").writes());
    assert_eq!(Database::new().run("\u{FEFF}\u{FEFF}SELECT\u{FEFF}'\u{FEFF}'"), "'\u{FEFF}'");
}

#[test]
fn a_line_end_of_another_kind_than_the_scripts_is_data() {
    for script in ["SELECT 'a\r\nb\r';\n", "SELECT 'a\r\nb\r'"] {
        assert_eq!(Script::decode(script.as_bytes()).unwrap(), script);
    }
    assert_eq!(Script::decode(b"SELECT 'a\rb\r\n';\r\n").unwrap(), "SELECT 'a\rb\n';\n");
}

#[test]
fn a_comment_that_seems_to_end_early_is_refused() {
    for mark in ['\u{FEFF}', '\u{2028}', '\u{85}', '\u{C}'] {
        for script in ["DELETE FROM blobs -- one|WHERE FALSE", "SELECT 1; -- end|SELECT 2"] {
            let message = Database::new().fails(&script.replace('|', &mark.to_string()), "42601");
            assert!(message.contains(&format!("U+{:04X}", u32::from(mark))), "{message}");
        }
    }
}

#[test]
fn no_word_is_dropped() {
    let mut database = Database::new();
    for (sql, sqlstate, named) in [
        ("SELECT 10M", "0A000", "10M"),
        ("SELECT 1 + 2k, 3", "0A000", "10M"),
        ("SELECT 16LE", "0A000", "10M"),
        ("SELECT data NOTNULL FROM blobs", "0A000", "NOTNULL"),
        ("SELECT data ISNULL FROM blobs", "0A000", "ISNULL"),
        ("SELECT data NULL FROM blobs", "42601", "NULL"),
        ("SELECT 'a' LIKE 'a' ESCAPE '!' ESCAPE", "42601", "ESCAPE"),
        ("DELETE FROM blobs FALSE", "42601", "FALSE"),
        ("SELECT 1 FROM blobs b GLOBAL", "42601", "GLOBAL"),
        ("DELETE FROM blobs b GLOBAL WHERE TRUE", "42601", "GLOBAL"),
        (r"SELECT X'4\1'", "42601", "line 1, column 8"),
        (r"SELECT x'41\'; SELECT '", "42601", "hexadecimal"),
        ("SELECT key MATCH 'a*' FROM blobs", "0A000", "MATCH is not"),
        ("SELECT key NOT MATCH 'a' FROM blobs", "0A000", "MATCH is not"),
        ("SELECT ?2, ?", "42601", "number them all"),
        ("SELECT ?, ?1", "42601", "number them all"),
        ("SELECT :1, ?", "42601", "number them all"),
    ] {
        let message = database.fails(sql, sqlstate);
        assert!(message.contains(named), "{sql}: {message}");
    }
    assert_eq!(
        database.run("SELECT 10 m, 2 AS notnull, 3 global, CAST('' AS BLOB(1M))"),
        "10,2,3,X''"
    );
    let parameters = Parameters::new().push(1).push(2);
    assert_eq!(database.run_with("SELECT ?2, ?1", &parameters), "2,1");
    assert_eq!(database.run_with("SELECT CAST(ARRAY[?] AS INTEGER[0:0])", &parameters), "ARRAY[1]");
}

#[test]
fn predicates_bind_tighter_than_comparisons() {
    let mut database = Database::new();
    for test in [
        "'b' LIKE 'a%'",
        "'b' LIKE 'a%' ESCAPE '!'",
        "'a' NOT LIKE 'a' || '%'",
        "'b' CONTAINING 'a'",
        "'b' STARTING WITH 'a'",
        "3 IN (1, 2)",
        "3 BETWEEN 1 AND 2",
    ] {
        let answer =
            database.run(&format!("SELECT {test} = FALSE, FALSE = {test}, {test} IS FALSE"));
        assert_eq!(answer, "TRUE,TRUE,TRUE", "{test}");
    }
}

#[test]
fn a_made_up_name_gives_way_to_a_real_one() {
    let mut database = Database::new();
    database.run("CREATE TABLE t (column1 INTEGER); INSERT INTO t VALUES (1), (2)");
    let sql = "SELECT 5, 6 AS column1, LENGTH(key), length, 7 AS column1_1 FROM blobs";
    let rows = database.session.execute(sql).unwrap();
    assert_eq!(rows.columns(), ["column1_1_1", "column1", "length_3", "length", "column1_1"]);
    assert_eq!(database.run("SELECT -column1 FROM t ORDER BY column1"), "-1\n-2");
    assert_eq!(database.run("SELECT 0, -column1 FROM t ORDER BY column2"), "0,-2\n0,-1");
}
