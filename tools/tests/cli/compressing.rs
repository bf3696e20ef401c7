//! `--compress` and `rewrite`.

use lobstore_tests::log_bytes;
use serde_json::Value;

use crate::folder::Folder;

fn stat(folder: &Folder, key: &str) -> Value {
    folder.run(&format!("stat s.lob {key} --json")).json()
}

#[test]
fn put_and_import_compress_and_every_reader_sees_the_value() {
    let (folder, log) = (Folder::new(), [&log_bytes(1, 300_000)[..], b"needle"].concat());
    folder.write("in/log", &log);
    folder.run("put s.lob zstd in/log --compress").succeeds();
    folder.run("put s.lob lz4 --compress=lz4 --text in/log").succeeds();
    folder.run("import s.lob in --compress").text();
    for (key, codec) in [("zstd", "zstd"), ("lz4", "lz4"), ("log", "zstd")] {
        folder.feed(&format!("put s.lob {key} --append"), &log).succeeds();
        let stat = stat(&folder, key);
        assert_eq!(stat["compression"], codec);
        assert!(stat["stored_bytes"].as_u64().unwrap() < 200_000, "{stat}");
        assert!(folder.get(key) == log.repeat(2));
    }
    assert_eq!(folder.run("find s.lob needle lz4").text(), "lz4:300000\nlz4:600006\n");
    assert_eq!(folder.run("ls s.lob --json").json()[0]["compression"], "zstd");
    assert!(folder.run("stat s.lob").text().contains("compression saves"));
    assert!(folder.run("dump s.lob --key lz4").text().contains("block compression=\"lz4\""));
    folder.run("fsck s.lob").text();
    folder.run("put s.lob k in/log --compress --zstd").exits(2, &["--zstd"]);
    folder.run("put s.lob k in/log --index --zstd").exits(2, &["--zstd"]);
    for line in ["put s.lob --compress lz4 in/log", "rewrite s.lob --compress lz4 --default"] {
        folder.run(line).exits(2, &["--compress=CODEC"]);
    }
}

#[test]
fn rewrite_converts_both_ways_and_keeps_copies_shared() {
    let log = log_bytes(1, 400_000);
    let folder = Folder::with(&[("a", &log), ("other", b"abc")]);
    folder.run("cp s.lob a z").succeeds();
    folder.feed("put s.lob filtered --zstd", &log).succeeds();
    let modified = folder.store().blob("a").unwrap().unwrap().modified();
    assert!(folder.run("rewrite s.lob --compress --default").text().starts_with("rewrote 4 blobs"));
    assert!(folder.run("rewrite s.lob --compress").text().contains("; 4 unchanged"));
    assert_eq!(folder.store().blob("a").unwrap().unwrap().modified(), modified);
    assert_eq!(stat(&folder, "filtered")["sub_type"], 0);
    let whole = folder.stat();
    assert!(
        whole["shared_bytes"].as_u64() > Some(20_000)
            && whole["stored_bytes"].as_u64() < Some(300_000)
    );
    assert_eq!(whole["compression"], "zstd");

    folder.feed("put s.lob new", &log).succeeds();
    folder.feed("put s.lob plain --no-compress", &log).succeeds();
    folder.run("rewrite s.lob z --no-compress").text();
    for (key, codec) in
        [("a", "zstd"), ("filtered", "zstd"), ("new", "zstd"), ("plain", "none"), ("z", "none")]
    {
        assert_eq!(stat(&folder, key)["compression"], codec);
        assert!(folder.get(key) == log);
    }
    folder.run("fsck s.lob").text();
}

#[test]
fn rewrite_goes_on_past_a_damaged_blob() {
    let folder = Folder::with(&[("bad", &log_bytes(1, 90_000)), ("good", &log_bytes(2, 90_000))]);
    folder.damage(&[folder.first_page_of("bad")]);
    folder.run("rewrite s.bad --compress").exits(1, &["\"bad\" is damaged", "rewrote 1 blob"]);
    assert_eq!(folder.run("stat s.bad good --json").json()["compression"], "zstd");
}
