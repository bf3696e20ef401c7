//! `lobstore sql`: its formats, its bindings, its errors, and when it creates a store.

use serde_json::json;

use crate::folder::{Folder, Outcome};

fn printed(format: &str, text: &str) -> String {
    Outcome::of(Folder::new().command(&format!("sql :memory: --format {format}")).arg(text)).text()
}

const AWKWARD: &str = "SELECT 'a,\"b''\u{1b}\n' AS \"x,\", '=1' AS \"x,\", NULL n, '' e, X'0A' h, \
    B'101' b, TRUE t, -4 i, ARRAY['\"', 'é'] a, CAST('ж' AS CLOB CHARACTER SET WIN1251) w";

#[test]
fn csv_quotes_what_needs_it() {
    let header = "\"x,\",\"x,\",n,e,h,b,t,i,a,w\n\"a,\"\"b'\u{1b}\n\",";
    let rest = "=1,,\"\",X'0A',B'101',TRUE,-4,\"ARRAY['\"\"','é']\",ж\n";
    assert_eq!(printed("csv", AWKWARD), format!("{header}{rest}"));
    assert_eq!(printed("spreadsheet", AWKWARD), format!("{header}'{rest}"));
    assert_eq!(printed("csv", "SELECT NULL n"), "n\n\"\"\n");
    let long = printed("csv", "SELECT CAST('' AS CHAR(70000)) || ',' t");
    assert!(long == format!("t\n\"{},\"\n", " ".repeat(70_000)));
}

#[test]
fn json_parses_back_to_the_values() {
    let parsed: serde_json::Value = serde_json::from_str(&printed("json", AWKWARD)).unwrap();
    let expected = json!([{
        "x,": "a,\"b'\u{1b}\n", "x,_2": "=1", "n": null, "e": "", "h": "X'0A'", "b": "B'101'",
        "t": true, "i": -4, "a": ["\"", "é"], "w": "ж",
    }]);
    assert_eq!(parsed, expected);
    assert_eq!(printed("json", "SELECT 1 WHERE FALSE"), "[]\n");
    let repeated = printed("json", "SELECT 1 a, 2 a, 3 a_2");
    assert_eq!(repeated, "[\n{\"a\":1,\"a_2_2\":2,\"a_2\":3}\n]\n");
}

#[test]
fn quote_prints_sql_that_gives_the_same_row() {
    let row = printed("quote", AWKWARD);
    assert_eq!(row, "'a,\"b''\u{1b}\n','=1',NULL,'',X'0A',B'101',TRUE,-4,ARRAY['\"','é'],'ж'\n");
    assert_eq!(printed("quote", &format!("SELECT {row}")), row);
}

#[test]
fn the_table_aligns_shortens_and_escapes() {
    let table = printed("table", "SELECT '日本\u{1b}' AS a, CAST(X'' AS BINARY(1G)) AS b");
    let lines = Vec::from_iter(table.lines());
    assert_eq!(lines[0], "a           b");
    assert_eq!(lines[2], format!("日本\\u{{1b}}  X'{}'… (1073741824 bytes)", "00".repeat(24)));
}

#[test]
fn files_pipes_and_text_are_bound_and_come_back_raw() {
    let folder = Folder::new();
    folder.write("f", b"\xFF\0");
    let insert = "'INSERT INTO blobs VALUES (?, :f || :p || :p || :t)'";
    let binds = "--bind 1=k --bind f=@f --bind p=@/dev/stdin --bind \"t=@@'=;\"";
    folder.shell(&format!("printf pipe | lobstore sql s.lob {insert} {binds}")).succeeds();
    let read = folder.feed("sql s.lob --format raw", "SELECT data FROM blobs WHERE key = 'k'");
    assert_eq!(read.bytes(), b"\xFF\0pipepipe@'=;");

    folder.feed("sql s.lob --bind f=@s.lob", "SELECT :f").fails("into itself");
    folder.feed("sql s.lob --bind nameless", "SELECT 1").exits(2, &[]);
}

#[test]
fn a_script_stops_at_its_first_error_and_keeps_what_it_committed() {
    let folder = Folder::new();
    for text in ["SELECT 1", "INSERT INTO nowhere VALUES (1)"] {
        folder.feed("sql s.lob", text).exits(1, &[]);
        assert!(!folder.path("s.lob").exists(), "{text}");
    }
    let script = "\u{FEFF}INSERT INTO blobs VALUES ('a', CAST('long' AS CLOB(1)));\r\n\
        BEGIN; DELETE FROM blobs;\r\nSELECT 1 2;\r\nCOMMIT;\r\n";
    let utf16 = Vec::from_iter(script.encode_utf16().flat_map(u16::to_le_bytes));
    folder.feed("sql s.lob", utf16).exits(
        1,
        &["01004", "  SELECT 1 2;\n           ^\n", "42601: syntax error at line 3, column 10"],
    );
    folder.feed("sql s.lob", "BEGIN; DELETE FROM blobs").exits(0, &["rolled back"]);
    assert_eq!(folder.feed("sql s.lob --format quote", "SELECT data FROM blobs").text(), "'l'\n");
}

