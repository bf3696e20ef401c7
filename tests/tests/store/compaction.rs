//! Compaction shrinks the file and changes nothing else.

use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use lobstore::{Blob, BlobType, Charset, Compaction, ErrorKind, Progress, ReadMode, Store};
use lobstore_tests::{Scratch, assert_clean, random_bytes, work_of};

fn contents(store: &Store) -> Vec<(String, u64, Vec<u8>)> {
    let describe = |(name, blob): (lobstore::Name, Blob)| {
        (name.to_string(), blob.version(), blob.data().to_vec().unwrap())
    };
    store.list("").unwrap().map(|item| describe(item.unwrap())).collect()
}

/// Compacts, and asserts that the file ends up close to the pages in use.
fn compact_tightly(store: &Scratch) {
    let (before, stats) = (contents(store), assert_clean(store));
    let compaction = store.compact().unwrap();
    assert_eq!(
        (compaction.file_bytes_before, compaction.file_bytes_after),
        (stats.file_bytes, store.file_bytes())
    );
    assert_eq!(compaction.held_bytes, 0);
    assert!(contents(store) == before);
    let pages = assert_clean(store).pages;
    assert_eq!(pages.payload, stats.pages.payload);
    assert!(pages.free <= 20 + pages.total() / 256, "{pages:?}");
    assert!(store.compact().unwrap().file_bytes_after <= compaction.file_bytes_after);
}

#[test]
fn deleting_every_other_large_blob_gives_its_space_back() {
    for count in [2, 12] {
        let store = Scratch::new();
        for index in 0..count {
            store.put(index.to_string(), &random_bytes(index, 8 << 20)[..]).unwrap();
        }
        (0..count).step_by(2).for_each(|index| assert!(store.delete(index.to_string()).unwrap()));
        compact_tightly(&store);
        let live_bytes = count / 2 * (8 << 20);
        println!(
            "the file is {} times the live bytes",
            store.file_bytes() as f64 / live_bytes as f64
        );
        assert!(store.file_bytes() * 100 <= live_bytes * 102);
    }
}

#[test]
fn shared_and_text_blobs_move_into_single_page_holes() {
    let store = Scratch::small(ReadMode::Positional);
    let keys = || (0..3000).map(|index| format!("page {index:04}"));
    store.update(|all| keys().try_for_each(|key| all.set(key, random_bytes(1, 4096)))).unwrap();
    let text = "aé€😀".repeat(300_000);
    store.set("text", Blob::new(text.as_str()).with_type(BlobType::text(Charset::UTF8))).unwrap();
    store.copy("text", "text copy").unwrap();
    store.insert_at("text copy", 1_000_000, "new").unwrap();
    store.set("as binary", store.get("text").unwrap().slice(7..)).unwrap();
    store.update(|all| keys().step_by(2).try_for_each(|key| all.delete(key).map(drop))).unwrap();
    compact_tightly(&store);
}

#[test]
fn a_store_of_small_blobs_shrinks_too() {
    let store = Scratch::small(ReadMode::Mapped);
    let keys = || (0..30_000).map(|index| format!("{index:05}"));
    store.update(|all| keys().try_for_each(|key| all.set(key, random_bytes(1, 100)))).unwrap();
    let file_bytes = store.file_bytes();
    let deleted = || keys().enumerate().filter(|(index, _)| index % 10 > 0);
    store.update(|all| deleted().try_for_each(|(_, key)| all.delete(key).map(drop))).unwrap();
    compact_tightly(&store);
    assert!(store.file_bytes() < file_bytes / 3);
}

#[test]
fn a_reader_keeps_the_file_long_until_it_goes() {
    let store = Scratch::new();
    let empty_bytes = store.file_bytes();
    let bytes = random_bytes(1, 4 << 20);
    store.put("first", &bytes[..]).unwrap();
    store.put("second", &bytes[..]).unwrap();
    store.delete("first").unwrap();
    let held = store.get("second").unwrap();
    let compaction = store.compact().unwrap();
    assert_eq!(compaction.file_bytes_after, compaction.file_bytes_before);
    assert!((4 << 20..5 << 20).contains(&compaction.held_bytes), "{compaction:?}");
    assert!(held.to_vec().unwrap() == bytes);
    drop(held);
    compact_tightly(&store);

    store.delete("second").unwrap();
    compact_tightly(&store);
    assert!(store.file_bytes() <= empty_bytes + 3 * u64::from(store.page_size()));
}

/// 2 MiB of data, behind 16 MiB that are free.
fn mostly_free() -> Scratch {
    let store = Scratch::new();
    store.set("gone", random_bytes(1, 16 << 20)).unwrap();
    store.set("kept", random_bytes(2, 2 << 20)).unwrap();
    store.delete("gone").unwrap();
    store
}

