//! What compressed values cost, and how their settings travel.

use std::io::{Read, Seek, SeekFrom, Write};

use fastrand::Rng;
use lobstore::{Blob, BlobType, Charset, Compression, Store, Text, ValueSettings};
use lobstore_format::{Features, Root};
use lobstore_tests::{Scratch, assert_clean, codecs, log_bytes, random_bytes, work_of};

const KIB: u64 = 1 << 10;

fn store_of(settings: ValueSettings) -> Scratch {
    let store = Scratch::new();
    store.set_default_settings(settings).unwrap();
    store
}

fn blob(store: &Store, key: &str) -> Blob {
    store.blob(key).unwrap().unwrap()
}

fn blob_pages(store: &Store) -> u64 {
    let pages = assert_clean(store).pages;
    pages.payload + pages.pointer
}

fn features(path: &std::path::Path) -> Features {
    Root::decode(&std::fs::read(path).unwrap()).unwrap().required_features
}

#[test]
fn blocks_lie_end_to_end_and_what_does_not_compress_is_stored_as_it_is() {
    for settings in codecs() {
        let (store, log) = (store_of(settings), log_bytes(1, 9 << 20));
        store.put("log", &log[..]).unwrap();
        assert!(store.get("log").unwrap().to_vec().unwrap() == log);
        let stored_bytes = blob(&store, "log").stored_bytes().unwrap();
        assert!(stored_bytes < log.len() as u64 / 3);
        assert_eq!(assert_clean(&store).stored_bytes, stored_bytes);
        assert!(blob_pages(&store) <= stored_bytes / (8 * KIB) + 3);
        let read = work_of(&store, || blob(&store, "log").stored_bytes().unwrap());
        assert_eq!(read.payload_pages_read, 0);

        let (store, noise) = (store_of(settings), random_bytes(1, 9 << 20));
        store.put("noise", &noise[..]).unwrap();
        assert!(store.get("noise").unwrap().to_vec().unwrap() == noise);
        assert!(blob_pages(&store) <= (9 << 20) / (8 * KIB) + 1);
    }
}

#[test]
fn a_value_that_fits_its_record_once_compressed_lives_there() {
    for settings in codecs() {
        let store = store_of(settings);
        for value in
            [log_bytes(1, 3000), log_bytes(1, 9000), b"ab".repeat(150_000), vec![0; 1 << 20]]
        {
            store.put("put", &value[..]).unwrap();
            store.set("set", &value[..]).unwrap();
            for key in ["put", "set"] {
                assert_eq!((blob(&store, key).level(), blob_pages(&store)), (0, 0));
                assert!(blob(&store, key).stored_bytes().unwrap() < value.len() as u64 / 2);
                assert!(store.get(key).unwrap().to_vec().unwrap() == value);
            }
        }
    }
}

#[test]
fn a_slice_reads_and_an_insert_writes_little_at_any_size() {
    for settings in codecs() {
        let store = store_of(settings);
        // It barely compresses, which makes the blocks as long as they get.
        let unit: Vec<u8> =
            random_bytes(1, 2 << 20).chunks(48).flat_map(|it| [it, &[7; 16]].concat()).collect();
        for length in [3 << 20, 1 << 30, 1 << 40] {
            lobstore_tests::shared_value(&store, "x", &unit, length);
            assert!(blob(&store, "x").stored_bytes().unwrap() < length / 8 * 7);
            for at in [0, 65_535, 65_536, length / 2 + 70_000, length - 5000] {
                let read = work_of(&store, || {
                    store.get("x").unwrap().slice(at..at + 4096).to_vec().unwrap()
                });
                assert!(read.pages_read * 8 * KIB <= 256 * KIB);
                let edit = work_of(&store, || store.insert_at("x", at, [1; 16].to_vec()).unwrap());
                assert!(
                    edit.bytes_written <= 256 * KIB,
                    "{} at {at} of {length}",
                    edit.bytes_written
                );
            }
        }
        assert_clean(&store);
    }
}

#[test]
fn many_appends_end_up_as_compact_as_one_put() {
    for settings in codecs() {
        let log = log_bytes(1, 3 << 20);
        let (whole, pieces) = (store_of(settings), store_of(settings));
        whole.put("log", &log[..]).unwrap();
        for batch in log.chunks(20_000) {
            let append = |to: &mut lobstore::Transaction| {
                batch.chunks(700).try_for_each(|it| to.append("log", it))
            };
            pieces.update(append).unwrap();
        }
        assert!(pieces.get("log").unwrap().to_vec().unwrap() == log);
        assert!(blob_pages(&pieces) <= blob_pages(&whole) * 105 / 100 + 2);
    }
}

