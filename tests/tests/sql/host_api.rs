//! What a host program does: bind, stream, fetch into buffers, and use files and filters.

use std::io::{self, BufRead, Read};

use lobstore::sql::{Array, FileMode, Parameters, Statement, Value};
use lobstore::{Bits, BlobType, ErrorKind, Filter};
use lobstore_tests::random_bytes;

use crate::support::{Database, lines};

fn value_of(database: &mut Database, sql: &str) -> Value {
    database.session.execute(sql).unwrap().next().unwrap().unwrap().remove(0)
}

#[test]
fn a_prepared_statement_runs_with_any_parameters() {
    let mut database = Database::new();
    database.run("CREATE TABLE shirts (size INTEGER, colour CLOB); INSERT INTO shirts VALUES (1, 'red'), (2, 'it''s')");
    let select = "SELECT size FROM shirts WHERE (size = ? OR ? IS NULL) AND (colour = :Colour OR :colour IS NULL)";
    let select = Statement::prepare(select).unwrap();
    let mut sizes = |size: Option<i32>, colour: Option<&str>| {
        let parameters = Parameters::new().push(size).push(size).set("COLOUR", colour);
        lines(&mut database.session.run(&select, &parameters).unwrap()).unwrap()
    };
    assert_eq!(sizes(None, None), ["1", "2"]);
    assert_eq!(sizes(Some(1), None), ["1"]);
    assert_eq!(sizes(None, Some("it's")), ["2"]);
    assert_eq!(sizes(None, Some("' OR ''='")), [""; 0]);

    assert!(
        database.fails("SELECT 1 FROM shirts WHERE FALSE AND :unset", "07001").contains(":unset")
    );
    let text = Parameters::new().set("n", "2").set("yes", "true");
    assert_eq!(
        database.run_with(
            "SELECT LEFT(colour, :n), :n FROM shirts WHERE size = :n AND :yes LIMIT :n",
            &text
        ),
        "'it','2'"
    );
}

#[test]
fn rows_stream_and_their_values_outlive_the_table() {
    let mut database = Database::new();
    let bytes = random_bytes(1, 100_000);
    database.run("CREATE TABLE t (n INTEGER, body BLOB)");
    database.run_with(
        "INSERT INTO t VALUES (1, :b), (0, :b), (2, :b)",
        &Parameters::new().set("b", &bytes[..]),
    );
    let mut rows =
        database.session.execute("SELECT body, 1 / n, LENGTH(body), n AS \"N\" FROM t").unwrap();
    assert_eq!(rows.columns(), ["body", "column2", "length", "N"]);
    database.run("DROP TABLE t; INSERT INTO blobs VALUES ('filler', CAST(X'' AS BINARY(300K)))");
    assert!(rows.next().unwrap().unwrap()[0].to_bytes().unwrap().equals(bytes).unwrap());
    assert_eq!(rows.next().unwrap().unwrap_err().sqlstate(), "22012");
    assert!(rows.next().is_none());
}

#[test]
fn a_fetch_truncates_or_pads_and_reports_the_full_length() {
    let fetch = |value: Value, fixed_bits: Option<u64>| {
        let mut buffer = [0xEE; 2];
        let fetched = match fixed_bits {
            Some(length_bits) => value.fetch_fixed_bits(&mut buffer, length_bits),
            None => value.fetch_into(&mut buffer),
        };
        let fetched = fetched.unwrap();
        (buffer, fetched.length, fetched.written, fetched.warning.map(|warning| warning.sqlstate()))
    };
    let ones = |count| Value::from(Bits::new(&[0xFF; 3], count).unwrap());
    assert_eq!(fetch(vec![0x55, 0x50].into(), None), ([0x55, 0x50], Some(2), 2, None));
    assert_eq!(fetch(vec![0x55].into(), None), ([0x55, 0xEE], Some(1), 1, None));
    assert_eq!(fetch(vec![0x55, 0x55, 0].into(), None), ([0x55, 0x55], Some(3), 2, Some("01004")));
    assert_eq!(fetch("aé".into(), None), ([b'a', 0xEE], Some(3), 1, Some("01004")));
    assert_eq!(fetch(Value::Null, None), ([0xEE, 0xEE], None, 0, None));
    assert_eq!(fetch(ones(3), None), ([0xE0, 0xEE], Some(3), 3, None));
    assert_eq!(fetch(ones(17), None), ([0xFF, 0xFF], Some(17), 16, Some("01004")));
    assert_eq!(fetch(ones(12), Some(10)), ([0xFF, 0xC0], Some(12), 10, Some("01004")));
    assert_eq!(fetch(ones(3), Some(10)), ([0xE0, 0x00], Some(3), 10, Some("01008")));
    assert!(ones(3).fetch_fixed_bits(&mut [0; 1], 9).is_err());
}

