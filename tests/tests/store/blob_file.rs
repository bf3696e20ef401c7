//! The read-write handle against a real file.

use std::io::{Read, Seek, SeekFrom, Write};

use lobstore::{Blob, BlobType, Charset, Error, ErrorKind};
use lobstore_tests::{Scratch, assert_clean, on_both_read_paths, random_bytes};

#[test]
fn it_behaves_like_a_file() {
    on_both_read_paths(|store| {
        let mut rng = fastrand::Rng::with_seed(3);
        let (mut ours, mut real) = (store.open_file("x").unwrap(), tempfile::tempfile().unwrap());
        for step in 0..600 {
            let limit = rng.choice([10, 5000, 100_000, 3 << 20]).unwrap();
            let length = rng.usize(..limit);
            match rng.u8(..20) {
                0..7 => {
                    let bytes = random_bytes(step, length);
                    ours.write_all(&bytes).unwrap();
                    real.write_all(&bytes).unwrap();
                }
                7..11 => {
                    let (mut got, mut expected) = (Vec::new(), Vec::new());
                    (&mut ours).take(length as u64).read_to_end(&mut got).unwrap();
                    (&mut real).take(length as u64).read_to_end(&mut expected).unwrap();
                    assert!(got == expected, "step {step}");
                }
                11..18 => {
                    let distance = rng.i64(-(limit as i64)..1000);
                    let targets = [
                        SeekFrom::Start(length as u64),
                        SeekFrom::Current(distance),
                        SeekFrom::End(distance),
                    ];
                    let target = rng.choice(targets).unwrap();
                    assert_eq!(ours.seek(target).ok(), real.seek(target).ok(), "step {step}");
                }
                18 => {
                    ours.set_len(length as u64).unwrap();
                    real.set_len(length as u64).unwrap();
                }
                _ => {
                    ours.flush().unwrap();
                    assert_clean(store);
                }
            }
        }
        drop(ours);
        let mut expected = Vec::new();
        real.rewind().unwrap();
        real.read_to_end(&mut expected).unwrap();
        assert!(store.get("x").unwrap().to_vec().unwrap() == expected);
    });
}

#[test]
fn a_flush_never_overwrites_another_writer() {
    let store = Scratch::new();
    let mut file = store.open_file("x").unwrap();
    file.write_all(b"mine").unwrap();
    assert!(store.blob("x").unwrap().is_none());
    file.flush().unwrap();
    file.write_all(b" again").unwrap();
    store.set("x", "theirs").unwrap();
    assert_eq!(Error::from(file.flush().unwrap_err()).kind(), ErrorKind::Conflict);
    drop(file);
    assert_eq!(store.get("x").unwrap().to_vec().unwrap(), b"theirs");
}

#[test]
fn text_may_be_malformed_between_writes_but_not_at_a_flush() {
    let store = Scratch::new();
    let text_type = BlobType::text(Charset::UTF8);
    store.set("x", Blob::new("").with_type(text_type)).unwrap();
    let text = "€".repeat(2 << 20);
    let (most, last) = text.as_bytes().split_at(text.len() - 1);
    let mut file = store.open_file("x").unwrap();
    file.write_all(most).unwrap();
    assert_eq!(Error::from(file.flush().unwrap_err()).sqlstate(), "22021");
    file.write_all(last).unwrap();
    file.flush().unwrap();
    let blob = store.blob("x").unwrap().unwrap();
    assert!(blob.blob_type() == text_type && blob.data().to_vec().unwrap() == text.as_bytes());
}

#[test]
fn text_that_is_written_in_pieces_which_cut_characters_is_written_once() {
    for (charset, unit) in
        [(Charset::UTF8, "語".as_bytes()), (Charset::UTF16LE, &[0x3D, 0xD8, 0, 0xDE, b'a', 0])]
    {
        let (store, text) = (Scratch::new(), unit.repeat((24 << 20) / unit.len()));
        store.set("text", Blob::new("").with_type(BlobType::text(charset))).unwrap();
        // Once to append, and once to overwrite.
        for _ in 0..2 {
            let work = lobstore_tests::work_of(&store, || {
                let mut file = store.open_file("text").unwrap();
                text.chunks((64 << 10) + 1).for_each(|piece| file.write_all(piece).unwrap());
                file.flush().unwrap();
            });
            assert!(work.bytes_written < text.len() as u64 * 11 / 10, "{work:?}");
            assert!(work.pages_read * 8192 < text.len() as u64 * 3 / 2, "{work:?}");
            let blob = store.blob("text").unwrap().unwrap();
            assert_eq!(blob.blob_type().charset(), Some(charset));
            assert!(blob.data().to_vec().unwrap() == text);
        }
    }
}

#[test]
fn binary_that_becomes_text_keeps_its_pages_and_is_still_validated() {
    let (store, utf8) = (Scratch::new(), BlobType::text(Charset::UTF8));
    let text = "aé語😀".repeat(300_000);
    store.set("bytes", &text).unwrap();
    let bytes = store.get("bytes").unwrap();
    let work = lobstore_tests::work_of(&store, || {
        store.set("text", Blob::new(&bytes).with_type(utf8)).unwrap()
    });
    assert!(work.bytes_written < 100_000, "{work:?}");
    let stored = lobstore::Text::try_from(&store.blob("text").unwrap().unwrap()).unwrap();
    assert_eq!(stored.char_len(), 1_200_000);
    for offset in [2, 262_144, 1_000_004, 2_999_999] {
        let spoiled = bytes.splice(offset..offset + 1, &[0xFF]).unwrap();
        store.set("spoiled", spoiled).unwrap();
        let error = store
            .set("text", Blob::new(store.get("spoiled").unwrap()).with_type(utf8))
            .unwrap_err();
        let start = text.floor_char_boundary(offset as usize);
        assert!(error.to_string().contains(&format!(" {start}")), "{error}");
    }
}