#[test]
fn a_hundred_thousand_appended_lines_take_little_more_than_one_put() {
    let log = log_bytes(1, 9 << 20);
    let lines = Vec::from_iter(log.split_inclusive(|byte| *byte == b'\n').take(100_000));
    assert_eq!(lines.len(), 100_000);
    for settings in codecs() {
        let (whole, pieces) = (store_of(settings), store_of(settings));
        whole.put("log", &lines.concat()[..]).unwrap();
        for batch in lines.chunks(1000) {
            pieces.update(|to| batch.iter().try_for_each(|line| to.append("log", *line))).unwrap();
        }
        assert!(pieces.get("log").unwrap().equals(whole.get("log").unwrap()).unwrap());
        for store in [&whole, &pieces] {
            store.compact().unwrap();
        }
        let sizes = [pieces.file_bytes(), whole.file_bytes()];
        assert!(sizes[0] <= sizes[1] * 125 / 100, "{sizes:?}");
    }
}

#[test]
fn many_edits_do_not_decay_into_short_blocks() {
    let (store, mut rng) = (store_of(codecs()[0]), Rng::with_seed(1));
    store.put("log", &log_bytes(1, 2 << 20)[..]).unwrap();
    let fresh_pages = blob_pages(&store);
    for _ in 0..300 {
        let at = rng.u64(..1 << 20);
        store.insert_at("log", at, log_bytes(at, 3000)).unwrap();
        store.cut("log", at / 2..at / 2 + 3000).unwrap();
    }
    assert!(blob_pages(&store) <= fresh_pages * 3 / 2);
}

#[test]
fn short_reads_within_a_block_expand_it_once() {
    let (store, log) = (store_of(codecs()[1]), log_bytes(1, 1 << 20));
    store.put("log", &log[..]).unwrap();
    let mut reader = store.get("log").unwrap().reader();
    let mut read_at = |at: usize| {
        let mut bytes = [0; 10];
        reader
            .seek(SeekFrom::Start(at as u64))
            .and_then(|_| reader.read_exact(&mut bytes))
            .unwrap();
        assert_eq!(bytes, log[at..at + 10]);
    };
    assert!(work_of(&store, || read_at(60_000)).payload_pages_read > 0);
    assert_eq!(work_of(&store, || [5, 50_000, 7].map(&mut read_at)).payload_pages_read, 0);
}

#[test]
fn gaps_of_any_length_are_runs_of_zeros() {
    let store = store_of(codecs()[0]);
    let mut file = store.open_file("disk").unwrap();
    for at in [1 << 50, 1 << 30, 77] {
        file.seek(SeekFrom::Start(at)).and_then(|_| file.write_all(b"mark")).unwrap();
    }
    file.set_len(1 << 59).and_then(|()| Ok(file.flush()?)).unwrap();
    store.overwrite("disk", 1 << 40, "late").unwrap();
    store.set("converted", blob(&store, "disk").with_settings(codecs()[1])).unwrap();
    for key in ["disk", "converted"] {
        let around = |at: u64| store.get(key).unwrap().slice(at - 1..at + 5).to_vec().unwrap();
        assert_eq!([1 << 50, 77, 1 << 40].map(around), [b"\0mark\0", b"\0mark\0", b"\0late\0"]);
        assert_eq!((blob(&store, key).len(), blob_pages(&store)), (1 << 59, 0));
    }
}

#[test]
fn zeros_in_text_are_counted_and_sought_without_being_read() {
    let store = store_of(codecs()[0]);
    // The run starts and ends inside a character.
    store.set("text", Blob::new(b"a\0").with_type(BlobType::text(Charset::UTF16LE))).unwrap();
    let mut file = store.open_file("text").unwrap();
    file.set_len(1).and_then(|()| file.set_len((1 << 50) + 1)).unwrap();
    file.seek(SeekFrom::End(0)).and_then(|_| file.write_all(b"\x01z\0")).unwrap();
    file.flush().unwrap();
    let text = Text::try_from(&blob(&store, "text")).unwrap();
    assert_eq!(text.char_len(), (1 << 49) + 2);
    let end = text.slice((1 << 49) - 1..).unwrap();
    assert_eq!(end.bytes().to_vec().unwrap(), b"\0\0\0\x01z\0");
    assert_eq!(text.slice(1 << 40..(1 << 40) + 3).unwrap().bytes().to_vec().unwrap(), [0; 6]);
    assert_clean(&store);
}

