//! A new version of a file costs what changed.

use std::io::Read;
use std::os::unix::fs::FileExt;

use fastrand::Rng;
use lobstore::folder::{ImportOptions, Incoming, PutOptions, VersionReport};
use lobstore::{Blob, Compression, ErrorKind, ReadMode, Store, SyncOptions, Text, ValueSettings};
use lobstore_tests::{Scratch, assert_clean, on_both_read_paths, random_bytes, work_of};

const MIB: usize = 1 << 20;

/// Gives its bytes in uneven steps, as a pipe does.
struct Pipe<'a>(&'a [u8], Rng);

impl Read for Pipe<'_> {
    fn read(&mut self, out: &mut [u8]) -> std::io::Result<usize> {
        let count = out.len().min(self.1.usize(1..70_000));
        self.0.read(&mut out[..count])
    }
}

/// Also asserts that the blob then has just these bytes.
fn put(options: &PutOptions, store: &Store, key: &str, base: &str, bytes: &[u8]) -> VersionReport {
    let report = options.put_version(store, key, base, Pipe(bytes, Rng::with_seed(1)), drop);
    assert!(store.get(key).unwrap().to_vec().unwrap() == bytes, "{key} differs: {report:?}");
    assert_eq!(report.as_ref().unwrap().bytes, bytes.len() as u64);
    report.unwrap()
}

fn new_bytes(report: VersionReport) -> u64 {
    report.bytes - report.shared_bytes
}

/// Ten overwrites, insertions and deletions of a few bytes.
pub fn change_ten_places(bytes: &mut Vec<u8>, rng: &mut Rng) {
    for _ in 0..10 {
        let at = rng.usize(..bytes.len() - 100);
        let (removed, added) = [(5, 5), (0, 37), (61, 0)][rng.usize(..3)];
        let length = bytes.len();
        bytes.resize(length + added, 0);
        bytes.copy_within(at + removed..length, at + added);
        bytes.truncate(length + added - removed);
        rng.fill(&mut bytes[at..at + added]);
    }
}

#[test]
fn ten_small_changes_in_256_mib_write_under_2_mib_and_so_does_the_next_sync() {
    let (store, mut bytes) = (Scratch::new(), random_bytes(1, 256 * MIB));
    store.put("x", &bytes[..]).unwrap();
    let spare = Scratch::new();
    let sync = || store.sync_to(&spare, &SyncOptions::new(), |_, _| {}).unwrap();
    sync();
    change_ten_places(&mut bytes, &mut Rng::with_seed(2));
    let work = work_of(&store, || put(&PutOptions::new(), &store, "x", "x", &bytes));
    println!("{work:?}");
    assert!(work.bytes_written <= 2 << 20, "{work:?}");
    let work = work_of(&spare, sync);
    println!("{work:?}");
    assert!(work.bytes_written <= 2 << 20, "{work:?}");
    assert!(spare.get("x").unwrap().equals(bytes).unwrap());
}

#[test]
fn a_hundred_versions_take_under_three_times_one() {
    let (store, mut bytes, mut rng) =
        (Scratch::new(), random_bytes(1, 64 * MIB), Rng::with_seed(3));
    store.put("0", &bytes[..]).unwrap();
    for number in 1..100 {
        change_ten_places(&mut bytes, &mut rng);
        let (key, base) = (number.to_string(), (number - 1).to_string());
        PutOptions::new().put_version(&store, key, base, &bytes[..], drop).unwrap();
    }
    assert!(store.get("99").unwrap().equals(bytes).unwrap());
    println!("{} bytes", store.file_bytes());
    assert!(store.file_bytes() < 3 * 64 * MIB as u64, "{}", store.file_bytes());
}

#[test]
fn moved_repeated_and_distant_sections_are_found() {
    let (old, other) = (random_bytes(1, 8 * MIB), random_bytes(2, 5 * MIB));
    let cases: [(&[&[u8]], usize); 7] = [
        (&[&old[5 * MIB + 1..], &old[..5 * MIB + 1]], 0),
        (&[&old[..MIB], &old[6 * MIB + 3..]], 0),
        (&[&old[..MIB], &other, &old[MIB..]], other.len()),
        (&[&old[77..MIB], &old[77..MIB], &other[..9]], 9),
        (&[&other[..3 * MIB], &old[4_000_001..][..17_000], &other[3 * MIB..]], other.len()),
        (&[&other], other.len()),
        (&[], 0),
    ];
    on_both_read_paths(|store| {
        store.put("old", &old[..]).unwrap();
        for (number, (parts, expected)) in cases.iter().enumerate() {
            let report = put(&PutOptions::new(), store, "new", "old", &parts.concat());
            assert!(new_bytes(report).abs_diff(*expected as u64) < 4, "{number}: {report:?}");
        }
    });
}

#[test]
fn random_mixtures_come_back_whole() {
    let store = Scratch::small(ReadMode::Mapped);
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let length = rng.usize(1..600_000);
        let old = match seed % 4 {
            0 => vec![0; length],
            1 => random_bytes(seed, rng.usize(1..3000)).into_iter().cycle().take(length).collect(),
            _ => random_bytes(seed, length),
        };
        let mut new = Vec::new();
        for _ in 0..rng.usize(..12) {
            let start = rng.usize(..length);
            new.extend_from_slice(&old[start..length.min(start + rng.usize(..200_000))]);
            new.extend(random_bytes(rng.u64(..), [0, 1, 300, 40_000][rng.usize(..4)]));
        }
        store.put("x", &old[..]).unwrap();
        put(&PutOptions::new(), &store, "x", "x", &new);
    }
}

