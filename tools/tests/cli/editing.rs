//! put, rm, cp, mv and compact.

use std::fs::File;
use std::io::{Read, Seek, Write};

use rustix::fs::OFlags;

use crate::folder::{BIG_BYTES, Folder, random_bytes};

#[test]
fn get_returns_what_was_put_at_every_level() {
    let folder = Folder::new();
    for (length, level) in [(0, 0), (100, 0), (100_000, 1), (2 * BIG_BYTES, 2)] {
        let bytes = random_bytes(1, length);
        folder.write("file", &bytes);
        folder.run("put s.lob a file --page-size 4096").succeeds();
        folder.feed("put s.lob b", &bytes).succeeds();
        assert!(folder.get("a") == bytes && folder.get("b --read-mode positional") == bytes);
        let stat = folder.run("stat s.lob a --json").json();
        assert_eq!((&stat["length"], &stat["level"]), (&length.into(), &level.into()));
    }
    folder.feed("put s.lob c - --page-size 65536", "x").exits(0, &["keeps its page size of 4096"]);
}

#[test]
fn append_starts_a_missing_blob_and_extends_one_that_exists() {
    let (folder, mut expected) = (Folder::new(), Vec::new());
    for (seed, length) in (0..).zip([10, 0, 300_000, 7, BIG_BYTES]) {
        let more = random_bytes(seed, length);
        folder.feed("put s.lob log --append", &more).succeeds();
        expected.extend(more);
        assert!(folder.get("log") == expected);
    }
}

#[test]
fn a_compressed_blob_reads_as_the_bytes_that_were_put() {
    let (folder, lines) = (Folder::new(), "a line of a log\n".repeat(50_000));
    folder.feed("put s.lob log --zstd", &lines).succeeds();
    folder.feed("put s.lob log --append", "the end").succeeds();
    let expected = lines + "the end";
    assert!(folder.get("log") == expected.as_bytes());
    assert_eq!(folder.get("log --offset 799996 --length 7"), b"log\nthe");
    let raw = folder.get("log --raw");
    assert!(raw.starts_with(&[0x28, 0xB5, 0x2F, 0xFD]) && raw.len() < 1000);
    folder.run("export s.lob out").succeeds();
    assert!(folder.read("out/log") == expected.as_bytes());
}

#[test]
fn rm_deletes_its_keys_in_one_commit() {
    let folder = Folder::with(&[("a", b"1"), ("b", b"2"), ("c", b"3")]);
    let commit = folder.stat()["commit"].as_u64().unwrap();
    folder.run("rm s.lob c a c").succeeds();
    assert_eq!(folder.run("ls s.lob").text(), "b\n");
    assert_eq!(folder.stat()["commit"], commit + 1);
}

#[test]
fn cp_shares_pages_and_mv_keeps_them() {
    let bytes = random_bytes(1, BIG_BYTES);
    let folder = Folder::with(&[("a", &bytes), ("c", b"replaced")]);
    for line in ["cp s.lob a b", "mv s.lob a c", "mv s.lob c c"] {
        folder.run(line).succeeds();
    }
    assert_eq!(folder.run("ls s.lob").text(), "b\nc\n");
    assert!(folder.get("b") == bytes && folder.get("c") == bytes);
    assert_eq!(folder.stat()["shared_bytes"], BIG_BYTES);
}

#[test]
fn compact_gives_back_the_room_of_a_deleted_blob() {
    let bytes = random_bytes(1, BIG_BYTES);
    let folder = Folder::with(&[("a", &bytes), ("b", &bytes)]);
    folder.run("rm s.lob a").succeeds();
    let report = folder.run("compact s.lob").text();
    let file_bytes = folder.read("s.lob").len();
    assert!(file_bytes < BIG_BYTES * 11 / 10 && report.contains(&format!("to {file_bytes} bytes")));
    assert!(folder.get("b") == bytes);
}

#[test]
fn blobs_with_an_id_are_listed_fetched_and_deleted() {
    let folder = Folder::with(&[("1", b"keyed")]);
    folder.store().update(|transaction| transaction.insert("numbered")).unwrap();
    assert_eq!(folder.run("ls s.lob --ids").text(), "#1\n");
    assert_eq!(folder.run("ls s.lob --ids --json").json()[0]["id"], 1);
    assert_eq!([folder.get("1"), folder.get("1 --id")].concat(), b"keyednumbered");
    assert_eq!(folder.run("stat s.lob #1 --id --json").json()["length"], 8);
    assert_eq!(folder.run("dump s.lob --id 1 --json").json()["length"], 8);
    assert_eq!(folder.run("find s.lob ed --ids").text(), "#1:6\n");
    folder.run("export s.lob out").exits(0, &["id and no key are not exported"]);
    folder.run("rm s.lob 1 --id").succeeds();
    assert_eq!(folder.stat()["blobs"], 1);
}

#[test]
fn a_file_given_as_the_key_gets_a_warning_if_nothing_is_piped_in() {
    let folder = Folder::new();
    folder.write("file", "contents");
    folder.run("put s.lob file").exits(0, &["is taken for the KEY", "put STORE KEY FILE"]);
    for (line, input) in
        [("put s.lob other", ""), ("put s.lob file -", ""), ("put s.lob file", "x")]
    {
        folder.feed(line, input).succeeds();
    }
    assert_eq!(folder.get("file"), b"x");
}

#[test]
fn put_refuses_a_file_that_changes_while_it_is_read() {
    let folder = Folder::with(&[("a", b"old")]);
    // It looks like UTF-16, so put warns after it has read the start, and waits on the full pipe.
    folder.write("file", b"a\0b\0");
    let (mut errors, full) = std::io::pipe().unwrap();
    rustix::fs::fcntl_setfl(&full, OFlags::NONBLOCK).unwrap();
    while (&full).write(b" ").is_ok() {}
    rustix::fs::fcntl_setfl(&full, OFlags::empty()).unwrap();
    let mut file = File::options().read(true).write(true).open(folder.path("file")).unwrap();
    let mut put = folder
        .command("put s.lob a --text")
        .stdin(file.try_clone().unwrap())
        .stderr(full)
        .spawn()
        .unwrap();
    while file.stream_position().unwrap() == 0 && put.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    file.set_len(100).unwrap();
    let mut message = String::new();
    errors.read_to_string(&mut message).unwrap();
    assert!(
        message.contains("put standard input: cannot read the input: it changed"),
        "{}",
        message.trim()
    );
    assert_eq!((put.wait().unwrap().code(), folder.get("a")), (Some(1), b"old".to_vec()));
}
