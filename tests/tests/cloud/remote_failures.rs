//! Failed requests, replaced objects and damage are each reported as what they are.

use std::os::unix::fs::FileExt;
use std::sync::Arc;

use hyper::{Method, StatusCode};
use lobstore::{ErrorKind, Store};
use lobstore_tests::{Scratch, assert_clean, random_bytes};
use object_store::memory::InMemory;
use object_store::{ObjectStore, ObjectStoreExt};

use lobstore_tests::s3::{Fault, Server};

const BUSY: Fault = Fault::Status(StatusCode::SERVICE_UNAVAILABLE);

fn store_of(bytes: &[u8]) -> Scratch {
    let store = Scratch::new();
    store.put("a", bytes).unwrap();
    store
}

/// A server that has "a.lob", and the bytes of its blob "a".
fn served() -> (Server, Vec<u8>) {
    let (server, bytes) = (Server::start(), random_bytes(1, 4 << 20));
    server.upload(&store_of(&bytes), "a.lob").unwrap();
    (server, bytes)
}

#[test]
fn failed_and_cut_off_requests_are_retried() {
    let (server, bytes) = served();
    for (fault, first) in [BUSY, Fault::CutOff].into_iter().flat_map(|f| [(f, 0), (f, 1), (f, 5)]) {
        let mut numbers = 0..;
        server.inject(move |_, _| (first..first + 2).contains(&numbers.next()?).then_some(fault));
        let traffic = server.traffic_of(|| {
            assert!(server.open("a.lob").unwrap().get("a").unwrap().to_vec().unwrap() == bytes);
        });
        assert_eq!(traffic.faults, 2);
    }
}

#[test]
fn an_outage_is_reported_and_the_handle_outlasts_it() {
    let (server, bytes) = served();
    for fault in [BUSY, Fault::CutOff, Fault::Status(StatusCode::FORBIDDEN)] {
        let remote = server.open("a.lob").unwrap();
        let value = remote.get("a").unwrap();
        server.inject(move |method, _| (method == Method::GET).then_some(fault));
        assert_eq!(value.to_vec().unwrap_err().kind(), ErrorKind::Unavailable);
        assert_eq!(server.open("a.lob").unwrap_err().kind(), ErrorKind::Unavailable);
        let check = || assert_eq!(remote.check().unwrap_err().kind(), ErrorKind::Unavailable);
        let traffic = server.traffic_of(check);
        assert!(traffic.requests < 50, "fsck did not give up: {traffic:?}");

        server.inject(|_, _| None);
        assert!(value.to_vec().unwrap() == bytes);
        assert_clean(&remote);
    }
}

#[track_caller]
fn assert_replaced(remote: &Store) {
    let folder = tempfile::tempdir().unwrap();
    let errors = [
        remote.get("a").and_then(|value| value.to_vec()).unwrap_err(),
        remote.check().unwrap_err(),
        remote.backup(folder.path().join("copy.lob")).unwrap_err(),
    ];
    for error in errors {
        assert_eq!(error.kind(), ErrorKind::Replaced, "{error}");
        assert!(error.to_string().contains("replaced"), "{error}");
    }
}

/// This server ignores If-Match on a get.
#[test]
fn a_replaced_object_is_not_taken_for_damage() {
    let (server, _) = served();
    let original = std::fs::read(server.file_of("a.lob")).unwrap();
    for length in [original.len(), 100, original.len() * 2] {
        server.put("a.lob", original.clone());
        let remote = server.open("a.lob").unwrap();
        remote.get("a").unwrap().slice(..100).to_vec().unwrap();
        server.put("a.lob", random_bytes(3, length));
        assert_replaced(&remote);
    }
}

#[tokio::test]
async fn a_failed_precondition_or_a_deletion_is_a_replacement() {
    let (objects, path) = (Arc::new(InMemory::new()) as Arc<dyn ObjectStore>, "a.lob".into());
    store_of(&random_bytes(1, 1 << 20)).backup_to_object(objects.clone(), &path, "a.lob").unwrap();
    let remote = Store::open_object(objects.clone(), &path, "a.lob").unwrap();
    objects.put(&path, "other".into()).await.unwrap();
    assert_replaced(&remote);
    objects.delete(&path).await.unwrap();
    assert_replaced(&remote);
}

#[test]
fn damage_in_the_object_is_damage() {
    let (server, _) = served();
    let file = std::fs::File::options().write(true).open(server.file_of("a.lob")).unwrap();
    file.write_all_at(b"wrong", 2 << 20).unwrap();
    let remote = server.open("a.lob").unwrap();
    assert_eq!(remote.get("a").unwrap().to_vec().unwrap_err().kind(), ErrorKind::Damaged);
    let pages: Vec<_> = remote.check().unwrap().damage.iter().map(|damage| damage.page).collect();
    assert_eq!(pages, [(2 << 20) / u64::from(remote.page_size())]);
}
