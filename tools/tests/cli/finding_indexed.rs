//! find over each codec, with an index and without.

use lobstore_tests::log_bytes;
use serde_json::Value;

use crate::folder::{Folder, utf8};

const NEEDLE: &str = "Quartz Jumbo 4711";

#[test]
fn every_form_gives_the_same_answer_and_an_index_lets_it_skip() {
    let mut log = log_bytes(1, 1 << 20).repeat(9);
    // At the ends of a block, of a stretch and of a share.
    let offsets = [(5 << 16) - 3, (3 << 18) - 9, (4 << 20) - 1, (9 << 20) - NEEDLE.len()];
    offsets.iter().for_each(|at| log[*at..][..NEEDLE.len()].copy_from_slice(NEEDLE.as_bytes()));
    let log = utf8(log);
    let found = || (1..).zip(log.lines()).filter(|(_, line)| line.contains(NEEDLE));
    let lines: String = found().map(|(_, line)| format!("k:{line}\n")).collect();
    let numbered: String = found().map(|(number, line)| format!("k:{number}:{line}\n")).collect();
    let offsets: String = offsets.iter().map(|at| format!("k:{at}\n")).collect();
    let folder = Folder::new();
    for flags in [
        "--index",
        "--index --text --compress=lz4",
        "--index --compress",
        "--index --charset ASCII",
        "--compress=lz4",
        "--text --compress",
    ] {
        folder.feed(&format!("put s.lob k {flags}"), &log).succeeds();
        for (arguments, expected) in [
            ("'Quartz Jumbo 4711'", offsets.as_str()),
            ("'quartz JUMBO 4711' -i", &offsets),
            ("'Quartz Jumbo 4711' --lines", &lines),
            ("'quartz JUMBO 4711' -i -c", "k:4\n"),
            ("-E 'Quartz Jumbo [0-9]+'", &offsets),
            ("-E 'quartz JUMBO [0-9]+' -i --lines", &lines),
            ("-E '(Quartz Jumbo|Marble Quiver) 4.11' -n", &numbered),
            ("-E 'Quartz Jumbo 5[0-9]+' -l", ""),
        ] {
            let script = format!("lobstore find s.lob {arguments} 2>&1");
            assert_eq!(folder.shell(&script).text(), expected, "{flags}: {arguments}");
            let script = format!("lobstore find s.lob {arguments} --stats --json 2>&1 >/dev/null");
            let stats: Value = folder.shell(&script).json();
            let skips = stats["bytes_skipped"].as_u64().unwrap() > log.len() as u64 / 2;
            assert_eq!(skips, flags.contains("--index"), "{flags}: {arguments}: {stats}");
        }
    }
}

#[test]
fn lines_of_another_set_are_not_converted_unless_they_match() {
    let (folder, log) = (Folder::new(), utf8(log_bytes(1, 2 << 20)));
    let texts = [("k", log.clone()), ("l", "one\nZwölf Jumbo 4711\n".to_owned())];
    for (key, text) in texts {
        let latin = Vec::from_iter(text.chars().map(|character| character as u8));
        folder.feed(&format!("put s.lob {key} --index --charset WIN1252"), latin).succeeds();
    }
    for needle in ["'Zwölf Jumbo 4711'", "'ZWÖLF JUMBO 4711' -i"] {
        let script = format!("lobstore find s.lob {needle} -n");
        assert_eq!(folder.shell(&script).text(), "l:2:Zwölf Jumbo 4711\n");
        let stats = folder.shell(&format!("{script} --stats --json 2>&1 >/dev/null")).json();
        assert!(stats["bytes_skipped"].as_u64() > Some(1 << 20), "{needle}: {stats}");
    }
}

#[test]
fn a_line_of_hundreds_of_mebibytes_streams() {
    let folder = Folder::new();
    for codec in ["none", "zstd"] {
        let line = "REPEAT(X'2D2B', 150000000) || 'needle 7' || REPEAT(X'2E', 20000000)";
        let value = format!("WITH_COMPRESSION('first' || X'0A' || {line} || X'0A', '{codec}')");
        folder.feed("sql s.lob", format!("REPLACE INTO blobs VALUES ('k', {value})")).succeeds();
        // With 100 MiB of heap.
        let script = "ulimit -d 102400; lobstore find s.lob -E 'needle [0-9]' -n | wc -c";
        assert_eq!(folder.shell(script).text().trim(), (4 + 320_000_008 + 1).to_string());
    }
}
