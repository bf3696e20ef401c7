//! Stores written by the first release must stay readable. `tests/fixtures/README.md` lists them.

use std::path::{Path, PathBuf};

use lobstore::{Blob, BlobId, BlobType, Charset, Locator, Name, OpenOptions, ReadMode, Store};
use lobstore_format::Root;
use lobstore_tests::assert_clean;
use lobstore_tests::tampering::quick_folder;

use crate::workload::{LEVEL_2_BYTES, LEVEL_3_BYTES, put_repeated, repeated};

/// A blob that a fixture holds: its name, level, type, bytes, and the lengths of its segments.
struct Expected(Name, u8, BlobType, Locator, Option<Vec<u64>>);

struct Fixture {
    file_name: &'static str,
    page_size: u32,
    write: fn(&Store),
    expected: fn() -> Vec<Expected>,
}

const FIXTURES: [Fixture; 3] = [
    Fixture { file_name: "v1-small.lob", page_size: 4096, write: write_small, expected: small },
    Fixture { file_name: "v1-small-8k.lob", page_size: 8192, write: write_small, expected: small },
    Fixture { file_name: "v1-levels.lob", page_size: 4096, write: write_levels, expected: levels },
];

pub fn path_of(file_name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures").join(file_name)
}

/// Bytes that depend on no library's choice of random numbers.
fn pattern(salt: u64, length: u64) -> Locator {
    (0..length).map(|index| (((index + salt) * (index + 7)) >> 3) as u8).collect::<Vec<_>>().into()
}

fn binary(name: impl Into<Name>, level: u8, value: Locator) -> Expected {
    Expected(name.into(), level, BlobType::BINARY, value, None)
}

fn small() -> Vec<Expected> {
    let text = |name: &str, level, charset, bytes: Vec<u8>| {
        Expected(name.into(), level, BlobType::text(charset), bytes.into(), None)
    };
    let utf16 = "größe 𝄞".encode_utf16().flat_map(u16::to_le_bytes).collect();
    vec![
        binary("empty", 0, Locator::default()),
        binary("inline", 0, pattern(1, 1500)),
        binary("inline too", 0, pattern(2, 1700)),
        binary("paged", 1, pattern(3, 17_000)),
        binary("paged copy", 1, pattern(3, 17_000)),
        Expected("segments".into(), 0, BlobType::BINARY, pattern(4, 600), Some(vec![100, 0, 500])),
        text("text/utf-16", 0, Charset::UTF16LE, utf16),
        text("text/utf-8", 1, Charset::UTF8, "añ€𝄞".repeat(900).into()),
        Expected("user".into(), 0, BlobType::user(-7).unwrap(), pattern(5, 20), None),
        binary(b"\xFF\0raw", 0, pattern(6, 3)),
        binary(BlobId::from(1), 0, pattern(7, 40)),
        binary(BlobId::from(2), 1, pattern(3, 17_000).slice(5000..)),
    ]
}

fn write_small(store: &Store) {
    let mut transaction = store.begin().unwrap();
    for Expected(name, _, blob_type, value, segments) in small() {
        let mut blob = Blob::new(&value).with_type(blob_type);
        if let Some(lengths) = segments {
            let (mut writer, mut start) = (store.writer().unwrap(), 0);
            for length in lengths {
                writer.put_segment(&value.slice(start..start + length).to_vec().unwrap()).unwrap();
                start += length;
            }
            blob = writer.finish().unwrap();
        } else if name == "paged copy".into() || name.id() == Some(2.into()) {
            blob = transaction.get("paged").unwrap().slice(17_000 - value.len()..).into();
        }
        match name.id() {
            Some(id) => assert_eq!(transaction.insert(blob).unwrap(), id),
            None => transaction.set(name, blob).unwrap(),
        }
    }
    transaction.commit().unwrap();
}

