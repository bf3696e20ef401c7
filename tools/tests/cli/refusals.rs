//! Each failure names its cause and changes nothing.

use std::fs;

use lobstore_format::{ROOT_BYTES, checksum};

use crate::folder::{BIG_BYTES, Folder, Outcome, PAGE_BYTES, random_bytes};

/// Each is a script, its exit status, and words of its message.
const BAD_PUTS: [(&str, i32, &str); 9] = [
    ("lobstore put s.lob a missing", 1, "cannot read missing: No such file"),
    ("lobstore put s.lob a .", 1, "is a directory"),
    ("lobstore put s.lob a < .", 1, "is a directory"),
    ("lobstore put s.lob $(printf %01025d 0) big", 1, "1025 bytes, and the limit is 1024"),
    ("lobstore put s.lob a big --page-size 5000", 2, "power of two"),
    ("lobstore put s.lob a big --charset KLINGON", 1, "KLINGON"),
    ("lobstore put s.lob a big --text", 1, "--charset"),
    ("ulimit -f 1024; lobstore put s.lob a big", 1, "File too large"),
    ("ulimit -f 1024; lobstore put s.lob b big --append", 1, "File too large"),
];

#[test]
fn a_failed_put_leaves_no_new_store() {
    let folder = Folder::new();
    folder.write("big", random_bytes(1, BIG_BYTES));
    let no_room_at_all = ("ulimit -f 1; lobstore put s.lob a big", 1, "File too large");
    for (script, status, phrase) in BAD_PUTS.into_iter().chain([no_room_at_all]) {
        folder.shell(script).exits(status, &[phrase]);
        assert_eq!(folder.names(""), ["big"], "{script}");
    }
}

#[test]
fn a_failed_put_leaves_an_old_store_as_it_was() {
    let folder = Folder::with(&[("a", b"old"), ("b", b"older")]);
    folder.write("big", random_bytes(1, BIG_BYTES));
    let before = folder.stat();
    for (script, status, phrase) in BAD_PUTS {
        folder.shell(script).exits(status, &[phrase]);
        assert_eq!(folder.stat(), before, "{script}");
    }
    assert_eq!([folder.get("a"), folder.get("b")].concat(), b"oldolder");
    folder.shell("lobstore put s.lob $(printf %01024d 0) big").succeeds();
}

#[test]
fn an_unreadable_input_is_named() {
    let folder = Folder::new();
    folder.write("secret", "x");
    folder.set_mode("secret", 0);
    folder.run_unprivileged("put s.lob a secret").fails("cannot read secret: Permission denied");
    assert!(!folder.path("s.lob").exists());
}

#[test]
fn a_store_is_never_its_own_input_or_output() {
    let folder = Folder::with(&[("a", b"x")]);
    fs::hard_link(folder.path("s.lob"), folder.path("hard")).unwrap();
    std::os::unix::fs::symlink("s.lob", folder.path("soft")).unwrap();
    let before = folder.read("s.lob");
    for name in ["s.lob", "hard", "soft"] {
        for script in [
            "put s.lob a NAME",
            "put s.lob a --append < NAME",
            "get s.lob a -o NAME",
            "get s.lob a >> NAME",
            "get s.lob a -o /dev/fd/3 3>> NAME",
            "ls s.lob 1<> NAME",
            "dump s.lob >> NAME",
            "salvage s.lob new.lob >> NAME",
        ] {
            let script = format!("lobstore {}", script.replace("NAME", name));
            folder.shell(&script).fails("the store's own file");
        }
        folder.run(&format!("backup s.lob {name}")).fails("exists already");
    }
    assert!(folder.read("s.lob") == before);
}

#[test]
fn a_file_that_is_no_store_is_left_alone() {
    let folder = Folder::new();
    folder.write("notes", "a shopping list\n".repeat(100));
    for line in ["put notes a", "get notes a", "fsck notes", "dump notes", "compact notes", "ls ."]
    {
        folder.run(line).fails("is not a lobstore store");
    }
    assert_eq!(folder.read("notes"), "a shopping list\n".repeat(100).as_bytes());
}

#[test]
fn a_newer_format_is_refused_by_name() {
    let folder = Folder::with(&[("a", b"x")]);
    let mut bytes = folder.read("s.lob");
    for root in bytes.chunks_mut(PAGE_BYTES as usize).take(2) {
        root[8] = 99;
        let (covered, sum) = root[..ROOT_BYTES].split_at_mut(ROOT_BYTES - 4);
        sum.copy_from_slice(&checksum(covered).to_le_bytes());
    }
    folder.write("s.bad", &bytes);
    for line in ["put s.bad a", "get s.bad a", "fsck s.bad", "dump s.bad"] {
        folder.run(line).fails("format version 99 is newer");
    }
    assert!(folder.read("s.bad") == bytes);
}

#[test]
fn a_missing_key_is_named() {
    let folder = Folder::with(&[("a", b"x")]);
    let before = folder.read("s.lob");
    for line in ["get s.lob b", "stat s.lob b", "rm s.lob a b", "cp s.lob b a", "mv s.lob b a"] {
        folder.run(line).fails("blob \"b\" not found in s.lob");
    }
    folder.run("dump s.lob --key b").fails("blob \"b\" not found");
    assert!(folder.read("s.lob") == before);
}

#[test]
fn a_full_disk_leaves_no_output_file_and_still_lets_rm_work() {
    let folder = Folder::with(&[("a", &random_bytes(1, BIG_BYTES))]);
    for line in ["get s.lob a -o out", "backup s.lob out", "salvage s.lob out", "export s.lob ."] {
        folder.shell(&format!("ulimit -f 1024; lobstore {line}")).fails("File too large");
        assert_eq!(folder.names(""), ["s.lob"], "{line}");
    }
    // POSIX counts this limit in blocks of 512 bytes.
    let blocks = folder.read("s.lob").len() / 512;
    folder.shell(&format!("ulimit -f {blocks}; lobstore rm s.lob a")).succeeds();
}

#[test]
#[cfg(target_os = "linux")]
fn a_failure_to_write_results_is_reported() {
    let folder = Folder::with(&[("a", b"x")]);
    for line in
        ["get s.lob a", "ls s.lob", "stat s.lob", "find s.lob x", "fsck s.lob", "dump s.lob"]
    {
        let full = fs::File::options().write(true).open("/dev/full").unwrap();
        Outcome::of(folder.command(line).stdout(full)).fails("standard output: No space left");
    }
}
