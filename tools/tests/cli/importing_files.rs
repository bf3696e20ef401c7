//! import of a tree of files.

use std::ffi::OsStr;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;

use lobstore::folder::ImportOptions;
use lobstore::{ErrorKind, Progress};

use crate::folder::{BIG_BYTES, Folder, kill, random_bytes, utf8};

#[test]
fn a_tree_comes_back_from_import_and_export() {
    let folder = Folder::new();
    let files = [(".hidden", 0), ("a/b/deep", 300_000), ("a/é \"x\"\n", 10)];
    for (name, length) in files {
        folder.write(format!("in/{name}"), random_bytes(1, length));
    }
    let summary = folder.run("import s.lob in/ --prefix p/").text();
    assert!(summary.starts_with("imported 3 blobs of 300010 bytes"), "{summary}");
    assert_eq!(folder.run("ls s.lob p/a/b").text(), "p/a/b/deep\n");
    folder.feed("put s.lob other", "x").succeeds();
    folder.run("export s.lob out --prefix p/").succeeds();
    folder.shell("diff -r in out").succeeds();
}

#[test]
fn what_is_skipped_is_reported() {
    let folder = Folder::new();
    folder.write("file", "x");
    folder.write(OsStr::from_bytes(b"caf\xE9"), "x");
    folder.write(format!("{}long", format!("{}/", "d".repeat(250)).repeat(3)), "x");
    symlink(".", folder.path("loop")).unwrap();
    folder.shell("mkfifo fifo").succeeds();
    let phrases = [
        "caf\\xe9: its name is not UTF-8",
        "long: its key is over 1024 bytes",
        "loop: it is a symbolic link",
        "fifo: it is not a regular file",
        "s.lob: it is the store itself",
    ];
    let summary =
        folder.run(&format!("import s.lob . --prefix {}", "p".repeat(300))).exits(0, &phrases);
    assert_eq!(utf8(summary), "imported 1 blob of 1 byte; 0 unchanged, 5 skipped\n");
}

#[test]
fn what_cannot_be_read_fails_the_import_after_the_rest_is_stored() {
    let folder = Folder::new();
    for name in ["in/a", "in/closed/b", "in/z"] {
        folder.write(name, "x");
    }
    for (name, mode) in [("in", 0o755), ("in/z", 0o644), ("in/a", 0), ("in/closed", 0)] {
        folder.set_mode(name, mode);
    }
    let phrases = ["in/a: it is unreadable", "in/closed: it is unreadable"];
    folder.run_unprivileged("import s.lob in").exits(1, &phrases);
    folder.set_mode("in/closed", 0o755);
    assert_eq!(folder.run("ls s.lob").text(), "z\n");
    folder.run("import new.lob missing").fails("No such file");
    folder.run("import new.lob in/z").fails("Not a directory");
    assert!(!folder.path("new.lob").exists());
}

#[test]
fn a_second_run_writes_only_what_differs() {
    let folder = Folder::new();
    for name in ["in/a", "in/b"] {
        folder.write(name, random_bytes(1, 100_000));
    }
    folder.run("import s.lob in").succeeds();
    let before = folder.read("s.lob");
    assert!(folder.run("import s.lob in").text().contains("2 unchanged"));
    assert!(folder.read("s.lob") == before);
    let mut changed = folder.read("in/b");
    changed[99_999] ^= 1;
    folder.write("in/b", &changed);
    assert!(folder.run("import s.lob in").text().contains("1 unchanged"));
    assert!(folder.get("b") == changed);
}

#[test]
fn a_killed_import_keeps_its_batches_and_is_finished_by_the_next() {
    let folder = Folder::new();
    (0..2001).for_each(|n| folder.write(format!("in/a{n}"), n.to_string()));
    // Their warnings overfill a pipe, which holds the import between the files and the last one.
    (0..1000).for_each(|n| symlink("x", folder.path(format!("in/link{n:0200}"))).unwrap());
    folder.write("in/z", "last");
    let mut import = folder.command("import s.lob in").spawn().unwrap();
    import.stderr.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    kill(import);
    let kept = folder.stat()["blobs"].as_u64().unwrap();
    assert!((1..2002).contains(&kept), "{kept}");
    let summary = utf8(folder.run("import s.lob in").exits(0, &[]));
    assert!(summary.contains(&format!("; {kept} unchanged")), "{summary}");
    assert_eq!(folder.stat()["blobs"], 2002);
}

#[test]
fn a_key_from_when_a_folder_was_a_file_or_a_file_a_folder_is_named() {
    let folder = Folder::with(&[("p/a", b"old"), ("p/b/c", b"old")]);
    for name in ["in/a/new", "in/b"] {
        folder.write(name, "new");
    }
    let phrases = ["old key \"p/a\" is in the way", "old key \"p/b/c\" is in the way"];
    folder.run("import s.lob in --prefix p/").exits(0, &phrases);
    folder.run("rm s.lob p/a p/b/c").succeeds();
    assert!(folder.run("import s.lob in --prefix p/").text().contains("2 unchanged"));
}

#[test]
fn a_file_that_changes_while_it_is_read_is_named_and_not_stored() {
    let folder = Folder::with(&[("a", b"old")]);
    folder.write("in/a", vec![7; BIG_BYTES]);
    folder.write("in/b", "steady");
    let file = std::fs::File::options().write(true).open(folder.path("in/a")).unwrap();
    let editor = Progress::observed(move |_| file.set_modified(std::time::UNIX_EPOCH).unwrap());
    let mut notices = Vec::new();
    let notify = |notice: lobstore::folder::Notice| notices.push(notice.to_string());
    let report =
        ImportOptions::new().progress(&editor).import(&folder.store(), folder.path("in"), notify);
    assert_eq!(report.map(|report| (report.blobs, report.failed)).unwrap(), (1, 1));
    assert!(notices[0].contains("in/a: ") && notices[0].contains("changed"), "{notices:?}");
    assert_eq!([folder.get("a"), folder.get("b")].concat(), b"oldsteady");
}

#[test]
fn a_cancelled_import_stops_inside_a_file() {
    let folder = Folder::new();
    folder.write("in/a", vec![7; 4 * BIG_BYTES]);
    let progress = Progress::observed(Progress::cancel);
    let outcome =
        ImportOptions::new().progress(&progress).import(&folder.store(), folder.path("in"), drop);
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Cancelled);
    assert!(progress.done_bytes() < BIG_BYTES as u64);
    assert_eq!(folder.stat()["blobs"], 0);
}
