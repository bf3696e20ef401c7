//! Ranges, and the places that get can write to.

use std::os::unix::fs::{FileTypeExt, MetadataExt, chown, symlink};

use crate::folder::{Folder, random_bytes};

#[test]
fn a_range_is_clipped_to_the_blob() {
    let folder = Folder::with(&[("a", b"0123456789")]);
    assert_eq!(folder.get("a --offset 2 --length 3"), b"234");
    assert_eq!(folder.get(&format!("a --offset 8 --length {}", u64::MAX)), b"89");
    assert_eq!(folder.get("a --offset 11"), b"");
    assert_eq!(folder.get("a --length 0"), b"");
}

#[test]
fn an_output_file_is_replaced_through_its_link_and_keeps_its_mode() {
    let folder = Folder::with(&[("a", b"new")]);
    folder.write("out", "the old contents");
    folder.set_mode("out", 0o600);
    symlink("out", folder.path("link")).unwrap();
    for line in ["get s.lob a -o link", "get s.lob a -o fresh"] {
        folder.run(line).succeeds();
    }
    assert_eq!([folder.read("out"), folder.read("fresh")].concat(), b"newnew");
    assert_eq!(folder.path("out").metadata().unwrap().mode() & 0o777, 0o600);
    assert!(folder.path("link").is_symlink());
    folder.run("get s.lob a -o .").fails("Is a directory");
    folder.run("get s.lob a -o nowhere/").fails("does not name a file");
    folder.run("get s.lob a -o nowhere/out").fails("No such file");
    assert_eq!(folder.names(""), ["fresh", "link", "out", "s.lob"]);
}

#[test]
fn damage_leaves_no_half_written_file() {
    let folder = Folder::with(&[("a", &random_bytes(1, 200_000))]);
    folder.damage(&[folder.first_page_of("a") + 20]);
    folder.write("old", "kept");
    for name in ["old", "new"] {
        folder.run(&format!("get s.bad a -o {name}")).exits(3, &["blob \"a\" is damaged"]);
    }
    assert_eq!(folder.names(""), ["old", "s.bad", "s.lob"]);
    assert_eq!(folder.read("old"), b"kept");
}

#[test]
fn devices_pipes_and_descriptors_are_written_in_place() {
    let folder = Folder::with(&[("a", b"x")]);
    assert_eq!(folder.get("a -o /dev/stdout"), b"x");
    let script = "{ printf '<'; lobstore get s.lob a -o /dev/stdout; printf '>'; } > out; cat out";
    assert_eq!(folder.shell(script).text(), "<x>");
    let script = "mkfifo fifo; lobstore get s.lob a -o fifo & cat fifo; wait $!";
    assert_eq!(folder.shell(script).text(), "x");
    assert!(folder.path("fifo").metadata().unwrap().file_type().is_fifo());
    // Without privileges, a fault here could not replace the device.
    folder.set_mode("s.lob", 0o644);
    folder.run_unprivileged("get s.lob a -o /dev/null").succeeds();
}

#[test]
fn a_replaced_file_keeps_its_owner_or_is_left_alone() {
    let folder = Folder::with(&[("a", b"new")]);
    folder.set_mode("s.lob", 0o644);
    for line in ["get s.lob a -o a", "export s.lob . --overwrite"] {
        folder.write("a", "old");
        folder.set_mode("a", 0o640);
        // Only root can give a file away.
        if chown(folder.path("a"), Some(1234), Some(5678)).is_ok() {
            folder.run_unprivileged(line).fails("cannot keep its owner 1234");
            assert_eq!(folder.read("a"), b"old");
        }
        let rights = || folder.path("a").metadata().map(|of| (of.uid(), of.gid(), of.mode()));
        let before = rights().unwrap();
        folder.run(line).succeeds();
        assert_eq!((rights().unwrap(), folder.read("a")), (before, b"new".to_vec()));
    }
}

#[test]
fn a_folder_that_cannot_be_listed_is_written_to() {
    let folder = Folder::with(&[("inner/a", b"x")]);
    folder.set_mode("s.lob", 0o644);
    std::fs::create_dir_all(folder.path("drop/inner")).unwrap();
    let set_modes = |mode| ["drop", "drop/inner"].map(|name| folder.set_mode(name, mode));
    set_modes(0o333);
    for line in ["get s.lob inner/a -o drop/b", "export s.lob drop"].repeat(2) {
        let flag = if line.starts_with("export") { "--overwrite" } else { "" };
        folder.run_unprivileged(&format!("{line} {flag}")).succeeds();
    }
    set_modes(0o755);
    assert_eq!([folder.read("drop/b"), folder.read("drop/inner/a")].concat(), b"xx");
    assert_eq!(folder.names("drop"), ["b", "inner"]);
}

#[test]
fn links_stay_though_they_lead_to_no_file_yet() {
    let folder = Folder::with(&[("a", b"x")]);
    folder.write("far/other", "");
    for (link, to) in [("near", "far/hop"), ("far/hop", "new"), ("loop", "loop"), ("out", "far")] {
        symlink(to, folder.path(link)).unwrap();
    }
    folder.run("get s.lob a -o near").succeeds();
    folder.run("export s.lob out").succeeds();
    folder.run("get s.lob a -o loop").fails("symbolic links");
    assert_eq!([folder.read("far/new"), folder.read("far/a")].concat(), b"xx");
    assert!(["near", "far/hop", "loop", "out"].iter().all(|link| folder.path(link).is_symlink()));
}