fn levels() -> Vec<Expected> {
    let tall = repeated(&pattern(8, 32 << 10), LEVEL_3_BYTES);
    vec![
        binary("level 0", 0, tall.slice(..100)),
        binary("level 1", 1, tall.slice(1000..70_000)),
        binary("level 2", 2, tall.slice(..LEVEL_2_BYTES)),
        binary("level 3", 3, tall),
    ]
}

fn write_levels(store: &Store) {
    store.update(|to| put_repeated(to, "level 3", &pattern(8, 32 << 10), LEVEL_3_BYTES)).unwrap();
    let tall = store.get("level 3").unwrap();
    let mut transaction = store.begin().unwrap();
    transaction.set("level 0", tall.slice(..100)).unwrap();
    transaction.set("level 1", tall.slice(1000..70_000)).unwrap();
    transaction.set("level 2", tall.slice(..LEVEL_2_BYTES)).unwrap();
    transaction.commit().unwrap();
}

fn assert_holds(store: &Store, expected: Vec<Expected>) {
    let snapshot = store.snapshot().unwrap();
    let blobs: Vec<_> = snapshot.list("").chain(snapshot.list_ids()).map(Result::unwrap).collect();
    assert_eq!(blobs.len(), expected.len());
    for ((name, blob), Expected(key, level, blob_type, value, lengths)) in
        blobs.iter().zip(expected)
    {
        assert_eq!((name, blob.level(), blob.blob_type()), (&key, level, blob_type));
        assert_eq!(blob.len(), value.len(), "{name}");
        for start in (0..value.len()).step_by(1 << 20) {
            let read = |value: &Locator| value.slice(start..start + (1 << 20)).to_vec().unwrap();
            assert!(read(blob.data()) == read(&value), "{name} differs after {start}");
        }
        let segments = || blob.segments().map(|segment| segment.unwrap().len()).collect();
        assert_eq!(blob.segment_info().map(|_| segments()), lengths, "{name}");
    }
    assert!(assert_clean(store).shared_bytes > 0);
}

#[test]
fn every_fixture_reads_whole_on_both_read_paths() {
    for fixture in FIXTURES {
        for mode in [ReadMode::Mapped, ReadMode::Positional] {
            let path = path_of(fixture.file_name);
            let store = OpenOptions::new().read_only(true).read_mode(mode).open(path).unwrap();
            assert_eq!(store.page_size(), fixture.page_size);
            assert_holds(&store, (fixture.expected)());
        }
    }
}

#[test]
fn a_copy_of_every_fixture_can_be_written_to() {
    for fixture in FIXTURES {
        let folder = quick_folder();
        let path = folder.path().join("copy.lob");
        std::fs::write(&path, std::fs::read(path_of(fixture.file_name)).unwrap()).unwrap();
        let store = Store::open(path).unwrap();
        for Expected(name, ..) in (fixture.expected)() {
            store.append(&name, "more").unwrap();
            assert!(store.delete(name).unwrap());
        }
        assert_eq!(assert_clean(&store).pages.payload, 0);
    }
}

/// Writes a fixture unless it exists. The free pages kept for a full disk are cut off its end.
pub fn write_if_missing(file_name: &str, page_size: u32, write: fn(&Store)) {
    let path = path_of(file_name);
    if path.metadata().is_ok_and(|metadata| metadata.len() > 0) {
        return;
    }
    let store = OpenOptions::new().page_size(page_size).open(&path).unwrap();
    write(&store);
    assert_clean(&store);
    drop(store);
    let bytes = std::fs::read(&path).unwrap();
    let root = Root::decode(&bytes).unwrap();
    std::fs::write(&path, &bytes[..root.page_size.offset_of(root.page_count) as usize]).unwrap();
}

#[test]
#[ignore = "writes into the source tree"]
fn write_missing_fixtures() {
    for Fixture { file_name, page_size, write, expected } in FIXTURES {
        write_if_missing(file_name, page_size, write);
        assert_holds(&Store::open_read_only(path_of(file_name)).unwrap(), expected());
    }
}
