//! A locator stands for a value, whatever happens to the blob that it came from.

use lobstore::{ErrorKind, Locator};
use lobstore_tests::{Scratch, assert_clean, on_both_read_paths, random_bytes, work_of};

#[test]
fn a_locator_outlives_its_blob_and_is_stored_again_without_a_copy() {
    on_both_read_paths(|store| {
        let bytes = random_bytes(1, 6 << 20);
        store.put("x", &bytes[..]).unwrap();
        let held = store.get("x").unwrap().slice(5..);
        store.delete("x").unwrap();
        store.put("filler", &random_bytes(2, 8 << 20)[..]).unwrap();

        assert!(work_of(store, || store.set("back", &held).unwrap()).bytes_written < 64 << 10);
        drop(held);
        store.put("filler", &random_bytes(3, 16 << 20)[..]).unwrap();
        assert!(store.get("back").unwrap().to_vec().unwrap() == bytes[5..]);
    });
}

#[test]
fn a_temporary_survives_being_stored_and_deleted() {
    let store = Scratch::new();
    let bytes = random_bytes(1, 6 << 20);
    let temporary = store.writer().unwrap().finish_with(&bytes[..]).unwrap();
    store.set("x", &temporary).unwrap();
    store.delete("x").unwrap();
    store.put("filler", &random_bytes(2, 8 << 20)[..]).unwrap();
    assert!(temporary.data().to_vec().unwrap() == bytes);
    drop(temporary);
    let file_bytes = store.file_bytes();
    store.put("reuses its pages", &bytes[..5 << 20]).unwrap();
    assert_eq!(store.file_bytes(), file_bytes);
}

#[test]
fn a_chunk_outlives_its_locator_and_its_store() {
    let mut store = Scratch::new();
    let bytes = random_bytes(1, 1 << 20);
    store.put("x", &bytes[..]).unwrap();
    let chunk = store.get("x").unwrap().chunks().next().unwrap().unwrap();
    store.reopen();
    (2..5).for_each(|seed| assert!(store.put("x", &random_bytes(seed, 1 << 20)[..]).is_ok()));
    assert!(bytes.starts_with(&chunk));
}

#[test]
fn a_locator_from_another_store_is_copied() {
    let (source, target) = (Scratch::new(), Scratch::new());
    let bytes = random_bytes(1, 1 << 20);
    source.put("x", &bytes[..]).unwrap();
    target.set("x", source.get("x").unwrap()).unwrap();
    drop(source);
    assert!(target.get("x").unwrap().to_vec().unwrap() == bytes);
    assert_eq!(assert_clean(&target).pages.payload, 128);
}

#[test]
fn a_hundred_thousand_concatenations_stay_flat() {
    let store = Scratch::new();
    let bytes = random_bytes(1, 1 << 20);
    store.put("x", &bytes[..]).unwrap();
    let stored = store.get("x").unwrap();
    let chain = move || {
        let (mut value, mut model) = (Locator::default(), std::collections::VecDeque::new());
        for index in 0..100_000 {
            let (piece, bytes) =
                (stored.slice(index * 7..index * 7 + 3), &bytes[index as usize * 7..][..3]);
            if index % 3 == 0 {
                value = piece.concat(value).unwrap();
                bytes.iter().rev().for_each(|byte| model.push_front(*byte));
            } else {
                value = value.concat(piece).unwrap();
                model.extend(bytes);
            }
        }
        store.set("chain", &value).unwrap();
        assert!(model == store.get("chain").unwrap().to_vec().unwrap());
        assert!(assert_clean(&store).pages.payload < 128 + 40);
    };
    // A chain as deep as it is long would need far more stack than this.
    std::thread::Builder::new().stack_size(256 << 10).spawn(chain).unwrap().join().unwrap();
}

#[test]
fn a_value_past_the_length_limit_is_refused() {
    let mut value = Locator::from("x");
    (0..59).for_each(|_| value = value.concat(&value).unwrap());
    assert_eq!(value.concat(value.slice(1..)).unwrap().len(), Locator::MAX_BYTES);
    assert_eq!(value.concat(&value).unwrap_err().kind(), ErrorKind::Limit);
    assert_eq!(value.to_vec().unwrap_err().kind(), ErrorKind::Limit);
}