#[test]
fn more_changes_than_memory_holds_are_written_on_the_way() {
    let (store, mut bytes) = (Scratch::new(), random_bytes(1, 24 * MIB));
    store.put("x", &bytes[..]).unwrap();
    for (seed, part) in bytes.chunks_mut(128 << 10).enumerate() {
        part[..64 << 10].copy_from_slice(&random_bytes(seed as u64 + 2, 64 << 10));
    }
    let report = put(&PutOptions::new(), &store, "x", "x", &bytes);
    assert!(report.shared_bytes >= 12 << 20, "{report:?}");
}

#[test]
fn text_is_shared_between_characters_and_validated() {
    let store = Scratch::new();
    let old: String = (0..150_000).map(|line| format!("é{line}日本\n")).collect();
    let new = old.replace("é70000", "è70000").replace("é140000日", "é140000旧語");
    let mut text = PutOptions::new();
    text.text();
    for base in [&text, &PutOptions::new()] {
        base.put(&store, "old", old.as_bytes(), drop).unwrap();
        let work = work_of(&store, || put(&text, &store, "new", "old", new.as_bytes()));
        assert!(work.bytes_written < 128 << 10, "{work:?}");
        let stored = Text::try_from(&store.blob("new").unwrap().unwrap()).unwrap();
        assert_eq!(stored.char_len(), new.chars().count() as u64);
    }
    let cut = new.len() - 2;
    let spoiled = [new.as_bytes(), b"\xFF", new.as_bytes()].concat();
    for bytes in [&new.as_bytes()[..cut], &spoiled] {
        let plain = text.put(&store, "new", bytes, drop).unwrap_err();
        let error = text.put_version(&store, "new", "new", bytes, drop).unwrap_err();
        assert_eq!((error.sqlstate(), error.to_string()), ("22021", plain.to_string()));
    }
}

#[test]
fn equal_bytes_that_are_other_characters_are_not_shared_as_text() {
    let (store, mut rng) = (Scratch::new(), Rng::with_seed(1));
    let old: Vec<u8> = (0..600_000).map(|_| rng.u8(0x4E..0x9F)).collect();
    let mut utf16 = PutOptions::new();
    utf16.charset("UTF-16LE").unwrap().put(&store, "x", &old[..], drop).unwrap();
    put(&utf16, &store, "x", "x", &old[1..old.len() - 1]);
}

#[test]
fn a_new_version_heals_a_damaged_base() {
    let bytes: String = (0..300_000).map(|line| format!("é{line}\n")).collect();
    for is_text in [false, true] {
        let (store, mut options) = (Scratch::new(), PutOptions::new());
        if is_text {
            options.text();
        }
        options.put(&store, "x", bytes.as_bytes(), drop).unwrap();
        let file = std::fs::OpenOptions::new().write(true).open(store.path()).unwrap();
        file.write_all_at(b"rot", 1_200_000).unwrap();
        assert!(!store.check().unwrap().is_clean());
        let report = put(&options, &store, "x", "x", bytes.as_bytes());
        assert!((1..MIB as u64).contains(&new_bytes(report)), "{report:?}");
        assert_clean(&store);
    }
}

#[test]
fn only_the_blob_itself_may_be_a_missing_base() {
    let (store, mut options) = (Scratch::new(), PutOptions::new());
    assert_eq!(put(&options, &store, "x", "x", b"first").shared_bytes, 0);
    let refusal = |options: &PutOptions, base| {
        options.put_version(&store, "x", base, &b"second"[..], drop).unwrap_err().kind()
    };
    assert_eq!(refusal(&options, "y"), ErrorKind::NotFound);
    assert_eq!(refusal(options.append(true), "x"), ErrorKind::InvalidInput);
    assert_eq!(refusal(options.append(false).zstd(), "x"), ErrorKind::InvalidInput);
    assert_eq!(store.get("x").unwrap().to_vec().unwrap(), b"first");
}

#[test]
fn an_import_shares_with_the_blob_that_it_replaces() {
    let (store, mut bytes) = (Scratch::new(), random_bytes(1, 8 * MIB));
    store.put("x", &bytes[..]).unwrap();
    change_ten_places(&mut bytes, &mut Rng::with_seed(2));
    let work = work_of(&store, || {
        let mut importer = ImportOptions::new().importer(&store, drop).unwrap();
        importer.add("x", Incoming::new(b"x", &bytes[..], bytes.len() as u64)).unwrap();
        importer.finish().unwrap();
    });
    assert!(work.bytes_written < 512 << 10, "{work:?}");
    assert!(store.get("x").unwrap().equals(bytes).unwrap());
}

#[test]
fn a_version_of_a_compressed_blob_is_compressed_and_shares_its_blocks() {
    let lines: String = (0..600_000).map(|line| format!("{line} all is well\n")).collect();
    let (store, mut bytes) = (Scratch::new(), lines.into_bytes());
    let lz4 = ValueSettings::new().with_compression(Compression::Lz4);
    store.set("x", Blob::new(&bytes[..]).with_settings(lz4)).unwrap();
    change_ten_places(&mut bytes, &mut Rng::with_seed(2));
    let work = work_of(&store, || put(&PutOptions::new(), &store, "y", "x", &bytes));
    assert!(work.bytes_written < 700 << 10, "{work:?}");
    assert_eq!(store.blob("y").unwrap().unwrap().settings().compression(), Compression::Lz4);
    let report = put(PutOptions::new().settings(ValueSettings::PLAIN), &store, "y", "x", &bytes);
    let stored_bytes = store.blob("y").unwrap().unwrap().stored_bytes().unwrap();
    assert_eq!((report.shared_bytes, stored_bytes), (0, report.bytes));
}
