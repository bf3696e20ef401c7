//! Pages come back when their last owner and last reader go.

use std::io::Write;

use lobstore::{ReadMode, Store};
use lobstore_tests::{Scratch, assert_clean, random_bytes, work_of};

#[test]
fn four_thousand_small_appends_stay_small() {
    let store = Scratch::new();
    let line = random_bytes(1, 60);
    (0..4000).for_each(|_| store.append("log", &line[..]).unwrap());
    assert!(store.get("log").unwrap().to_vec().unwrap() == line.repeat(4000));
    println!("the file has {} bytes", store.file_bytes());
    assert!(store.file_bytes() < 2 << 20);
}

#[test]
fn overwriting_a_blob_reuses_its_pages() {
    let mut store = Scratch::new();
    let bytes = random_bytes(1, 2 << 20);
    for round in 0..100 {
        store.put("x", &bytes[..]).unwrap();
        assert!(store.file_bytes() * 10 <= bytes.len() as u64 * 32);
        if round % 10 == 0 {
            store.reopen();
        }
    }
    println!("the file is {} times the blob", store.file_bytes() as f64 / bytes.len() as f64);
}

#[test]
fn a_long_lived_reader_pins_only_what_it_can_see() {
    let mut store = Scratch::new();
    let (old, new) = (random_bytes(1, 1 << 20), random_bytes(2, 1 << 20));
    store.put("x", &old[..]).unwrap();
    let reader = Store::open_read_only(store.path()).unwrap().snapshot().unwrap();
    for round in 0..40 {
        store.put("x", &new[..]).unwrap();
        if round % 2 == 0 {
            store.reopen();
        }
    }
    assert!(reader.get("x").unwrap().to_vec().unwrap() == old);
    assert!(store.file_bytes() < 7 << 19, "{}", store.file_bytes());
    let pinned = assert_clean(&store).pages.pinned;
    assert!((128..135).contains(&pinned), "{pinned}");
    drop(reader);
    assert_eq!(assert_clean(&store).pages.pinned, 0);
}

#[test]
fn an_unfinished_writer_and_a_rollback_leave_nothing_behind() {
    let store = Scratch::new();
    store.set("kept", "value").unwrap();
    let before = assert_clean(&store);
    let bytes = random_bytes(1, 9 << 20);

    let mut writer = store.writer().unwrap();
    writer.write_all(&bytes).unwrap();
    assert!(store.file_bytes() >= 8 << 20);
    drop(writer);
    assert_eq!(assert_clean(&store), before);

    let mut transaction = store.begin().unwrap();
    transaction.put("new", &bytes[..]).unwrap();
    transaction.delete("kept").unwrap();
    transaction.rollback();
    assert_eq!(assert_clean(&store), before);
}

#[test]
fn a_million_temporaries_leave_the_file_flat() {
    let store = Scratch::small(ReadMode::Mapped);
    let bytes = random_bytes(1, 20_000);
    let mut transaction = store.begin().unwrap();
    let file_bytes = store.file_bytes();
    for index in 0..1_000_000 {
        let mut writer = store.writer().unwrap();
        writer.write_all(&bytes[..if index % 10 == 0 { bytes.len() } else { 50 }]).unwrap();
        let temporary = writer.finish().unwrap();
        if index % 1000 == 0 {
            transaction.set("latest", temporary).unwrap();
            assert_eq!(store.file_bytes(), file_bytes);
        }
    }
    transaction.commit().unwrap();
    assert_eq!(assert_clean(&store).pages.payload, 5);
}

#[test]
fn stats_count_levels_and_sharing() {
    let store = Scratch::small(ReadMode::Mapped);
    for (key, length) in [("empty", 0), ("tiny", 100), ("one", 40_960), ("two", 2 << 20)] {
        store.put(key, &random_bytes(1, length)[..]).unwrap();
    }
    store.copy("two", "two again").unwrap();
    let stats = store.stats().unwrap();
    assert_eq!(stats, assert_clean(&store));
    let levels: Vec<_> =
        stats.levels.iter().map(|level| (level.blobs, level.bytes, level.pages)).collect();
    assert_eq!(levels, [(2, 100, 0), (1, 40_960, 10), (2, 4 << 20, 513)]);
    assert_eq!((stats.blobs, stats.blob_bytes), (5, 41_060 + (4 << 20)));
    assert_eq!(
        (stats.pages.payload, stats.pages.pointer, stats.shared_bytes),
        (522, 1, 513 * 4096)
    );
    assert_eq!(work_of(&store, || store.stats()).payload_pages_read, 0);
    assert_eq!(work_of(&store, || store.check()).payload_pages_read, 522);
}

#[test]
fn a_small_commit_reads_and_writes_little_of_a_fragmented_space_map() {
    let mut store = Scratch::small(ReadMode::Mapped);
    let page = random_bytes(1, 4096);
    let keys = || (0..20_000).map(|index| format!("{index:05}"));
    store.update(|all| keys().try_for_each(|key| all.set(key, &page[..]))).unwrap();
    store.update(|all| keys().step_by(2).try_for_each(|key| all.delete(key).map(drop))).unwrap();
    assert!(assert_clean(&store).pages.bookkeeping > 100);
    store.reopen();
    let file_bytes = store.file_bytes();
    let work = work_of(&store, || store.set("new", &page[..]).unwrap());
    assert!(work.pages_read < 20 && work.bytes_written < 16 * 4096, "{work:?}");

    let large = random_bytes(2, 30 << 20);
    store.put("large", &large[..]).unwrap();
    assert!(store.get("large").unwrap().to_vec().unwrap() == large);
    assert!(store.file_bytes() <= file_bytes);
}
