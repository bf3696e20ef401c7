//! put --text and --charset.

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
    folder.feed("put s.lob a --append --charset WIN1252", "x").fails("is text/UTF8");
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
