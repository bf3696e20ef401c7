//! Ranges, and the places that get can write to.

use std::os::unix::fs::{FileTypeExt, MetadataExt, symlink};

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
