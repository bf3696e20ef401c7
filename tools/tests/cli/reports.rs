//! ls, stat and compact.

use serde_json::json;

use crate::folder::{Folder, PAGE_BYTES, random_bytes};

#[test]
fn ls_lists_a_prefix_in_order() {
    let folder = Folder::with(&[("b/2", b"22"), ("a", b""), ("b/1", b"1"), ("c", b"")]);
    assert_eq!(folder.run("ls s.lob").text(), "a\nb/1\nb/2\nc\n");
    assert_eq!(folder.run("ls s.lob b/").text(), "b/1\nb/2\n");
    let listing = folder.run("ls s.lob b/ --json").json();
    assert_eq!(
        json!([listing[1]["key"], listing[1]["length"], listing[2]]),
        json!(["b/2", 2, null])
    );
    let long = folder.run("ls s.lob b/2 -l").text();
    let words: Vec<_> = long.split_whitespace().collect();
    assert_eq!(words, ["2", "0", listing[1]["modified"].as_str().unwrap(), "binary", "b/2"]);
}

#[test]
fn stat_accounts_for_the_whole_file_and_each_level() {
    let paged = random_bytes(1, 10 * PAGE_BYTES as usize);
    let folder = Folder::with(&[("small", b"abc"), ("paged", &paged), ("gone", &paged)]);
    folder.run("rm s.lob gone").succeeds();
    let (stat, file_bytes) = (folder.stat(), folder.read("s.lob").len() as u64);
    let classes = ["payload", "pointer", "catalog", "bookkeeping", "free", "pinned"];
    let page_count: u64 = classes.iter().map(|class| stat["pages"][class].as_u64().unwrap()).sum();
    assert_eq!(page_count * PAGE_BYTES, file_bytes);
    let figures = json!([stat["file_bytes"], stat["page_size"], stat["blobs"]]);
    assert_eq!(figures, json!([file_bytes, PAGE_BYTES, 2]));
    assert_eq!(stat["levels"][0], json!({ "level": 0, "blobs": 1, "bytes": 3, "pages": 0 }));
    assert_eq!(stat["levels"][1], json!({ "level": 1, "blobs": 1, "bytes": 81920, "pages": 10 }));
    let text = folder.run("stat s.lob").text();
    let total = text.lines().find(|line| line.starts_with("total")).unwrap();
    assert!(total.ends_with(&format!(" {file_bytes}")), "{text}");
}

#[test]
fn stat_and_dump_show_tables() {
    let folder = Folder::new();
    let script = "CREATE TABLE notes (id INTEGER PRIMARY KEY); INSERT INTO notes VALUES (1), (2)";
    folder.feed("sql s.lob", script).succeeds();
    let table = &folder.stat()["tables"][0];
    assert_eq!(
        json!([table["rows"], table["columns"][0]["type"]]),
        json!([2, "INTEGER PRIMARY KEY"])
    );
    assert!(folder.run("stat s.lob").text().to_lowercase().contains("table notes: 2 rows"));
    assert_eq!(folder.run("dump s.lob --json").json()["entries"][3]["name"], table["name"]);
}

#[test]
fn compact_says_what_a_reader_holds() {
    let bytes = random_bytes(1, 2 << 20);
    let folder = Folder::with(&[("gone", &bytes), ("kept", &bytes)]);
    let reader = folder.store().get("gone").unwrap();
    folder.run("rm s.lob gone").succeeds();
    folder.run("compact s.lob").exits(0, &["warning", "could not be given back", "a reader"]);
    drop(reader);
    assert!(folder.run("compact s.lob").text().starts_with("compacted from"));
    assert!(folder.read("s.lob").len() < 3 << 20);
}
