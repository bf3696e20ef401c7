//! Any text as a script: nothing panics, and the store stays sound.

#![no_main]

use std::io;

use lobstore::sql::{Parameters, Script, Session, Value};
use lobstore::{ErrorKind, OpenOptions, Result};

const SETUP: &str = "
    CREATE TABLE t (id INTEGER PRIMARY KEY, b BLOB, s BIT VARYING, a INTEGER[0:1, 2],
        c BLOB CHARACTER SET SJIS_0208 COLLATE UNICODE_CI);
    INSERT INTO t VALUES (1, CAST('ab' AS BINARY(5000)), B'101', ARRAY[[1, 2], [3, 4]], '表a');
    INSERT INTO t (id) VALUES (2);
    INSERT INTO blobs VALUES ('k', CAST('é😀' AS CHAR(5000))), (X'FF', X'00');";
/// Longer values are valid, and only slow.
const READ_BYTES: usize = 1 << 16;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = Script::decode(bytes) else { return };
    if asks_for_huge_value(&text) {
        Script::new(&text).for_each(drop);
        return;
    }
    let store = OpenOptions::new().page_size(4096).open_in_memory().unwrap();
    let mut session = Session::new(&store);
    for statement in Script::new(SETUP) {
        session.run(&statement.unwrap(), &Parameters::new()).unwrap();
    }
    let parameters = Parameters::new().push("1").push(Value::Null).set("x", vec![0xFF, 0x25]);
    for statement in Script::new(&text).flatten() {
        let outcome = session
            .run(&statement, &parameters)
            .and_then(|mut rows| rows.try_for_each(|row| row?.iter().try_for_each(read)));
        if let Err(error) = outcome {
            assert_ne!(error.kind(), ErrorKind::Damaged, "{error}");
        }
    }
    assert!(store.check().unwrap().is_clean());
});

fn read(value: &Value) -> Result<()> {
    value.write_literal(&mut io::Cursor::new(&mut [0; READ_BYTES][..]))
}

/// Whether a type might pad a value to many megabytes. Such a script is only parsed.
fn asks_for_huge_value(text: &str) -> bool {
    let text = text.to_ascii_uppercase();
    let has_sized_type = ["BINARY", "BIT", "CHAR", "["].iter().any(|word| text.contains(word));
    let mut words = text.split(|character: char| !character.is_ascii_alphabetic());
    let mut numbers = text.split(|character: char| !character.is_ascii_digit());
    has_sized_type
        && (words.any(|word| ["K", "M", "G"].contains(&word))
            || numbers.any(|number| number.len() > 3))
}
