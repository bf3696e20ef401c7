//! An edit costs what it changes, in bytes written.

use std::io::{Seek, SeekFrom, Write};

use lobstore::{ReadMode, Result, Store};
use lobstore_tests::{Scratch, assert_clean, random_bytes, work_of};

const GIB: u64 = 1 << 30;
const UNIT_BYTES: u64 = 1 << 20;
const NEW: &[u8; 16] = b"sixteen new byte";

type Edit = fn(&Store, u64) -> Result<()>;

/// Each works on the blob "x", at an offset near its middle.
const EDITS: [(&str, Edit); 9] = [
    ("append", |store, _| store.append("x", NEW)),
    ("prepend", |store, _| store.prepend("x", NEW)),
    ("insert", |store, at| store.insert_at("x", at, NEW)),
    ("cut", |store, at| store.cut("x", at..at + 100_000_000)),
    ("overwrite", |store, at| store.overwrite("x", at, NEW)),
    ("truncate", |store, at| store.truncate("x", at)),
    ("copy", |store, _| store.copy("x", "y")),
    ("rename", |store, _| store.rename("x", "z")),
    ("file handle", |store, at| {
        let mut file = store.open_file("x")?;
        file.seek(SeekFrom::Start(at))?;
        file.write_all(NEW)?;
        Ok(file.flush()?)
    }),
];

#[test]
fn edits_of_a_gibibyte_and_of_ten_write_a_few_pages() {
    let store = Scratch::new();
    let unit = random_bytes(1, UNIT_BYTES as usize);
    let mut writer = store.writer().unwrap();
    (0..GIB / UNIT_BYTES).for_each(|_| writer.write_all(&unit).unwrap());
    store.set("one", writer.finish().unwrap()).unwrap();
    assert_eq!(store.blob("one").unwrap().unwrap().level(), 2);
    assert!(store.file_bytes() <= GIB + GIB / 100);

    let costs = |source: &str, gib_count: u64| {
        EDITS.map(|(name, edit)| {
            let offsets =
                [20_001, 131_072, 250_000, 7_654_321].map(|at| gib_count / 2 * GIB + GIB / 2 + at);
            let written = offsets.map(|at| {
                store.copy(source, "x").unwrap();
                work_of(&store, || edit(&store, at).unwrap()).bytes_written
            });
            println!("{name} at {gib_count} GiB wrote {written:?}");
            written
        })
    };
    let at_one = costs("one", 1);
    store.copy("one", "ten").unwrap();
    (1..10).for_each(|_| store.append("ten", store.get("one").unwrap()).unwrap());
    assert_eq!(store.get("ten").unwrap().len(), 10 * GIB);
    let at_ten = costs("ten", 10);
    for (one, ten) in at_one.as_flattened().iter().zip(at_ten.as_flattened()) {
        assert!(*one <= 256 << 10 && *ten <= 2 * one, "{one} and {ten} bytes");
    }

    for boundary in [1 << 31, 1 << 32] {
        store.copy("ten", "x").unwrap();
        store.insert_at("x", boundary - 8, NEW).unwrap();
        let around = store.get("x").unwrap().slice(boundary - 10..boundary + 10).to_vec().unwrap();
        assert_eq!(
            around,
            [&unit[unit.len() - 10..][..2], NEW, &unit[unit.len() - 8..][..2]].concat()
        );
    }
    let stats = assert_clean(&store);
    assert!(stats.file_bytes <= GIB + GIB / 100 && stats.shared_bytes > 20 * GIB, "{stats:?}");
}

#[test]
fn a_copy_and_a_small_append_write_no_payload_or_pointer_page() {
    let store = Scratch::new();
    store.put("x", &random_bytes(1, 40 << 20)[..]).unwrap();
    let before = assert_clean(&store).pages;
    let catalog_and_space_map = 3 * u64::from(store.page_size());
    assert!(
        work_of(&store, || store.copy("x", "y").unwrap()).bytes_written < catalog_and_space_map
    );
    assert!(
        work_of(&store, || store.append("y", NEW).unwrap()).bytes_written < catalog_and_space_map
    );
    let after = assert_clean(&store).pages;
    assert_eq!((after.payload, after.pointer), (before.payload, before.pointer));
}

#[test]
fn many_edits_do_not_leave_a_page_each() {
    for (length, edit_count, most_new_pages) in [(1 << 20, 3000, 150), (64 << 20, 1000, 200)] {
        let store = Scratch::small(ReadMode::Mapped);
        let mut rng = fastrand::Rng::with_seed(7);
        store.put("x", &random_bytes(1, length)[..]).unwrap();
        let used = || assert_clean(&store).levels.iter().map(|level| level.pages).sum::<u64>();
        let before = used();
        let mut transaction = store.begin().unwrap();
        for _ in 0..edit_count {
            transaction.insert_at("x", rng.u64(..length as u64), NEW).unwrap();
        }
        transaction.commit().unwrap();
        println!("{edit_count} edits added {} pages", used() - before);
        assert!(used() - before <= most_new_pages, "{before} pages became {}", used());
        // The drafts between the edits were reused as they went.
        assert!(store.file_bytes() < length as u64 + (3 << 20), "{}", store.file_bytes());
    }
}

#[test]
fn edits_in_one_place_or_moving_along_leave_long_runs() {
    let places: [fn(u64) -> u64; 4] =
        [|_| 500_000, |n| 500_000 + 16 * n, |n| 300_000 + 116 * n, |n| 700_000 - 100 * n];
    for place in places {
        let store = Scratch::small(ReadMode::Mapped);
        store.put("x", &random_bytes(1, 1 << 20)[..]).unwrap();
        store.update(|all| (0..2000).try_for_each(|n| all.insert_at("x", place(n), NEW))).unwrap();
        let scan = work_of(&store, || store.get("x").unwrap().chunks().count());
        assert!(scan.pages_read < 320, "{scan:?}");
        let chunk_count = store.get("x").unwrap().chunks().count();
        assert!(chunk_count < 100, "{chunk_count} chunks");
    }
}
