//! export stays inside its target.

use std::fs;
use std::os::unix::fs::symlink;

use lobstore::folder::ExportOptions;
use lobstore::{ErrorKind, Progress};

use crate::folder::{BIG_BYTES, Folder};

#[test]
fn keys_that_are_not_plain_paths_are_reported_and_the_rest_written() {
    let folder = Folder::with(&[("ok", b"1"), ("ok/below a file", b"2")]);
    let absolute = folder.path("escaped").to_str().unwrap().to_owned();
    let long = "x".repeat(300);
    let store = folder.store();
    for key in ["../escaped", "a/../../escaped", &absolute, "", ".", "a//b", "a/", "a\0b", &long] {
        store.set(key, "x").unwrap();
    }
    let phrases = ["skipped \"../escaped\"", "name too long", "exported 1 file", "skipped 10"];
    folder.run("export s.lob out").exits(1, &phrases);
    assert_eq!(folder.names(""), ["out", "s.lob"]);
    assert_eq!(folder.names("out"), ["ok"]);
}

#[test]
fn links_in_the_target_lead_nowhere_outside() {
    let keys = ["folder/file", "folder/new/file", "soft", "hard", "dangling"];
    let folder = Folder::with(&keys.map(|key| (key, &b"new"[..])));
    folder.write("outside/file", "old");
    fs::create_dir(folder.path("out")).unwrap();
    for (link, to) in [("folder", ""), ("soft", "/file"), ("dangling", "/new")] {
        symlink(format!("../outside{to}"), folder.path("out").join(link)).unwrap();
    }
    fs::hard_link(folder.path("outside/file"), folder.path("out/hard")).unwrap();
    for (flags, skipped) in [("", "skipped 5"), ("--overwrite", "skipped 2")] {
        folder.run(&format!("export s.lob out {flags}")).exits(1, &["is a link", skipped]);
        assert_eq!(folder.names("outside"), ["file"]);
        assert_eq!(folder.read("outside/file"), b"old");
    }
    assert_eq!(["out/soft", "out/hard", "out/dangling"].map(|name| folder.read(name)), [b"new"; 3]);
}

#[test]
fn files_are_replaced_only_on_request_and_the_store_never() {
    let folder = Folder::with(&[("a", b"new"), ("s.lob", b"not a store")]);
    folder.write("a", "old");
    folder.run("export s.lob .").fails("--overwrite");
    assert_eq!(folder.read("a"), b"old");
    folder.run("export s.lob . --overwrite").fails("the store's own file");
    assert_eq!(folder.read("a"), b"new");
}

#[test]
fn a_prefix_that_ends_inside_a_name_gets_a_warning() {
    let folder = Folder::with(&[("app.log", b"x")]);
    folder.run("export s.lob out --prefix app").exits(0, &["\"app.log\" becomes \".log\""]);
    assert_eq!(folder.names("out"), [".log"]);
}

#[test]
fn a_file_and_a_link_that_appear_during_the_export_are_kept() {
    let folder = Folder::with(&[("a", b"ours"), ("b/c", b"ours")]);
    folder.write("outside/other", "");
    let out = folder.path("out");
    let intruder = Progress::observed(move |_| {
        fs::write(out.join("a"), "theirs").unwrap();
        symlink("../outside", out.join("b")).unwrap();
    });
    let mut options = ExportOptions::new();
    let report = options.progress(&intruder).export(&folder.store(), folder.path("out"), drop);
    assert_eq!(report.map(|report| (report.files, report.failed)).unwrap(), (0, 2));
    assert_eq!(folder.read("out/a"), b"theirs");
    assert_eq!(folder.names("outside"), ["other"]);
}

#[test]
fn a_cancelled_export_leaves_only_whole_files() {
    let folder = Folder::with(&[("a", b"x"), ("b", &vec![7; BIG_BYTES]), ("c", b"x")]);
    let progress = Progress::observed(|progress| {
        if progress.done_bytes() > 1 {
            progress.cancel();
        }
    });
    let mut options = ExportOptions::new();
    let outcome = options.progress(&progress).export(&folder.store(), folder.path("out"), drop);
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Cancelled);
    assert_eq!(folder.names("out"), ["a"]);
}
