//! Everyday handling: many keys by their prefix, sizes with units, and the map of the pages.

use lobstore::ErrorKind;

use crate::folder::{Folder, random_bytes};

#[test]
fn a_prefix_is_copied_moved_and_deleted_in_one_commit() {
    let big = random_bytes(1, 100_000);
    let folder = Folder::with(&[("a/b/x", b"inner"), ("a/x", &big), ("ab", b"other")]);
    for (line, keys) in [
        ("cp s.lob --prefix a/ c/", "a/b/x a/x ab c/b/x c/x "),
        ("mv s.lob --prefix a/ a/b/", "a/b/b/x a/b/x ab c/b/x c/x "),
        ("mv s.lob --prefix a/b/ a/", "a/b/x a/x ab c/b/x c/x "),
        ("rm s.lob --prefix c/", "a/b/x a/x ab "),
    ] {
        let before = folder.stat();
        assert_eq!(folder.run(line).text(), "");
        assert_eq!(folder.run("ls s.lob").text().replace('\n', " "), keys);
        assert_eq!(folder.stat()["commit"], before["commit"].as_u64().unwrap() + 1);
        assert_eq!(folder.stat()["pages"]["payload"], before["pages"]["payload"]);
    }
    folder.run("mv s.lob --prefix a/ a/").succeeds();
    for line in ["rm s.lob --prefix z", "cp s.lob --prefix z y", "mv s.lob --prefix z y"] {
        folder.run(line).fails("no key starts with \"z\"");
    }
    folder.run("rm s.lob --prefix=").exits(2, &["every key"]);
    folder.run("rm s.lob ab --prefix a/").exits(2, &[]);
    assert!(folder.get("a/x") == big && folder.get("a/b/x") == b"inner");
}

#[test]
fn a_change_by_prefix_is_whole_or_not_at_all() {
    let folder = Folder::with(&[("a/1", b""), ("a/22", b"")]);
    let store = folder.store();
    let mut transaction = store.begin().unwrap();
    let too_long = transaction.rename_under("a/", "k".repeat(1023)).unwrap_err();
    assert_eq!(too_long.kind(), ErrorKind::Limit);
    assert_eq!(transaction.list("").count(), 2);
    assert_eq!(transaction.delete_under("a/").unwrap(), 2);
    store.set("a/3", "").unwrap();
    assert_eq!(transaction.commit().unwrap_err().kind(), ErrorKind::Conflict);
}

#[test]
fn folders_are_listed_with_their_totals() {
    let folder = Folder::with(&[("a/b/c", &[0; 1000]), ("a/d", &[0; 536]), ("e", &[0; 20_480])]);
    assert_eq!(folder.run("ls s.lob -d").text(), "a/\ne\n");
    assert_eq!(folder.run("ls s.lob a/ --folders -0").text(), "a/b/\0a/d\0");
    let words = |line| Vec::from_iter(folder.run(line).text().split_whitespace().map(String::from));
    assert_eq!(words("ls s.lob -dl")[..6], ["1536", "2", "blobs", "folder", "a/", "20480"]);
    assert_eq!(words("ls s.lob -dH")[..6], ["1.5K", "2", "blobs", "folder", "a/", "20K"]);
    let json = folder.run("ls s.lob -d --json").json();
    let expected = serde_json::json!({ "key": "a/", "folder": true, "length": 1536, "blobs": 2 });
    assert_eq!((&json[0], json[1]["key"].as_str()), (&expected, Some("e")));
}

#[test]
fn sizes_have_units_and_offsets_may_count_from_the_end() {
    let (folder, bytes) = (Folder::new(), random_bytes(1, 5000));
    folder.feed("put s.lob a --page-size 4K", &bytes).succeeds();
    folder.feed("put s.lob z --zstd", &bytes).succeeds();
    for (options, range) in [
        ("--offset=-100", 4900..5000),
        ("--offset -1k --length 24", 3976..4000),
        ("--offset -1T --length 1KiB", 0..1024),
        ("--offset 2K --length 1M", 2048..5000),
        ("--offset -0", 0..0),
        ("--offset -10 --length 10 --follow", 4990..5000),
    ] {
        for key in ["a", "z"] {
            assert!(folder.get(&format!("{key} {options}")) == bytes[range.clone()], "{options}");
        }
    }
    for size in ["K", "1.5M", "1X", "1iB", "-1", "16777216T"] {
        folder.run(&format!("get s.lob a --length={size}")).exits(2, &["whole number"]);
    }
}

#[test]
fn the_map_shows_where_the_unused_pages_lie() {
    let folder = Folder::with(&[("a", &[1; 1 << 20]), ("b", &[2; 1 << 20]), ("c", &[3; 1 << 20])]);
    folder.run("rm s.lob b").succeeds();
    assert!(!folder.run("stat s.lob").text().contains("map"));
    let text = folder.run("stat s.lob --map").text();
    let rows = text.split_once("to a character\n").unwrap().1.lines();
    let map: String = rows.take_while(|row| !row.contains("payload")).map(str::trim).collect();
    let (before, after) = map.split_once(&".".repeat(40)).unwrap();
    assert!([before, after].iter().all(|part| part.contains(&"#".repeat(40))), "{map}");

    let store = folder.store();
    let (stretches, pages) = (store.page_map(7).unwrap(), store.stats().unwrap().pages);
    let unused: u64 = stretches.iter().map(|stretch| stretch.unused).sum();
    assert_eq!((stretches.len(), unused), (7, pages.free + pages.pinned));
    assert_eq!(stretches[6].pages.end, pages.total());
}
