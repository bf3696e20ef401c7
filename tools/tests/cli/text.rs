//! put --text and --charset.

use lobstore::folder::PutOptions;
use lobstore::{Charset, Store, Text};

use crate::folder::Folder;

#[test]
fn a_mark_sets_the_character_set_comes_back_and_is_no_character() {
    let folder = Folder::new();
    let cases: [(&str, &[u8], &str, u64); 9] = [
        ("--text", b"", "UTF8", 0),
        ("--text", b"\xC3\xA9t\xC3\xA9", "UTF8", 3),
        ("--text", b"\xEF\xBB\xBF", "UTF8", 0),
        ("--text", b"\xEF\xBB\xBF\xC3\xA9", "UTF8", 1),
        ("--text", b"\xFF\xFE\xE9\0t\0", "UTF16LE", 2),
        ("--text", b"\xFE\xFF\0\xE9", "UTF16BE", 1),
        ("--charset UTF-16", b"\xFE\xFF\0\xE9", "UTF16BE", 1),
        ("--charset UTF-16LE", b"a\0b\0", "UTF16LE", 2),
        ("--charset windows-1252", b"\xE9t\xE9", "WIN1252", 3),
    ];
    for (flags, bytes, charset, char_count) in cases {
        folder.feed(&format!("put s.lob a {flags}"), bytes).succeeds();
        let stat = folder.run("stat s.lob a --json").json();
        assert_eq!((&stat["charset"], &stat["characters"]), (&charset.into(), &char_count.into()));
        assert_eq!(folder.get("a"), bytes);
    }
}

#[test]
fn invalid_text_is_refused_with_its_offset() {
    let folder = Folder::new();
    let long = ["é".repeat(200_000).as_bytes(), b"\xFF"].concat();
    folder.feed("put s.lob a --text", long).exits(1, &["400000", "--charset"]);
    folder.feed("put s.lob a --text", b"caf\xC3").exits(1, &["offset 3", "--charset"]);
    folder.feed("put s.lob a --text", b"\xFF\xFE\0\0a\0\0\0").fails("UTF-32");
}

#[test]
fn a_doubtful_character_set_gets_a_warning() {
    let folder = Folder::new();
    folder.feed("put s.lob a --text", b"a\0b\0").exits(0, &["looks like UTF-16"]);
    folder.feed("put s.lob a --charset latin1", b"\xEF\xBB\xBFa").exits(0, &["mark of UTF8"]);
}

#[test]
fn appending_keeps_text_valid_and_of_its_type() {
    let folder = Folder::with(&[("binary", b"x")]);
    folder.feed("put s.lob a --append --text", "\u{FEFF}é").succeeds();
    folder.feed("put s.lob a --append", "té").succeeds();
    folder.feed("put s.lob a --append", b"ok\xC3").exits(1, &["offset 2", "stays text/UTF8"]);
    folder.feed("put s.lob a --append", b"\xFF\xFEa\0").fails("mark of UTF16LE");
    folder.feed("put s.lob a --append --charset OCTETS", "x").fails("is text/UTF8");
    folder.feed("put s.lob binary --append --text", "x").fails("is binary");
    assert_eq!(folder.get("a"), "\u{FEFF}été".as_bytes());
    assert_eq!(folder.run("stat s.lob a --json").json()["characters"], 3);
}

#[test]
fn sql_takes_the_names_for_bytes_as_binary_types() {
    let folder = Folder::new();
    let script = "CREATE TABLE t (a VARCHAR(9) CHARACTER SET OCTETS, b CHAR(2) CHARACTER SET NONE,
            c BLOB SUB_TYPE TEXT CHARACTER SET NONE, d CLOB CHARACTER SET latin-2,
            e CLOB CHARACTER SET SJIS_0208);
        INSERT INTO t VALUES (X'FF', 'é', '語', 'ř', '1〜2');
        SELECT a, b, c, BLOB(d), BLOB(e) FROM t WHERE e = '1〜2' AND e LIKE '%〜%';";
    let row = folder.feed("sql s.lob --format quote", script).text();
    assert_eq!(row, "X'FF',X'C3A9',X'E8AA9E',X'F8',X'31816032'\n");
}