#[test]
fn long_text_keeps_whole_characters_in_each_block() {
    let mut rng = Rng::with_seed(1);
    let mut chars: Vec<char> =
        (0..2_200_000).map(|_| ['a', 'é', '€', '𝄞'][rng.usize(..4)]).collect();
    // These do not compress with LZ4, so plain runs come between the blocks.
    chars[100_000..200_000].fill_with(|| rng.char('\u{4E00}'..'\u{9FFF}'));
    let string = String::from_iter(&chars);
    let (store, utf8) = (store_of(codecs()[0]), BlobType::text(Charset::UTF8));
    store
        .set("streamed", store.writer_of(utf8).unwrap().finish_with(string.as_bytes()).unwrap())
        .unwrap();
    store.put("binary", string.as_bytes()).unwrap();
    store.set("retyped", blob(&store, "binary").with_type(utf8)).unwrap();
    for key in ["streamed", "retyped"] {
        let text = Text::try_from(&blob(&store, key)).unwrap();
        assert_eq!(text.char_len(), chars.len() as u64);
        for at in [0, 26_000, 150_000, 2_000_000] {
            let part = text.slice(at as u64..at as u64 + 9).unwrap().bytes().to_vec().unwrap();
            assert_eq!(part, String::from_iter(&chars[at..at + 9]).as_bytes());
        }
        let inside = string.find('€').unwrap() as u64 + 1;
        assert_eq!(store.insert_at(key, inside, "x").unwrap_err().sqlstate(), "22021");
    }
    let malformed =
        [&string.as_bytes()[..string.floor_char_boundary(300_000)], b"\xFF", &[b'a'; 9000]]
            .concat();
    assert_eq!(
        store.writer_of(utf8).unwrap().finish_with(&malformed[..]).unwrap_err().sqlstate(),
        "22021"
    );
    assert_clean(&store);
}

#[test]
fn settings_follow_copies_edits_and_slices_and_joins_share() {
    let (store, [lz4, zstd]) = (Scratch::new(), codecs());
    let compression = |key| blob(&store, key).settings().compression();
    store.set("plain", log_bytes(1, 1 << 20)).unwrap();
    store.set("lz4", Blob::new("").with_settings(lz4)).unwrap();
    store.append("lz4", log_bytes(2, 2 << 20)).unwrap();
    store.set("zstd", blob(&store, "plain").with_settings(zstd)).unwrap();
    assert!(blob(&store, "zstd").stored_bytes().unwrap() < 300 * KIB);
    store.copy("zstd", "copy").unwrap();
    let joined = ["plain", "lz4", "zstd"].map(|key| store.get(key).unwrap());
    let joined = joined[0].concat(&joined[1]).unwrap().concat(&joined[2]).unwrap();
    assert!(work_of(&store, || store.set("joined", &joined).unwrap()).bytes_written < 128 * KIB);
    assert!(store.get("joined").unwrap().equals(&joined).unwrap());
    store.set_default_settings(zstd).unwrap();
    store.append("plain", "more").unwrap();
    let expected = [Compression::None, Compression::Zstd, Compression::Lz4];
    assert_eq!(["plain", "copy", "joined"].map(compression), expected);
    assert_clean(&store);
}

#[test]
fn only_a_commit_that_uses_compression_requires_it_and_a_backup_only_what_it_holds() {
    let (store, lz4) = (Scratch::new(), codecs()[0]);
    let temporary = store.writer_with(BlobType::BINARY, lz4).unwrap();
    let temporary = temporary.finish_with(&log_bytes(1, 1 << 20)[..]).unwrap();
    store.set("plain", log_bytes(1, 2 << 20)).unwrap();
    store.set_default_settings(ValueSettings::PLAIN).unwrap();
    assert_eq!(features(&store.path()), Features::NONE);
    store.append("plain", temporary.data()).unwrap();
    assert_eq!(features(&store.path()), Features::COMPRESSION);
    assert!(blob(&store, "plain").stored_bytes().unwrap() < 2600 * KIB);

    let backup = |name: &str| {
        let path = store.path().with_file_name(name);
        store.backup(&path).unwrap();
        (features(&path), Store::open(&path).unwrap().default_settings().unwrap().compression())
    };
    assert_eq!(backup("mixed"), (Features::COMPRESSION, Compression::None));
    store.delete("plain").unwrap();
    assert_eq!(backup("empty"), (Features::NONE, Compression::None));
    store.set_default_settings(lz4).unwrap();
    assert_eq!(backup("default"), (Features::COMPRESSION, Compression::Lz4));
    assert_eq!((store.list("").unwrap().count(), assert_clean(&store).blobs), (0, 0));
}
