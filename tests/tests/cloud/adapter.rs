//! What the adapter promises beyond the conformance functions.

use std::os::unix::fs::FileExt;
use std::time::SystemTime;

use futures_util::future::join_all;
use futures_util::{StreamExt, TryStreamExt};
use lobstore::{ErrorKind, ObjectStoreAdapter, Store};
use lobstore_tests::{Scratch, assert_clean, random_bytes};
use object_store::path::Path;
use object_store::{Attribute, Attributes, Error, ObjectStore, ObjectStoreExt, PutMode};

const MIB: usize = 1 << 20;

pub fn scratch() -> (Scratch, ObjectStoreAdapter) {
    let store = Scratch::new();
    let objects = ObjectStoreAdapter::new(store.clone());
    (store, objects)
}

fn kind_of(error: Error) -> ErrorKind {
    let Error::Generic { source, .. } = error else { panic!("{error}") };
    source.downcast::<lobstore::Error>().unwrap().kind()
}

#[tokio::test]
async fn parts_are_written_on_arrival_and_then_shared() {
    let (store, objects) = scratch();
    let (path, bytes) = (Path::from("a"), random_bytes(1, 12 * MIB));
    let written = || store.counters().bytes_written as usize;
    let mut upload = objects.put_multipart(&path).await.unwrap();
    let parts: Vec<_> = bytes.chunks(3 * MIB + 7).map(|part| part.to_vec().into()).collect();
    let parts: Vec<_> = parts.into_iter().map(|part| upload.put_part(part)).collect();
    for part in parts.into_iter().rev() {
        assert_eq!(kind_of(upload.complete().await.unwrap_err()), ErrorKind::InvalidInput);
        part.await.unwrap();
    }
    let before = written();
    assert!(before > 11 * MIB);

    upload.complete().await.unwrap();
    objects.copy(&path, &"b".into()).await.unwrap();
    objects.rename(&"b".into(), &"c".into()).await.unwrap();
    assert!(written() - before < MIB / 2, "{}", written() - before);
    assert!(store.get("c").unwrap().to_vec().unwrap() == bytes);
    assert!(upload.complete().await.is_err());
}

#[tokio::test]
async fn an_aborted_upload_gives_its_pages_back() {
    let (store, objects) = scratch();
    for _ in 0..8 {
        let mut upload = objects.put_multipart(&"a".into()).await.unwrap();
        upload.put_part(vec![1; 4 * MIB].into()).await.unwrap();
        upload.abort().await.unwrap();
        assert!(upload.complete().await.is_err());
    }
    assert!(store.file_bytes() < 12 * MIB as u64);
    assert_eq!(assert_clean(&store).blobs, 0);
}

#[tokio::test]
async fn a_body_streams_from_the_moment_of_the_get() {
    let (store, objects) = scratch();
    let bytes = random_bytes(2, 8 * MIB);
    store.put("a", &bytes[..]).unwrap();
    let mut body = objects.get(&"a".into()).await.unwrap().into_stream();
    let mut read = body.next().await.unwrap().unwrap().to_vec();
    assert!(store.counters().payload_pages_read * u64::from(store.page_size()) < 2 * MIB as u64);

    objects.put(&"a".into(), vec![0; 8 * MIB].into()).await.unwrap();
    read.extend(body.try_collect::<Vec<_>>().await.unwrap().concat());
    assert!(read == bytes);
}

#[tokio::test]
async fn of_racing_conditional_puts_one_wins() {
    let (store, objects) = scratch();
    let (path, mut mode) = (Path::from("a"), PutMode::Create);
    for _ in 0..10 {
        let put = |racer: u8| objects.put_opts(&path, vec![racer].into(), mode.clone().into());
        let outcomes = join_all((0..8).map(put)).await;
        let winners: Vec<_> = (0..8).filter(|racer| outcomes[*racer as usize].is_ok()).collect();
        assert_eq!(winners, store.get("a").unwrap().to_vec().unwrap());
        let won = outcomes.into_iter().flatten().next().unwrap();
        assert_eq!(won.e_tag, objects.head(&path).await.unwrap().e_tag);
        mode = PutMode::Update(won.into());
    }
    store.append("a", "an edit through the store").unwrap();
    let error = objects.put_opts(&path, "late".into(), mode.into()).await.unwrap_err();
    assert!(matches!(error, Error::Precondition { .. }), "{error}");
}

#[tokio::test]
async fn details_are_kept_in_the_file() {
    let (store, objects) = scratch();
    let attributes = Attributes::from_iter([
        (Attribute::ContentType, "text/plain".to_owned()),
        (Attribute::StorageClass, String::new()),
        (Attribute::Metadata("größe\0".into()), "é".repeat(20_000)),
    ]);
    let (path, started) = (Path::from("a"), SystemTime::now());
    let put = objects.put_opts(&path, "x".into(), attributes.clone().into()).await.unwrap();
    objects.copy(&path, &"b".into()).await.unwrap();

    let reader = ObjectStoreAdapter::new(Store::open_read_only(store.path()).unwrap());
    let got = reader.get(&path).await.unwrap();
    assert_eq!((&got.attributes, &got.meta.e_tag), (&attributes, &put.e_tag));
    let modified = SystemTime::from(got.meta.last_modified);
    assert!((started..SystemTime::now()).contains(&modified));
    assert_eq!(reader.get(&"b".into()).await.unwrap().attributes, attributes);
    assert_eq!(kind_of(reader.delete(&path).await.unwrap_err()), ErrorKind::ReadOnly);
}

#[tokio::test]
async fn attributes_have_the_documented_bytes() {
    let (store, objects) = scratch();
    let attributes = Attributes::from_iter([
        (Attribute::ContentType, "a/b"),
        (Attribute::Metadata("k".into()), "vv"),
    ]);
    objects.put_opts(&"a".into(), "x".into(), attributes.into()).await.unwrap();
    let file = lobstore::Locator::from(std::fs::read(store.path()).unwrap());
    assert!(file.position(b"\0\x01\0k\x02\0vv\x01\0\0\x03\0a/b").unwrap().is_some());
}

#[tokio::test]
async fn what_passes_a_limit_is_refused() {
    let (_store, objects) = scratch();
    let long = Path::from("k".repeat(1025));
    assert_eq!(kind_of(objects.put(&long, "x".into()).await.unwrap_err()), ErrorKind::Limit);
    assert!(matches!(objects.head(&long).await, Err(Error::NotFound { .. })));
    assert!(objects.put(&Path::default(), "x".into()).await.is_err());
    let attributes = Attributes::from_iter([(Attribute::ContentType, "x".repeat(70_000))]);
    let error = objects.put_opts(&"a".into(), "x".into(), attributes.into()).await.unwrap_err();
    assert_eq!(kind_of(error), ErrorKind::Limit);
}

#[tokio::test]
async fn damage_ends_a_body_with_an_error() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let objects = ObjectStoreAdapter::new(Store::open(file.path()).unwrap());
    objects.put(&"a".into(), vec![7; 4 * MIB].into()).await.unwrap();
    file.as_file().write_all_at(b"wrong", 3 * MIB as u64).unwrap();
    let error = objects.get(&"a".into()).await.unwrap().bytes().await.unwrap_err();
    assert_eq!(kind_of(error), ErrorKind::Damaged);
}
