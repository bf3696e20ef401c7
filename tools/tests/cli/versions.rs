//! `put --base` and `sync`.

use std::os::unix::fs::PermissionsExt;

use crate::folder::Folder;

#[test]
fn put_with_a_base_tells_how_much_it_shared() {
    let (folder, old) = (Folder::new(), lobstore_tests::random_bytes(1, 500_000));
    let put = |input: &[u8]| folder.feed("put s.lob a --base a", input).text();
    assert_eq!(put(&old), "put 500000 bytes (488.28 KiB), of which 0 bytes shared with the base\n");
    let new = [&old[200_000..], &old[..200_000]].concat();
    assert!(put(&new).contains("of which 500000 bytes"));
    assert!(folder.get("a") == new);
    folder.feed("put s.lob a --base typo", "").fails("not found");
    folder.feed("put s.lob a --base a --append", "").exits(2, &["--append"]);
}

#[test]
fn sync_creates_lists_and_deletes_as_it_is_told() {
    let folder = Folder::with(&[("a", b"one"), ("b", b"two")]);
    folder.set_mode("s.lob", 0o600);
    assert!(
        folder.run("sync s.lob t.lob --dry-run").text().starts_with("add \"a\"\nadd \"b\"\nwould")
    );
    folder.run("sync missing.lob t.lob").fails("missing.lob");
    assert!(!folder.path("t.lob").exists());
    assert!(folder.run("sync s.lob t.lob").text().starts_with("synced 2 blobs of 6 bytes"));
    assert_eq!(folder.path("t.lob").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    folder.run("rm s.lob a").succeeds();
    assert!(folder.run("sync s.lob t.lob").text().ends_with("0 deleted, 1 only in TO\n"));
    assert!(folder.run("sync s.lob t.lob --delete -v").text().starts_with("delete \"a\"\n"));
    assert_eq!(folder.run("ls t.lob").text(), "b\n");
    folder.run("sync s.lob ./s.lob").fails("the same store");
}

#[test]
fn import_tells_how_much_it_shared() {
    let (folder, old) = (Folder::new(), lobstore_tests::random_bytes(1, 500_000));
    folder.write("in/a", &old);
    assert!(folder.run("import s.lob in").text().ends_with("0 skipped\n"));
    folder.write("in/a", [b"new", &old[..]].concat());
    let summary = folder.run("import s.lob in").text();
    assert!(
        summary.ends_with("; 500000 bytes (488.28 KiB) shared with the old blobs\n"),
        "{summary}"
    );
}
