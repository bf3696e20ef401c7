//! What the commands say and do when the store is damaged.

use serde_json::json;

use crate::folder::{Folder, PAGE_BYTES, json, random_bytes, utf8};

/// `s.bad` has lost bytes 8192..16384 and 40960..49152 of `a`. Returns the first bad page too.
fn with_damaged_blob() -> (Folder, u64) {
    let folder = Folder::with(&[("a", &random_bytes(1, 100_000)), ("b", b"a needle")]);
    let page = folder.first_page_of("a") + 1;
    folder.damage(&[page, page + 4]);
    (folder, page)
}

#[test]
fn fsck_gives_a_line_for_each_blob_and_every_finding_as_json() {
    let (folder, page) = with_damaged_blob();
    let before = folder.read("s.bad");
    let summary = utf8(folder.run("fsck s.bad").exits(3, &["lobstore salvage s.bad"]));
    assert_eq!(summary.lines().count(), 2, "{summary}");
    assert!(
        summary.contains("\"a\" is damaged at bytes 8192..16384") && summary.contains("16384 b")
    );
    let report = json(folder.run("fsck s.bad --json").exits(3, &[]));
    let findings = report["damage"].as_array().unwrap().iter();
    let findings: Vec<_> =
        findings.map(|f| json!([f["key"], f["page"], f["bytes"]["start"]])).collect();
    assert_eq!(findings, [json!(["a", page, 8192]), json!(["a", page + 4, 40960])]);
    assert_eq!(report["clean"], false);
    assert_eq!(folder.run("fsck s.lob --json").json()["clean"], true);
    assert!(folder.read("s.bad") == before);
}

#[test]
fn the_summary_stays_short_when_many_blobs_are_damaged() {
    let folder = Folder::with(&[("a", &[1; 50_000])]);
    let store = folder.store();
    store.update(|change| (1..50).try_for_each(|n| change.copy("a", format!("{n}")))).unwrap();
    folder.damage(&[folder.first_page_of("a")]);
    let summary = utf8(folder.run("fsck s.bad").exits(3, &[]));
    assert!(summary.lines().count() == 22 && summary.contains("and 30 more"), "{summary}");
}

#[test]
fn fsck_and_salvage_work_when_the_store_does_not_open() {
    let folder = Folder::with(&[("a", b"kept")]);
    folder.damage(&[0, 1]);
    for line in ["ls s.bad", "put s.bad a"] {
        folder.run(line).exits(3, &["both roots"]);
    }
    assert!(utf8(folder.run("fsck s.bad").exits(3, &[])).contains("both roots are destroyed"));
    let report = json(folder.run("fsck s.bad --json").exits(3, &[]));
    assert_eq!(report["damage"][0]["reason"], "both roots are destroyed");
    let report = utf8(folder.run("salvage s.bad new.lob").exits(3, &["new.lob holds"]));
    assert!(report.contains("doubtful: \"a\" may have been deleted"), "{report}");
    assert_eq!(folder.run("get new.lob a").bytes(), b"kept");
}

#[test]
fn every_command_warns_of_a_damaged_root() {
    let folder = Folder::with(&[("a", b"x")]);
    folder.write("tree/file", "x");
    let sound =
        ["get @ a", "ls @", "find @ x", "stat @", "backup @ b.lob", "export @ out", "put @ b"];
    let changers = ["rm @ a", "cp @ a b", "mv @ a b", "compact @", "import @ tree"];
    let checkers = ["fsck @", "dump @", "salvage @ new.lob"];
    for (lines, status) in [(&sound[..], 0), (&changers, 0), (&checkers, 3)] {
        for line in lines {
            folder.damage(&[1]);
            folder.run(&line.replace('@', "s.bad")).exits(status, &["warning", "root", "page 1"]);
        }
    }
}

