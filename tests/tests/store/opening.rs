//! What opening accepts and refuses.

use std::fs;
use std::time::Duration;

use lobstore::{ErrorKind, OpenOptions, Store};
use lobstore_format::{ROOT_BYTES, checksum};
use lobstore_tests::{Scratch, assert_clean, random_bytes};

#[track_caller]
fn assert_refused(bytes: &[u8], kind: ErrorKind, cause: &str) {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    let error = Store::open(&file).unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(cause), "{error:?}");
    assert!(fs::read(&file).unwrap() == bytes);
}

#[test]
fn other_files_are_refused_and_left_alone() {
    let readme = b"lobstore is an embedded storage engine. ".repeat(9);
    for bytes in [&b"x"[..], &readme, &[0; 16_384], &random_bytes(1, 100_000)] {
        assert_refused(bytes, ErrorKind::NotAStore, "not a lobstore store");
    }
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(Store::open(&folder).unwrap_err().kind(), ErrorKind::NotAStore);
    let missing = folder.path().join("missing.lob");
    assert_eq!(Store::open_read_only(&missing).unwrap_err().kind(), ErrorKind::NotFound);
    assert_eq!(
        OpenOptions::new().create(false).open(&missing).unwrap_err().kind(),
        ErrorKind::NotFound
    );
    assert_eq!(
        OpenOptions::new().page_size(5000).open(&missing).unwrap_err().kind(),
        ErrorKind::InvalidInput
    );
    assert!(!missing.exists());
}

#[test]
fn a_newer_version_or_a_required_feature_is_refused_by_name() {
    let store = Scratch::new();
    for (offset, value, cause) in
        [(8, 2, "format version 2"), (16, 2, "encryption"), (17, 1, "feature 8")]
    {
        let mut bytes = fs::read(store.path()).unwrap();
        let root = &mut bytes[..ROOT_BYTES];
        root[offset] = value;
        let sum = checksum(&root[..ROOT_BYTES - 4]);
        root[ROOT_BYTES - 4..].copy_from_slice(&sum.to_le_bytes());
        assert_refused(&bytes, ErrorKind::Unsupported, cause);
    }
}

#[test]
fn one_handle_writes_and_others_see_its_commits() {
    let mut store = Scratch::new();
    let reader = Store::open_read_only(store.path()).unwrap();
    let rival =
        OpenOptions::new().busy_timeout(Duration::from_millis(20)).open(store.path()).unwrap();
    store.set("x", "first").unwrap();
    assert_eq!(reader.set("x", "no").unwrap_err().kind(), ErrorKind::ReadOnly);
    assert_eq!(rival.set("x", "no").unwrap_err().kind(), ErrorKind::Busy);
    assert_eq!(rival.get("x").unwrap().to_vec().unwrap(), b"first");
    store.reopen();
    rival.append("x", ", second").unwrap();
    assert_eq!(reader.get("x").unwrap().to_vec().unwrap(), b"first, second");
}

#[test]
fn racing_creators_end_up_with_one_store() {
    for _ in 0..20 {
        let folder = tempfile::tempdir().unwrap();
        let path = &folder.path().join("new.lob");
        std::thread::scope(|scope| {
            for key in ["a", "b", "c", "d"] {
                scope.spawn(move || Store::open(path).unwrap().set(key, "value").unwrap());
            }
        });
        assert_eq!(assert_clean(&Store::open(path).unwrap()).blobs, 4);
    }
}
