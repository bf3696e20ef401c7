//! Compressed stores that are released, damaged or crafted.

use lobstore::{Blob, BlobType, Charset, Compression, ErrorKind, Store};
use lobstore_format::v2::{Block, Entry, MAX_BLOCK_BYTES, Node, Record};
use lobstore_format::{Features, Root};
use lobstore_tests::simulation::SimulatedDisk;
use lobstore_tests::tampering::{exercise, mutated, quick_folder, reseal};
use lobstore_tests::{Scratch, assert_clean, campaign, codecs, log_bytes, random_bytes};

use crate::crafter::Crafter;
use crate::fixtures::{path_of, write_if_missing};

const FIXTURE: &str = "compressed.lob";

fn lines(count: u64) -> Vec<u8> {
    (0..count)
        .flat_map(|it| format!("größe {} is a square\n", it * it % 9973).into_bytes())
        .collect()
}

fn holdings() -> [(&'static str, Vec<u8>); 5] {
    [
        ("lz4", lines(4000)),
        ("zstd text", lines(7000)),
        ("in its record", lines(100)),
        ("sparse", [&b"start"[..], &vec![0; 1 << 20], b"end"].concat()),
        ("joined", [lines(4000), lines(7000)].concat()),
    ]
}

fn write_fixture(store: &Store) {
    let [lz4, zstd] = codecs();
    store.set_default_settings(lz4).unwrap();
    let mut transaction = store.begin().unwrap();
    for (key, bytes) in holdings() {
        let blob = match key {
            "zstd text" => {
                Blob::new(bytes).with_type(BlobType::text(Charset::UTF8)).with_settings(zstd)
            }
            "joined" => {
                let [first, second] = ["lz4", "zstd text"].map(|key| transaction.get(key).unwrap());
                first.concat(second).unwrap().into()
            }
            _ => bytes.into(),
        };
        transaction.set(key, blob).unwrap();
    }
    transaction.commit().unwrap();
}

#[test]
#[ignore = "writes into the source tree"]
fn write_missing_compressed_fixture() {
    write_if_missing(FIXTURE, 4096, write_fixture);
}

#[test]
fn the_fixture_reads_whole() {
    let store = Store::open_read_only(path_of(FIXTURE)).unwrap();
    for (key, bytes) in holdings() {
        assert!(store.get(key).unwrap().to_vec().unwrap() == bytes, "{key}");
    }
    assert_eq!(store.default_settings().unwrap().compression(), Compression::Lz4);
    assert!(assert_clean(&store).stored_bytes < 200_000);
}

#[test]
fn random_edits_behind_valid_checksums_cause_errors_and_nothing_worse() {
    let file = std::fs::read(path_of(FIXTURE)).unwrap();
    assert!(mutated(file.clone(), &[1]) == file && exercise(&file).is_clean);
    campaign::run("compressed files edited and resealed", 100, 100, |seed| {
        let edits = [&[1][..], &random_bytes(seed, 12)].concat();
        exercise(&mutated(file.clone(), &edits));
        1
    });
}

#[test]
fn a_changed_page_of_a_block_gets_past_its_checksum() {
    let mut file = std::fs::read(path_of(FIXTURE)).unwrap();
    // The first block of "lz4" starts here.
    file[4 * 4096..][..4096].fill(0xFF);
    reseal(&mut file);
    let damage = SimulatedDisk::holding(file).open().unwrap().check().unwrap().damage;
    assert!(
        !damage.is_empty() && damage.iter().all(|it| !it.reason.contains("checksum")),
        "{damage:?}"
    );
}

/// A store whose one blob is a block that claims `length_bytes`.
fn with_block(codec: Compression, stored: &[u8], length_bytes: usize) -> Vec<u8> {
    let (mut crafter, mut record) = (Crafter::new(), Record::default());
    let block = Block::new(codec, length_bytes as u32, 0, stored.to_vec());
    record.data.node = Node::new(0, vec![Entry::Block(block)]);
    crafter.root.required_features = Features::COMPRESSION;
    crafter.set_catalog(&[(b"\0a".to_vec(), record.encode())]);
    crafter.finish()
}

#[test]
fn a_block_that_does_not_expand_to_its_length_is_damage() {
    // Each is 100 times "a". The frames are one block that repeats a byte, and name no size.
    let lz4 = b"\x1Fa\x01\0\x4B\x50aaaaa";
    let zstd = b"\x28\xB5\x2F\xFD\0\x38\x23\x03\0a";
    let endless = [&b"\x28\xB5\x2F\xFD\0\x38"[..], &b"\x02\0\x10a".repeat(400)].concat();
    let cases: [(_, &[u8], &[usize]); 4] = [
        (Compression::Lz4, lz4, &[99, 101, MAX_BLOCK_BYTES]),
        (Compression::Zstd, zstd, &[99, 101, MAX_BLOCK_BYTES]),
        (Compression::Zstd, &endless, &[MAX_BLOCK_BYTES]),
        (Compression::Lz4, b"\x1Fa\xFF\xFF\x4B\x50aaaaa", &[100]),
    ];
    for (codec, stored, _) in &cases[..2] {
        let store = SimulatedDisk::holding(with_block(*codec, stored, 100)).open().unwrap();
        assert_eq!(store.get("a").unwrap().to_vec().unwrap(), [b'a'; 100]);
    }
    for (codec, stored, lengths) in cases {
        for file in lengths.iter().map(|length| with_block(codec, stored, *length)) {
            let verdicts = exercise(&file);
            assert!(!verdicts.reads && !verdicts.is_clean && verdicts.salvages);
            let store = SimulatedDisk::holding(file).open().unwrap();
            let error = store.get("a").unwrap().to_vec().unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Damaged);
            assert_eq!(store.check().unwrap().damage, [error.damage().unwrap().clone()]);
        }
    }
}

#[test]
fn a_bad_page_costs_its_blocks_and_salvage_keeps_the_rest_even_with_no_root() {
    let (store, log) = (Scratch::new(), log_bytes(1, 1 << 20));
    store.set("log", Blob::new(&log[..]).with_settings(codecs()[1])).unwrap();
    let mut file = std::fs::read(store.path()).unwrap();
    let middle = Root::decode(&file).unwrap().page_count as usize / 2 * 8192;
    file[middle] ^= 1;
    let folder = quick_folder();
    let [bad, new] = ["bad", "new"].map(|name| folder.path().join(name));
    std::fs::write(&bad, &file).unwrap();
    let damage = Store::open_read_only(&bad).unwrap().check().unwrap().damage;
    let ranges = Vec::from_iter(damage.into_iter().map(|damage| damage.bytes.unwrap()));
    let lost = ranges[0].start..ranges[ranges.len() - 1].end;
    assert!(lost.end - lost.start <= 3 << 16);

    file[..16384].fill(0);
    std::fs::write(&bad, &file).unwrap();
    let damaged = Store::salvage(&bad, &new).unwrap().damaged.remove(0);
    assert_eq!(damaged.lost, std::slice::from_ref(&lost));
    let mut expected = log;
    expected[lost.start as usize..lost.end as usize].fill(0);
    let saved = Store::open_read_only(&new).unwrap();
    assert!(saved.get(damaged.saved_as.unwrap()).unwrap().to_vec().unwrap() == expected);
    assert!(assert_clean(&saved).stored_bytes < 300_000);
}
