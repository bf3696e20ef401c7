//! A build that lacks Zstandard names the feature, and takes nothing for damage. The workspace's other
//! crates turn the feature on, so `.ci/run` runs this by itself.
#![cfg(not(feature = "zstd"))]

use lobstore::{Blob, Compression, ErrorKind, Result, Store, ValueSettings};

const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fixtures/compressed.lob");

#[track_caller]
fn assert_names_the_feature<T>(outcome: Result<T>) {
    let error = outcome.err().unwrap();
    assert_eq!(error.kind(), ErrorKind::Unsupported, "{error}");
    assert!(error.to_string().contains("the feature \"zstd\""), "{error}");
}

#[test]
fn reading_checking_and_writing_are_refused() {
    let store = Store::open_read_only(FIXTURE).unwrap();
    assert!(store.get("lz4").unwrap().to_vec().unwrap().starts_with("größe 0".as_bytes()));
    assert_names_the_feature(store.get("zstd text").unwrap().to_vec());
    assert_names_the_feature(store.get("joined").unwrap().position("absent"));
    assert_names_the_feature(store.check());

    let zstd = ValueSettings::new().with_compression(Compression::Zstd);
    let blob = Blob::new("all is well\n".repeat(9000)).with_settings(zstd);
    assert_names_the_feature(Store::in_memory().unwrap().set("log", blob));
}

#[test]
fn backup_and_salvage_keep_the_blocks() {
    let (folder, store) = (tempfile::tempdir().unwrap(), Store::open_read_only(FIXTURE).unwrap());
    let [backup, salvaged] = ["backup", "salvaged"].map(|name| folder.path().join(name));
    store.backup(&backup).unwrap();
    assert_eq!(Store::salvage(FIXTURE, &salvaged).unwrap().damaged.len(), 0);
    for path in [backup, salvaged] {
        let copy = Store::open_read_only(path).unwrap();
        assert_eq!(copy.stats().unwrap().stored_bytes, store.stats().unwrap().stored_bytes);
    }
}