#[test]
fn a_script_means_the_same_as_an_argument_and_as_input() {
    let script = "\u{FEFF}SELECT 'a\r\nb' -- one\r\n, 2;\r\n\u{FEFF}SELECT 3 -- two\r, 4;\n";
    assert_eq!(printed("quote", script), "'a\nb',2\n3,4\n");
    assert_eq!(Folder::new().feed("sql :memory: --format quote", script).text(), "'a\nb',2\n3,4\n");
}

#[test]
fn writes_go_on_when_the_reader_leaves() {
    let long = "SELECT CAST('' AS CHAR(1M))";
    let insert = |key: &str| format!("INSERT INTO blobs VALUES ('{key}', '')");
    for (script, status, keys) in [
        (format!("{long}; {}; {long}; {}", insert("a"), insert("b")), 0, "ab"),
        (format!("BEGIN; {}; {long}; COMMIT", insert("a")), 0, "a"),
        (format!("{}; {long}; {}", insert("a"), insert("a")), 1, "a"),
        (format!("{}; {long}; SELECT 1 / 0; {}", insert("a"), insert("b")), 1, "a"),
    ] {
        let folder = Folder::new();
        let mut child = folder.command("sql s.lob --format raw").arg(&script).spawn().unwrap();
        drop(child.stdout.take());
        Outcome::after(child).exits(status, &[]);
        assert_eq!(folder.feed("sql s.lob --format raw", "SELECT key FROM blobs").text(), keys);
    }
}

/// Runs a statement with 100 MiB of heap and 64 file descriptors.
fn capped(folder: &Folder, sql: &str) -> String {
    let limits = "ulimit -d 102400; ulimit -n 64";
    folder.shell(&format!("{limits}; lobstore sql s.lob --format quote \"{sql}\"")).text()
}

#[test]
fn held_rows_take_neither_memory_nor_files_for_their_length() {
    let folder = Folder::new();
    let rows = |count| Vec::from_iter((0..count).map(|key| format!("('{key:04}')"))).join(",");
    let setup = format!(
        "CREATE TABLE n (key TEXT); INSERT INTO n VALUES {};
         CREATE TABLE z (key TEXT, data BLOB SUB_TYPE ZSTD);
         INSERT INTO z SELECT key, CAST(key AS BINARY(1M)) FROM n LIMIT 80;
         INSERT INTO blobs VALUES ('0', CAST('a' AS CHAR(60000)));
         INSERT INTO blobs SELECT key, (SELECT data FROM blobs) FROM n",
        rows(2048)
    );
    folder.feed("sql s.lob", setup).succeeds();
    for (sql, answer) in [
        ("SELECT key FROM blobs ORDER BY key DESC, UPPER(data) LIMIT 1", "'2047'"),
        ("SELECT key FROM blobs ORDER BY key DESC, UPPER(data) OFFSET 2048", "'0'"),
        ("SELECT DISTINCT LEFT(UPPER(data), 1) FROM blobs", "'A'"),
        ("SELECT COUNT(DISTINCT key || UPPER(data)) FROM blobs", "2049"),
        ("SELECT LENGTH(MAX(key || UPPER(data))) FROM blobs GROUP BY level", "60004"),
        ("SELECT 'a' IN (SELECT key || UPPER(data) FROM blobs)", "FALSE"),
        ("SELECT key FROM z ORDER BY BLOB(data) DESC LIMIT 1", "'0079'"),
        ("SELECT key FROM z ORDER BY BLOB(data) OFFSET 79", "'0079'"),
    ] {
        assert_eq!(capped(&folder, sql).trim_end(), answer, "{sql}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn long_sql_needs_no_second_thread() {
    let folder = Folder::new();
    // The limit does not bind root. This call leaves a copy of the command that others may run.
    folder.run_unprivileged("--version").bytes();
    let mut command = folder.program("prlimit", "--nproc=1");
    if folder.path("binary").exists() {
        std::os::unix::process::CommandExt::uid(&mut command, 65534).arg("./binary");
    } else {
        command.arg(env!("CARGO_BIN_EXE_lobstore"));
    }
    command.args(["sql", ":memory:", "--format", "raw", &format!("SELECT 0{}", "+1".repeat(500))]);
    assert_eq!(Outcome::of(&mut command).text(), "500");
}
