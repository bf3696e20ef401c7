//! `lobstore sql`: its formats, its bindings, its errors, and when it creates a store.

use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::json;

struct Outcome {
    status: i32,
    output: Vec<u8>,
    errors: String,
}

fn sql(arguments: &[&str], input: &[u8]) -> Outcome {
    let mut command = Command::new(env!("CARGO_BIN_EXE_lobstore"));
    command.arg("sql").args(arguments);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(input).unwrap();
    let done = child.wait_with_output().unwrap();
    let errors = String::from_utf8(done.stderr).unwrap();
    Outcome { status: done.status.code().unwrap(), output: done.stdout, errors }
}

fn printed(format: &str, text: &str) -> String {
    let outcome = sql(&[":memory:", text, "--format", format], b"");
    assert_eq!((outcome.status, &*outcome.errors), (0, ""));
    String::from_utf8(outcome.output).unwrap()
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
    let folder = tempfile::tempdir().unwrap();
    let (store, file) = (folder.path().join("s.lob"), folder.path().join("f"));
    let (store, bind_file) = (store.to_str().unwrap(), format!("f=@{}", file.display()));
    std::fs::write(&file, b"\xFF\0").unwrap();
    let insert = "INSERT INTO blobs VALUES (?, :f || :p || :p || :t)";
    let binds = ["1=k", &bind_file, "p=@/dev/stdin", "t=@@'=;"].map(|bind| ["--bind", bind]);
    assert_eq!(sql(&[&[store, insert], binds.as_flattened()].concat(), b"pipe").status, 0);
    let read = sql(&[store, "SELECT data FROM blobs WHERE key = 'k'", "--format", "raw"], b"");
    assert_eq!(read.output, b"\xFF\0pipepipe@'=;");

    let own = sql(&[store, "SELECT :f", "--bind", &format!("f=@{store}")], b"");
    assert!(own.status == 1 && own.errors.contains("into itself"), "{}", own.errors);
    assert_eq!(sql(&[store, "SELECT 1", "--bind", "nameless"], b"").status, 2);
}

#[test]
fn a_script_stops_at_its_first_error_and_keeps_what_it_committed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("s.lob");
    let store = path.to_str().unwrap();
    for text in ["SELECT 1", "INSERT INTO nowhere VALUES (1)"] {
        assert!(sql(&[store, text], b"").status == 1 && !path.exists(), "{text}");
    }
    let script = "\u{FEFF}INSERT INTO blobs VALUES ('a', CAST('long' AS CLOB(1)));\r\n\
        BEGIN; DELETE FROM blobs;\r\nSELECT 1 2;\r\nCOMMIT;\r\n";
    let utf16 = Vec::from_iter(script.encode_utf16().flat_map(u16::to_le_bytes));
    let outcome = sql(&[store], &utf16);
    assert_eq!(outcome.status, 1);
    for part in
        ["01004", "  SELECT 1 2;\n           ^\n", "42601: syntax error at line 3, column 10"]
    {
        assert!(outcome.errors.contains(part), "{}", outcome.errors);
    }
    assert!(sql(&[store, "BEGIN; DELETE FROM blobs"], b"").errors.contains("rolled back"));
    assert_eq!(sql(&[store, "SELECT data FROM blobs", "--format", "quote"], b"").output, b"'l'\n");
    assert!(lobstore::Store::open(&path).unwrap().check().unwrap().is_clean());
}
