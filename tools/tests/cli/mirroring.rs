//! import with --text, --preserve, --skip-unchanged and --delete.

use crate::folder::{Folder, random_bytes};

#[test]
fn text_is_what_put_would_accept() {
    let folder = Folder::new();
    let long = "é".repeat(50_000);
    let files: [(&str, &[u8]); 10] = [
        ("ansi", b"caf\xE9\r\n"),
        ("big-endian", b"\xFE\xFF\0a"),
        ("empty", b""),
        ("late-fault", &[long.as_bytes(), b"\xFF"].concat()),
        ("long", long.as_bytes()),
        ("marked", b"\xEF\xBB\xBFa\r\n"),
        ("notepad", b"\xFF\xFEa\0\r\0\n\0"),
        ("odd", b"\xFF\xFEa"),
        ("unmarked", b"a\0b\0"),
        ("utf32", b"\xFF\xFE\0\0a\0\0\0"),
    ];
    files.iter().for_each(|(name, bytes)| folder.write(format!("in/{name}"), bytes));
    folder.run("import old.lob in").succeeds();
    for store in ["s.lob", "old.lob"] {
        folder.run(&format!("import {store} in --text")).exits(0, &["looks like UTF-16"]);
        for (name, bytes) in files {
            let put = format!("lobstore put p.lob {name} in/{name}");
            folder.shell(&format!("{put} --text || {put}")).exits(0, &[]);
            let facts = |store| {
                let json = folder.run(&format!("stat {store} {name} --json")).json();
                ["charset", "has_bom", "characters"].map(|field| json[field].clone())
            };
            assert_eq!(facts(store), facts("p.lob"), "{name}");
            assert!(folder.run(&format!("get {store} {name}")).bytes() == bytes);
        }
    }
    assert!(folder.run("import s.lob in --text").text().contains("10 unchanged"));
}

#[test]
fn modes_times_and_folders_come_back() {
    let folder = Folder::new();
    folder.write("in/closed/deep/run", random_bytes(1, 100_000));
    folder.shell("mkdir in/none; chmod 711 in/closed/deep/run; chmod 555 in/closed").succeeds();
    folder.run("import s.lob in --prefix p/").succeeds();
    let payload = folder.stat()["pages"]["payload"].clone();
    folder.run("import s.lob in --prefix p/ --preserve").succeeds();
    assert_eq!(folder.stat()["pages"]["payload"], payload);
    let listing = |top: &str| {
        folder.shell(&format!("find {top} -mindepth 1 -printf '%P %m %T@\\n' | sort")).text()
    };
    for options in ["", "--overwrite"] {
        folder.run_unprivileged(&format!("export s.lob out --prefix p/ {options}")).succeeds();
        assert_eq!(listing("out"), listing("in"));
    }
    folder.run("export s.lob part --prefix p/closed/").succeeds();
    assert_eq!(listing("part"), listing("in/closed"));
    folder.shell("chmod -R u+w in out").succeeds();
}

#[test]
fn a_kept_mode_reaches_no_folder_but_its_own() {
    let folder = Folder::new();
    folder
        .shell("mkdir -p in out theirs; mkdir -m 777 in/link in/old; mkdir -m 700 out/old")
        .succeeds();
    folder.shell("chmod 700 theirs; ln -s ../theirs out/link").succeeds();
    folder.run("import s.lob in --preserve").succeeds();
    let modes = || folder.shell("stat -c %a theirs out/old").text();
    folder.run("export s.lob out").fails("is a link or a file");
    assert_eq!(modes(), "700\n700\n");
    folder.run("export s.lob out --overwrite").fails("is a link or a file");
    assert_eq!(modes(), "700\n777\n");
}

#[test]
fn a_file_with_its_size_and_time_is_not_read() {
    let folder = Folder::new();
    let write = |name: &str, text: &str, seconds: u32| {
        folder.write(format!("in/{name}"), text);
        folder.shell(&format!("touch -d @{seconds} in/{name}")).succeeds();
    };
    ["hidden", "longer", "newer"].iter().for_each(|name| write(name, "old", 1));
    folder.run("import s.lob in --skip-unchanged").succeeds();
    write("hidden", "new", 1);
    write("longer", "newer", 1);
    write("newer", "new", 2);
    let summary = folder.run("import s.lob in --skip-unchanged").text();
    assert_eq!(summary, "imported 2 blobs of 8 bytes; 1 unchanged, 0 skipped\n");
    assert_eq!(folder.get("hidden"), b"old");
    folder.run("import s.lob in").succeeds();
    assert_eq!(folder.get("hidden"), b"new");
}

#[test]
fn delete_mirrors_a_folder_and_nothing_else() {
    let folder = Folder::with(&[("p", b"x"), ("p/gone", b"x"), ("p/kept", b"x"), ("pp", b"x")]);
    folder.write("in/kept/now-a-folder", "x");
    folder.write("in/locked", "x");
    folder.run("import s.lob in --prefix p --delete").fails("end the prefix with");
    for (name, mode) in [("s.lob", 0o666), ("in", 0o755), ("in/locked", 0)] {
        folder.set_mode(name, mode);
    }
    folder.run_unprivileged("import s.lob in --prefix p/ --delete").fails("nothing is deleted");
    assert_eq!(folder.get("p/gone"), b"x");
    folder.set_mode("in/locked", 0o644);
    let summary = folder.run("import s.lob in --prefix p/ --delete --preserve").text();
    assert!(summary.ends_with("0 skipped, 2 deleted\n"), "{summary}");
    assert!(folder.run("import s.lob in --prefix p/ --delete").text().ends_with(" 0 deleted\n"));
    assert_eq!(folder.run("ls s.lob").text(), "p\np/kept/\np/kept/now-a-folder\np/locked\npp\n");
}

#[test]
fn delete_spares_the_key_of_a_file_whose_name_is_skipped() {
    let folder = Folder::new();
    folder.store().set(&b"caf\xE9"[..], "x").unwrap();
    for (export, source) in [("out", "out"), ("t --tar", "t")] {
        folder.run(&format!("export s.lob {export}")).succeeds();
        folder.run(&format!("import s.lob {source} --delete")).exits(0, &["not UTF-8"]);
        assert_eq!(folder.run("ls s.lob").bytes(), b"caf\xE9\n");
    }
}
