//! Dropping rows early, and moving values out of memory, change no answer.

use lobstore::sql::Parameters;

use crate::support::Database;

#[test]
fn a_limit_gives_the_first_rows_of_the_whole_order() {
    let (mut database, mut rng) = (Database::new(), fastrand::Rng::with_seed(1));
    // Each later kind of value changes how the earlier ones compare.
    for (round, kind) in
        ["CLOB CHARACTER SET UTF16LE", "CLOB COLLATE UNICODE_CI", "BLOB"].into_iter().enumerate()
    {
        for index in 0..60 {
            let text = String::from_iter((0..2).map(|_| ['a', 'B', 'b', 'Ā', 'ÿ'][rng.usize(..5)]));
            let row = format!("'{round}{index:02}', CAST('{text}' AS {kind})");
            database.run(&format!("INSERT INTO blobs VALUES ({row})"));
        }
        for query in [
            "SELECT key FROM blobs ORDER BY data",
            "SELECT key FROM blobs ORDER BY data DESC, length",
            "SELECT DISTINCT data FROM blobs",
            "SELECT DISTINCT length, data FROM blobs ORDER BY 1 DESC",
            "SELECT data, COUNT(*) FROM blobs GROUP BY data ORDER BY 2 DESC",
        ] {
            let whole = database.run(query);
            for (limit, offset) in [(0, 0), (1, 0), (3, 2), (26, 0), (500, 7)] {
                let first = Vec::from_iter(whole.lines().skip(offset).take(limit)).join("\n");
                let query = format!("{query} LIMIT {limit} OFFSET {offset}");
                assert_eq!(database.run(&query), first, "{query}");
            }
        }
    }
}

#[test]
fn values_of_every_class_come_back_from_the_temporary_file() {
    let mut database = Database::new();
    database.run("CREATE TABLE t (n INTEGER PRIMARY KEY, body CLOB)");
    for number in 0..40 {
        let row = Parameters::new().push(number).push(format!("{number:02}é").repeat(17_000));
        database.run_with("INSERT INTO t VALUES (?, ?)", &row);
    }
    // The first item uses up the memory, whatever the second takes.
    for item in [
        "CAST(LOWER(body) AS CLOB CHARACTER SET WIN1252) COLLATE UNICODE_CI",
        "LEFT(UPPER(body), 3)",
        "body || UPPER(body) || body || '!'",
        "SUBSTRING(CAST(BLOB(UPPER(body)) AS BIT VARYING) FROM 4 FOR 5001)",
        "CAST(body AS BLOB SUB_TYPE ZSTD)",
        "ARRAY[LEFT(body, 300)]",
    ] {
        let query = format!("SELECT UPPER(body), {item} FROM t");
        assert!(database.run(&format!("{query} ORDER BY n")) == database.run(&query), "{item}");
    }
    database.run("INSERT INTO blobs SELECT '' || n, SEGMENTED(UPPER(body), 'x') FROM t ORDER BY n");
    assert_eq!(database.run("SELECT DISTINCT SEGMENT_COUNT(data), charset FROM blobs"), "2,'UTF8'");
}