#[test]
fn appended_text_is_converted_between_every_pair_of_sets() {
    let store = Store::in_memory().unwrap();
    let in_set = |text: &str, charset| Text::from(text).transliterate(charset)?.bytes().to_vec();
    for (own, other) in Charset::all().flat_map(|own| Charset::all().map(move |other| (own, other)))
    {
        for letter in ["x", "é", "ж", "語", "😀"] {
            let Ok(input) = in_set(letter, other) else { continue };
            store.set("a", Text::from("a").transliterate(own).unwrap()).unwrap();
            let mut options = PutOptions::new();
            options.append(true).charset(other.name()).unwrap();
            let outcome = options.put(&store, "a", &input[..], |notice| panic!("{notice}"));
            let expected = in_set(&format!("a{letter}"), own);
            assert_eq!(outcome.is_ok(), expected.is_ok(), "{letter} from {other} to {own}");
            let expected = expected.or_else(|_| in_set("a", own)).unwrap();
            assert_eq!(store.get("a").unwrap().to_vec().unwrap(), expected);
        }
    }
}

#[test]
fn a_mark_names_the_set_of_appended_text_and_is_not_converted() {
    let folder = Folder::new();
    let inputs: [(&str, &[u8]); 6] = [
        ("--text", "é\r\n".as_bytes()),
        ("--text", b"\xEF\xBB\xBF\xC3\xA9\r\n"),
        ("--text", b"\xFE\xFF\0\xE9\0\r\0\n"),
        ("--charset UNICODE", b"\xFE\xFF\0\xE9\0\r\0\n"),
        ("--charset UTF-16LE", b"\xE9\0\r\0\n\0"),
        ("--charset cp-1252", b"\xE9\r\n"),
    ];
    for (charset, line) in [("WIN1252", inputs[5].1), ("UTF-16LE", inputs[4].1)] {
        folder.feed(&format!("put s.lob a --charset {charset}"), line).succeeds();
        for (flags, input) in inputs {
            folder.feed(&format!("put s.lob a --append {flags}"), input).succeeds();
        }
        folder.feed("put s.lob a --append", line).succeeds();
        assert_eq!(folder.get("a"), line.repeat(8), "{charset}");
    }
}

#[test]
fn an_append_that_may_be_in_another_set_is_refused() {
    let folder = Folder::new();
    let late = format!("{}é", "a".repeat(300_000));
    let cases: [(&str, &str, &[u8], &str); 11] = [
        ("UTF-16LE", "", b"abc\n", "could be UTF-8 or UTF16LE"),
        ("UTF-16LE", "", b"\0a\0b", "looks like UTF-16"),
        ("UTF-16LE", "", b"\xFF\xFE\0\0a\0\0\0", "UTF-32"),
        ("UTF-16LE", "--text", b"\x36\x04\x36\x04", "could be UTF-8 or UTF16LE"),
        ("UTF-16LE", "--charset UTF-16LE", b"\xFE\xFF\0a", "mark of UTF16BE"),
        ("WIN1252", "", late.as_bytes(), "could be UTF-8 or WIN1252"),
        ("WIN1252", "--text", b"caf\xE9!", "not valid UTF8"),
        ("WIN1252", "--text", "ж".as_bytes(), "has no 'ж'"),
        ("WIN1252", "--zstd", b"a", "is text/WIN1252"),
        ("UTF8", "--text", b"a\0b\0", "looks like UTF-16"),
        ("NONE", "--charset UTF8", b"a", "is binary"),
    ];
    for (charset, flags, input, phrase) in cases {
        folder.feed(&format!("put s.lob a --charset {charset}"), "  ").succeeds();
        folder.feed(&format!("put s.lob a --append {flags}"), input).fails(phrase);
        assert_eq!(folder.get("a"), b"  ");
    }
}