#[test]
fn the_rest_of_a_damaged_store_stays_usable() {
    let (folder, page) = with_damaged_blob();
    let place = format!("blob \"a\" is damaged at bytes 8192..16384 (page {page}:");
    assert!(folder.get("a").starts_with(&folder.run("get s.bad a").exits(3, &[&place])));
    assert!(folder.run("get s.bad a --offset 49152").bytes() == folder.get("a --offset 49152"));
    assert_eq!(folder.run("find s.bad needle").exits(3, &[&place]), b"b:2\n");
    folder.run("export s.bad out").exits(3, &[&place]);
    assert_eq!(folder.names("out"), ["b"]);
    folder.run("backup s.bad copy").exits(3, &["\"a\""]);
    assert!(!folder.path("copy").exists());
    folder.feed("put s.bad a", "replaced").succeeds();
    folder.run("fsck s.bad").succeeds();
}

#[test]
fn salvage_lists_lost_ranges_and_sets_the_rest_aside() {
    let (folder, _) = with_damaged_blob();
    let text = utf8(folder.run("salvage s.bad one.lob").exits(3, &[]));
    assert!(text.contains("\"a\" lost bytes 8192..16384, 40960..49152 of 100000"), "{text}");
    let report = json(folder.run("salvage s.bad two.lob --json").exits(3, &[]));
    assert_eq!(report["damaged"][0]["lost"][1], json!({ "start": 40960, "end": 49152 }));
    let partial = report["damaged"][0]["saved_as"]["key"].as_str().unwrap();
    assert_eq!(folder.run("ls two.lob").text(), format!("b\n{partial}\n"));
    folder.run("salvage s.bad two.lob").fails("exists already");
    assert_eq!(folder.run("salvage s.lob whole.lob --json").json()["complete"], true);
}

#[test]
fn damage_in_a_table_is_named_by_table_key_and_column() {
    let folder = Folder::new();
    let script = "CREATE TABLE photos (name VARCHAR(9) PRIMARY KEY, image BLOB);
                  INSERT INTO photos VALUES ('cat', X'{}')";
    folder.feed("sql s.lob", script.replace("{}", &"7A".repeat(50_000))).succeeds();
    let bytes = folder.read("s.lob");
    let page = bytes.chunks(PAGE_BYTES as usize).position(|page| page.iter().all(|b| *b == 0x7A));
    let page = page.unwrap() as u64;
    folder.damage(&[page]);
    let place = r#"table "photos", row 'cat', column "image""#;
    for line in ["fsck s.bad", "salvage s.bad one.bad", "fsck one.bad"] {
        let text = utf8(folder.run(line).exits(3, &[]));
        assert!(text.contains(place) && !text.contains("table record"), "{text}");
    }
    folder.feed("sql s.bad", "SELECT POSITION(X'00' IN image) FROM photos").exits(3, &[place]);

    let report = |line: &str| json(folder.run(line).exits(3, &[]));
    let catalog_page = &folder.run("dump s.lob --json").json()["entries"][0]["catalog_page"];
    for named in [
        &report("fsck s.bad --json")["damage"][0],
        &report("salvage s.bad two.bad --json")["damaged"][0],
        &report(&format!("dump s.bad --page {page} --json")),
        &folder.run(&format!("dump s.bad --page {catalog_page} --json")).json()["entries"][2],
    ] {
        let fields = json!([named["table"], named["row"], named["column"]]);
        assert_eq!(fields, json!(["photos", "'cat'", "image"]), "{named}");
    }
}

#[test]
fn backup_and_salvage_work_in_a_folder_that_cannot_be_listed() {
    let folder = Folder::with(&[("a", b"kept")]);
    std::fs::create_dir(folder.path("drop")).unwrap();
    folder.set_mode("drop", 0o333);
    folder.run_unprivileged("backup s.lob drop/backup.lob").succeeds();
    folder.run_unprivileged("salvage s.lob drop/salvage.lob").text();
    folder.set_mode("drop", 0o755);
    assert_eq!(folder.names("drop"), ["backup.lob", "salvage.lob"]);
    assert_eq!(folder.run("get drop/backup.lob a").bytes(), b"kept");
}