/// Compacts while two threads repeat `write`, each with a key of its own.
fn compact_beside(write: fn(&Store, &str)) -> Compaction {
    let (store, is_done, started) = (mostly_free(), AtomicBool::new(false), Barrier::new(3));
    let compaction = std::thread::scope(|scope| {
        for key in ["one", "two"] {
            let (store, is_done, started) = (&store, &is_done, &started);
            scope.spawn(move || {
                started.wait();
                while !is_done.load(Relaxed) {
                    write(store, key);
                }
            });
        }
        started.wait();
        write(&store, "three");
        let compaction = store.compact();
        is_done.store(true, Relaxed);
        compaction.unwrap()
    });
    let kept = store.get("kept").unwrap().slice(..2 << 20);
    assert!(kept.to_vec().unwrap() == random_bytes(2, 2 << 20));
    assert_clean(&store);
    compaction
}

#[test]
fn the_file_shrinks_beside_small_commits() {
    let writes: [fn(&Store, &str); 4] = [
        |store, _| store.append("kept", "x").unwrap(),
        |store, key| store.set(key, "small").unwrap(),
        |store, key| store.update(|all| all.set(key, random_bytes(3, 20_000))).unwrap(),
        |store, key| {
            store.update(|all| all.set(key, all.get("kept")?.slice(..9).to_vec()?)).unwrap()
        },
    ];
    for write in writes {
        let compaction = compact_beside(write);
        assert!(
            compaction.file_bytes_after < 3 << 20 && compaction.held_bytes == 0,
            "{compaction:?}"
        );
    }
}

#[test]
fn what_an_unfinished_write_holds_is_reported() {
    let store = Scratch::new();
    store.set("gone", random_bytes(1, 8 << 20)).unwrap();
    let temporary = store.writer().unwrap().finish_with(&random_bytes(2, 1 << 20)[..]).unwrap();
    store.delete("gone").unwrap();
    assert!(store.compact().unwrap().held_bytes >= 8 << 20);
    drop(temporary);
    compact_tightly(&store);
}

#[test]
fn a_cancelled_compaction_loses_nothing() {
    let store = mostly_free();
    let before = contents(&store);
    let progress = Progress::observed(|progress| {
        if progress.done_bytes() > 1 << 20 {
            progress.cancel();
        }
    });
    assert_eq!(store.compact_with(&progress).unwrap_err().kind(), ErrorKind::Cancelled);
    assert!(progress.done_bytes() < 2 << 20 && contents(&store) == before);
    compact_tightly(&store);
}

/// Leaves `count` holes of `hole_bytes`, each between two values of `kept_bytes`.
fn with_holes(count: usize, hole_bytes: usize, kept_bytes: usize) -> Scratch {
    let store = Scratch::new();
    let fill = |all: &mut lobstore::Transaction| {
        (0..count).try_for_each(|index| {
            all.set(format!("hole {index}"), random_bytes(1, hole_bytes))?;
            all.set(format!("kept {index}"), random_bytes(2, kept_bytes))
        })
    };
    store.update(fill).unwrap();
    store.delete_under("hole").unwrap();
    store
}

/// How often a scan of a value goes on elsewhere in the file. It shows in the map's addresses.
fn jump_count(store: &Store, key: &str) -> usize {
    let chunks: Vec<_> = store.get(key).unwrap().chunks().map(Result::unwrap).collect();
    chunks.windows(2).filter(|pair| pair[0].as_ptr_range().end != pair[1].as_ptr()).count()
}

#[test]
fn a_scattered_value_is_put_in_order_once_and_stays_shared() {
    let store = with_holes(120, 64 << 10, 64 << 10);
    store.put("long", &random_bytes(3, 7 << 20)[..]).unwrap();
    store.copy("long", "long copy").unwrap();
    assert!(jump_count(&store, "long") > 100);
    compact_tightly(&store);
    assert!(jump_count(&store, "long") < 10, "{}", jump_count(&store, "long"));
    assert!(work_of(&store, || store.compact()).bytes_written < 256 << 10);
}

#[test]
fn a_long_value_passes_over_short_holes_if_they_are_few() {
    let store = with_holes(20, 32 << 10, 1 << 20);
    let file_bytes = store.file_bytes();
    store.put("long", &random_bytes(3, 3 << 20)[..]).unwrap();
    assert_eq!(jump_count(&store, "long"), 0);
    assert!(store.file_bytes() < file_bytes + (3 << 20) + (128 << 10));
}

#[test]
fn short_slices_of_a_deleted_blob_give_up_the_pages_that_they_hardly_fill() {
    let store = Scratch::new();
    let text = BlobType::text(Charset::UTF8);
    store.set("source", Blob::new("0123456789".repeat(800_000)).with_type(text)).unwrap();
    let slice_all = |all: &mut lobstore::Transaction| {
        (1..=200u64).try_for_each(|index| {
            let slice = all.get("source")?.slice(index * 32_768 - 2500..index * 32_768 + 2500);
            let blob_type = if index % 2 == 0 { text } else { BlobType::BINARY };
            all.set(format!("slice {index}"), Blob::new(slice).with_type(blob_type))
        })
    };
    store.update(slice_all).unwrap();
    // While the source lives, a copy would only add pages.
    compact_tightly(&store);

    store.delete("source").unwrap();
    let (before, pages) = (contents(&store), assert_clean(&store).pages);
    assert!(pages.payload > 350, "{pages:?}");
    store.compact().unwrap();
    assert_eq!(assert_clean(&store).pages.payload, 200);
    assert!(contents(&store) == before && store.file_bytes() < 240 * 8192);
}
