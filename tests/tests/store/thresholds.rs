//! Sizes one either side of every page, level and buffer threshold.

use std::io::{BufRead, Read, Seek, SeekFrom, Write};

use lobstore::{Locator, OpenOptions, ReadMode, Store};
use lobstore_format::{MAX_EXTENT_BYTES, PageSize};
use lobstore_tests::{SMALL_PAGE, Scratch, on_both_read_paths, random_bytes};

const CHUNK_BYTES: usize = 128 << 10;
const WRITE_BUFFER_BYTES: usize = 4 << 20;

fn level_of(store: &Store, bytes: &[u8]) -> u8 {
    store.writer().unwrap().finish_with(bytes).unwrap().level()
}

/// The shortest prefix of `bytes` that is stored at `level` or above.
fn first_length_at(store: &Store, level: u8, bytes: &[u8]) -> usize {
    let (mut low, mut high) = (0, bytes.len());
    while low < high {
        let middle = low.midpoint(high);
        if level_of(store, &bytes[..middle]) < level { low = middle + 1 } else { high = middle }
    }
    low
}

fn assert_reads_as(value: &Locator, bytes: &[u8]) {
    assert_eq!(value.len(), bytes.len() as u64);
    assert!(value.to_vec().unwrap() == bytes, "chunks of {} bytes", bytes.len());
    let (mut reader, mut read) = (value.reader(), Vec::new());
    reader.read_to_end(&mut read).unwrap();
    assert!(read == bytes, "reader of {} bytes", bytes.len());

    let mut rng = fastrand::Rng::with_seed(bytes.len() as u64);
    for start in [0, bytes.len().saturating_sub(1), bytes.len(), rng.usize(..=bytes.len())] {
        let back = (bytes.len() - start) as i64;
        assert_eq!(reader.seek(SeekFrom::End(-back)).unwrap(), start as u64);
        let buffered = reader.fill_buf().unwrap();
        assert!(bytes[start..].starts_with(buffered) && buffered.is_empty() == (back == 0));
        let end = bytes.len().min(start + 10_000);
        assert!(
            value.slice(start as u64..start as u64 + 10_000).to_vec().unwrap() == bytes[start..end]
        );
    }
}

fn check_thresholds(store: &Store) {
    let page_size = PageSize::new(store.page_size()).unwrap();
    let (page, room) = (page_size.bytes(), page_size.content_bytes());
    let bytes = random_bytes(1, 2 * WRITE_BUFFER_BYTES + 8);
    assert_eq!(first_length_at(store, 1, &bytes[..page]), room + 1);
    let mut thresholds = vec![1, page_size.inline_bytes(), room, page, 2 * page, page + room - 30];
    thresholds.extend([CHUNK_BYTES, MAX_EXTENT_BYTES, WRITE_BUFFER_BYTES, WRITE_BUFFER_BYTES + 4]);
    if store.page_size() == SMALL_PAGE {
        let level_two = first_length_at(store, 2, &bytes[..2 << 20]);
        assert!(level_two < 2 << 20);
        thresholds.extend([
            level_two,
            14 * MAX_EXTENT_BYTES,
            21 * MAX_EXTENT_BYTES,
            2 * WRITE_BUFFER_BYTES,
        ]);
    }
    for length in thresholds.into_iter().flat_map(|threshold| threshold - 1..=threshold + 1) {
        let bytes = &bytes[..length];
        let mut writer = store.writer().unwrap();
        bytes.chunks(100_003).for_each(|part| writer.write_all(part).unwrap());
        let written = writer.finish().unwrap();
        assert_reads_as(written.data(), bytes);

        let mut transaction = store.begin().unwrap();
        assert_eq!(transaction.put("put", bytes).unwrap(), length as u64);
        transaction.set("written", written).unwrap();
        assert_reads_as(&transaction.get("put").unwrap(), bytes);
        transaction.commit().unwrap();
        assert_reads_as(&store.get("put").unwrap(), bytes);
        assert_reads_as(&store.get("written").unwrap(), bytes);
    }
}

#[test]
fn every_threshold_round_trips_on_the_smallest_pages() {
    on_both_read_paths(|store| check_thresholds(store));
}

#[test]
fn every_threshold_round_trips_on_other_page_sizes() {
    check_thresholds(&Scratch::new());
    check_thresholds(&Scratch::with_options(OpenOptions::new().page_size(64 << 10)));
}

#[test]
fn every_threshold_round_trips_in_memory() {
    let store = OpenOptions::new().page_size(SMALL_PAGE).open_in_memory().unwrap();
    check_thresholds(&store);
    lobstore_tests::assert_clean(&store);
}

#[test]
fn a_writer_goes_on_to_level_three_and_edits_come_back_down() {
    let store = Scratch::small(ReadMode::Mapped);
    let unit = random_bytes(2, 1_000_003);
    let mut writer = store.writer().unwrap();
    (0..200).for_each(|_| writer.write_all(&unit).unwrap());
    store.set("tall", writer.finish().unwrap()).unwrap();
    assert_eq!(store.blob("tall").unwrap().unwrap().level(), 3);

    store.insert_at("tall", 150 * 1_000_003, &unit[..]).unwrap();
    let value = store.get("tall").unwrap();
    for start in (0..201).map(|index| index * 1_000_003) {
        assert!(value.slice(start..start + 1_000_003).to_vec().unwrap() == unit);
    }
    for (length, level) in [(50_000_150, 2), (1_000_003, 1), (1000, 0)] {
        store.cut("tall", ..store.get("tall").unwrap().len() - length).unwrap();
        let blob = store.blob("tall").unwrap().unwrap();
        assert_eq!((blob.len(), blob.level()), (length, level));
        assert_eq!(blob.data().slice(length - 1000..).to_vec().unwrap(), unit[unit.len() - 1000..]);
    }
}
