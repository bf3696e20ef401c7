//! find's lines, counts and expressions, against a naive grep.

use serde_json::{Value, json};

use crate::folder::Folder;

fn grep(bytes: &str, is_match: impl Fn(&str) -> bool) -> String {
    let lines = (1..).zip(bytes.split_terminator('\n')).filter(|(_, line)| is_match(line));
    lines.map(|(number, line)| format!("k:{number}:{line}\n")).collect()
}

#[test]
fn lines_counts_and_keys_come_in_key_order() {
    let folder = Folder::with(&[("a", b"one\r\n\ntwo one"), ("b", b""), ("c", b"no\nONE\n")]);
    let run = |arguments: &str| folder.run(&format!("find s.lob {arguments}")).text();
    assert_eq!(run("one --lines"), "a:one\r\na:two one\n");
    assert_eq!(run("one --lines -n -i"), "a:1:one\r\na:3:two one\nc:2:ONE\n");
    assert_eq!(run("o -c"), "a:2\nc:1\n");
    assert_eq!(run("o -l"), "a\nc\n");
    assert_eq!(run("-E e$ -n"), "a:3:two one\n");
    assert_eq!(run("-E ^$ -n"), "a:2:\n");
    assert_eq!(run("-E x* -c"), "a:3\nc:2\n");
    assert_eq!(run(r"-E o\s*O -l"), "");
    assert_eq!(run("-E o[a-z]*"), "a:0\na:8\na:10\nc:1\n");
    assert_eq!(run("no --lines --color always"), "\x1B[35mc\x1B[0m:\x1B[1;31mno\x1B[0m\n");
    folder.run("find s.lob -E a(").exits(2, &["character 2", "unclosed group"]);
    folder.run(r"find s.lob -E a\nb").exits(2, &["line feed"]);
}

#[test]
fn lines_cross_shares_in_plain_and_compressed_blobs() {
    let (folder, mut rng, mut text) = (Folder::new(), fastrand::Rng::with_seed(1), String::new());
    for length in (0..3000).map(|index| if index == 1000 { 9 << 20 } else { 2000 }) {
        text += &"-".repeat(rng.usize(length * 9 / 10..length));
        text += if length > 2000 || rng.u8(..9) == 0 { "Needle 7\n" } else { "Needle\n" };
    }
    text += "Needle 8";
    let expected = grep(&text, |line| line.contains("Needle "));
    for flags in ["", "--text", "--zstd"] {
        folder.feed(&format!("put s.lob k {flags}"), &text).succeeds();
        assert!(folder.run(r"find s.lob -E Needle\x20\d -n").text() == expected, "{flags}");
        assert_eq!(folder.run("find s.lob Needle -c").text(), "k:3001\n");
        assert_eq!(folder.run("find s.lob -E Needle.8 -n").text(), "k:3001:Needle 8\n");
        assert_eq!(folder.run("find s.lob -E Needle -l").text(), "k\n");
    }
}

#[test]
fn text_of_any_set_is_printed_as_utf8() {
    let folder = Folder::new();
    let utf16 = "\u{FEFF}Дом\nад дом".encode_utf16().flat_map(u16::to_le_bytes);
    folder.feed("put s.lob k --text", Vec::from_iter(utf16)).succeeds();
    let accents = lobstore::Text::from("no\nCafe\u{301} Ķ");
    folder.store().set("l", accents.with_collation(lobstore::Collation::UnicodeCiAi)).unwrap();
    assert_eq!(folder.run("find s.lob дом -i -n").text(), "k:1:Дом\nk:2:ад дом\n");
    assert_eq!(folder.run(r"find s.lob -E ^Д|\bд").text(), "k:2\nk:16\n");
    assert_eq!(folder.run("find s.lob café -i -c").text(), "l:1\n");
}

#[test]
fn json_holds_any_line() {
    let folder = Folder::with(&[("\"k", b"x\na\"\x1B\xFFa")]);
    let found: Value = serde_json::from_str(&folder.run("find s.lob a -n --json").text()).unwrap();
    let expected = json!({
        "key": "\"k", "line_number": 2, "offset": 2, "line": "a\"\x1B\u{FFFD}a",
        "line_hex": "61221bff61", "matches": [{ "start": 0, "end": 1 }, { "start": 4, "end": 5 }],
    });
    assert_eq!(found, expected);
    assert_eq!(folder.run("find s.lob a -c --json").text(), "{\"key\":\"\\\"k\",\"count\":1}\n");
}

#[test]
fn stats_give_the_bytes_searched() {
    let folder = Folder::with(&[("k", &[b'-'; 300_000])]);
    for needle in ["absent", "-E absent[0-9]", "-E [a-z]"] {
        let outcome = folder.run(&format!("find s.lob {needle} --stats --json"));
        outcome.exits(0, &["\"bytes_searched\":300000", "\"bytes_skipped\":0"]);
    }
}
