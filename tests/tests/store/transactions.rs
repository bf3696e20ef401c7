//! Isolation, conflicts and ids.

use std::io::{self, Read};

use lobstore::{Blob, BlobId, BlobType, Charset, ErrorKind, Locator, Snapshot, Store, Transaction};
use lobstore_tests::{Scratch, assert_clean};

fn text(snapshot: &Snapshot, key: &str) -> Option<String> {
    snapshot
        .blob(key)
        .unwrap()
        .map(|blob| String::from_utf8(blob.data().to_vec().unwrap()).unwrap())
}

#[test]
fn handles_move_between_threads() {
    fn is_owned<T: Send + Sync + 'static>() {}
    is_owned::<(Store, Snapshot, Transaction, Locator, Blob, lobstore::Blobs, lobstore::Reader)>();
    let mut store = Scratch::new();
    store.set("x", "old").unwrap();
    let snapshot = store.snapshot().unwrap();
    store.reopen();
    store.set("x", "new").unwrap();
    assert_eq!(std::thread::spawn(move || text(&snapshot, "x")).join().unwrap().unwrap(), "old");
}

#[test]
fn changes_show_only_after_the_commit() {
    let store = Scratch::new();
    store.set("a", "1").unwrap();
    let mut transaction = store.begin().unwrap();
    transaction.rename("a", "b").unwrap();
    let frozen = transaction.snapshot();
    transaction.append("b", "2").unwrap();
    let before = store.snapshot().unwrap();
    transaction.commit().unwrap();
    let seen = |snapshot: &Snapshot| format!("{:?} {:?}", text(snapshot, "a"), text(snapshot, "b"));
    assert_eq!(seen(&before), r#"Some("1") None"#);
    assert_eq!(seen(&frozen), r#"None Some("1")"#);
    assert_eq!(seen(&store.snapshot().unwrap()), r#"None Some("12")"#);
}

#[test]
fn the_second_writer_of_a_key_conflicts_and_changes_nothing() {
    let store = Scratch::new();
    store.set("shared", "0").unwrap();
    let [mut first, mut second, mut apart] = [(); 3].map(|()| store.begin().unwrap());
    first.append("shared", "1").unwrap();
    second.set("own", "2").unwrap();
    second.delete("shared").unwrap();
    apart.set("apart", "3").unwrap();
    first.commit().unwrap();
    store.compact().unwrap();
    let error = second.commit().unwrap_err();
    assert!(error.kind() == ErrorKind::Conflict && error.to_string().contains("\"shared\""));
    apart.commit().unwrap();
    let snapshot = store.snapshot().unwrap();
    assert_eq!(
        ["shared", "own", "apart"].map(|key| text(&snapshot, key)),
        [Some("01".into()), None, Some("3".into())]
    );
}

#[test]
fn ids_are_apart_from_keys_and_never_come_back() {
    let mut store = Scratch::new();
    let [first, second] =
        ["first", "second"].map(|value| store.update(|t| t.insert(value)).unwrap());
    assert!(store.delete(second).unwrap());
    store.reopen();
    let third = store.update(|transaction| transaction.insert("third")).unwrap();
    assert!(first < second && second < third);
    store.append(BlobId::from_bytes(first.to_bytes()), "!").unwrap();
    assert_eq!(store.get(first).unwrap().to_vec().unwrap(), b"first!");

    let ids = store.snapshot().unwrap().list_ids().map(|item| item.unwrap().0.id().unwrap());
    assert_eq!(ids.collect::<Vec<_>>(), [first, third]);
    assert_eq!(store.list("").unwrap().count(), 0);
    assert_eq!(store.set(BlobId::from(99), "x").unwrap_err().kind(), ErrorKind::InvalidInput);
}

#[test]
fn refused_changes_name_their_cause_and_lose_nothing() {
    struct Failing;
    impl Read for Failing {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("the cable is out"))
        }
    }
    let store = Scratch::new();
    store.set("x", Blob::new("né").with_type(BlobType::text(Charset::UTF8))).unwrap();
    store.set("k".repeat(1024), "the longest key").unwrap();
    let before = assert_clean(&store);
    let refusals = [
        (store.get("missing").map(drop), ErrorKind::NotFound, "\"missing\""),
        (store.rename("\x1b[2J", "x"), ErrorKind::NotFound, "\"\\u{1b}[2J\""),
        (store.rename("x", "k".repeat(1025)), ErrorKind::Limit, "1024"),
        (store.insert_at("x", 4, "a"), ErrorKind::InvalidInput, "past the end"),
        (store.overwrite("x", u64::MAX, "a"), ErrorKind::InvalidInput, "past the end"),
        (store.truncate("x", 2), ErrorKind::InvalidInput, "offset 1"),
        (
            store.put("x", io::repeat(0).take(9 << 20).chain(Failing)).map(drop),
            ErrorKind::Io,
            "cable",
        ),
    ];
    for (outcome, kind, cause) in refusals {
        let error = outcome.unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(cause), "{error:?}");
    }
    assert_eq!(assert_clean(&store), before);
}