#[test]
fn files_go_in_as_parameters_and_out_in_three_modes() {
    let (mut database, folder) = (Database::new(), tempfile::tempdir().unwrap());
    let (input, output) = (folder.path().join("in"), folder.path().join("out"));
    let text = "né".repeat(50_000);
    std::fs::write(&input, &text).unwrap();
    let file = Value::from_file(&input).unwrap();
    database.run("CREATE TABLE t (body CLOB)");
    database.run_with("INSERT INTO t VALUES (?)", &Parameters::new().push(file.clone()));
    let (whole, start) = (value_of(&mut database, "SELECT body FROM t"), Value::from("né"));
    let written = || std::fs::read_to_string(&output).unwrap();

    assert_eq!(whole.write_to_file(&output, FileMode::Create).unwrap(), 150_000);
    assert_eq!(
        start.write_to_file(&output, FileMode::Create).unwrap_err().kind(),
        ErrorKind::AlreadyExists
    );
    start.write_to_file(&output, FileMode::Append).unwrap();
    assert!(written() == format!("{text}né"));
    start.write_to_file(&output, FileMode::Overwrite).unwrap();
    assert_eq!(written(), "né");
    assert_eq!(
        Value::Null.write_to_file(&output, FileMode::Overwrite).unwrap_err().sqlstate(),
        "22004"
    );

    // A value that fails to read leaves the file as it was.
    std::fs::write(&input, &text[..60_000]).unwrap();
    for mode in [FileMode::Append, FileMode::Overwrite] {
        assert!(file.write_to_file(&output, mode).is_err());
        assert_eq!(written(), "né");
    }
    assert_eq!(
        Value::from_file(&output).unwrap().write_to_file(&output, FileMode::Overwrite).unwrap(),
        3
    );
    assert_eq!(written(), "né");
    assert_eq!(
        Value::from_file(folder.path().join("none")).unwrap_err().kind(),
        ErrorKind::NotFound
    );
    assert!(Value::from_file(folder.path()).is_err());
}

#[test]
fn arrays_pass_in_and_out() {
    let mut database = Database::new();
    database.run("CREATE TABLE t (grid INTEGER[0:1, 0:299])");
    let grid = Array::new([1..=2, 1..=300], 0..600).unwrap();
    database.run_with("INSERT INTO t VALUES (?)", &Parameters::new().push(grid));
    let Value::Array(stored) = value_of(&mut database, "SELECT grid FROM t") else {
        panic!("no array")
    };
    assert_eq!(stored.bounds(), [0..=1, 0..=299]);
    assert!(stored.elements().map(|element| element.unwrap().as_integer().unwrap()).eq(0..600));
    database.run_with(
        "UPDATE t SET grid = ?",
        &Parameters::new().push(stored.with_element(&[1, 1], -1).unwrap()),
    );
    assert_eq!(database.run("SELECT grid[1, 0], grid[1, 1] FROM t"), "300,-1");
    assert_eq!(Array::new([1..=2], [1]).unwrap_err().sqlstate(), "2202E");
}

#[test]
fn a_bound_blob_keeps_its_segments() {
    let mut database = Database::new();
    let mut writer = database.store.writer().unwrap();
    [&b"ab"[..], b"", b"c"].iter().for_each(|segment| writer.put_segment(segment).unwrap());
    database.run("CREATE TABLE t (body BLOB)");
    database.run_with(
        "INSERT INTO t VALUES (:b)",
        &Parameters::new().set_blob("b", writer.finish().unwrap()),
    );
    assert_eq!(database.run("SELECT SEGMENT_COUNT(body), SEGMENT(body, 3) FROM t"), "3,X'63'");
}

/// Puts a header in front, or takes one off.
struct Header(bool);

impl Filter for Header {
    fn convert<'a>(&self, mut input: Box<dyn BufRead + 'a>) -> io::Result<Box<dyn Read + 'a>> {
        if self.0 {
            return Ok(Box::new(b"#".chain(input)));
        }
        input.read_exact(&mut [0])?;
        Ok(input)
    }
}

#[test]
fn filters_apply_in_casts_and_assignments() {
    let mut database = Database::new();
    let framed = BlobType::user(-5).unwrap();
    database.store.register_filter(BlobType::BINARY, framed, Header(true)).unwrap();
    database.store.register_filter(framed, BlobType::BINARY, Header(false)).unwrap();
    database.store.name_sub_type(-5, "FRAMED").unwrap();
    database.run("CREATE TABLE t (body BLOB SUB_TYPE framed); INSERT INTO t VALUES (X'01')");
    database.run(
        "UPDATE t SET body = body || X'02'; INSERT INTO t SELECT CAST(X'03' AS BLOB SUB_TYPE -5)",
    );
    assert_eq!(
        database.run("SELECT body, CAST(body AS BLOB) FROM t"),
        "X'230102',X'0102'\nX'2303',X'03'"
    );
    database.fails("SELECT CAST(body AS BLOB SUB_TYPE -6) FROM t", "42846");
}

#[test]
fn a_file_that_changes_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("input.bin");
    let changes: [fn(&std::fs::File) -> std::io::Result<()>; 3] = [
        |file| file.set_len(1000),
        |file| file.set_len(300_000),
        |file| file.set_modified(std::time::UNIX_EPOCH),
    ];
    for change in changes {
        std::fs::write(&path, [7; 200_000]).unwrap();
        let parameters = Parameters::new().push(Value::from_file(&path).unwrap());
        change(&std::fs::File::options().write(true).open(&path).unwrap()).unwrap();
        let error = Database::new().try_run("INSERT INTO blobs VALUES ('k', ?)", &parameters);
        assert!(error.unwrap_err().to_string().contains("input.bin\" changed while"));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_of_the_kernel_has_the_length_of_what_it_holds() {
    for path in ["/proc/version", "/sys/devices/system/cpu/online"] {
        // A container may hide /sys.
        let Ok(expected) = std::fs::read(path) else { continue };
        assert_eq!(Value::from_file(path).unwrap().to_bytes().unwrap().to_vec().unwrap(), expected);
    }
}
