//! Matches that straddle pages, extents, pointer pages and the shares of threads.

use std::fs::OpenOptions;
use std::io::{Read, Seek, SeekFrom, Write};

use lobstore::{Bits, Charset, ErrorKind, Locator, Pattern, ReadMode, Text};
use lobstore_tests::{SMALL_PAGE, Scratch, on_both_read_paths, shared_value};

use crate::shelf::all;

const SHARE_BYTES: u64 = 4 << 20;
const NEEDLE: &str = "néedle";

/// Dots, with `NEEDLE` across every page boundary at a different one of its bytes each time.
fn straddling(length_bytes: usize) -> (Vec<u8>, Vec<u64>) {
    let mut bytes = vec![b'.'; length_bytes];
    let boundaries = (0..length_bytes).step_by(SMALL_PAGE as usize).enumerate().skip(1);
    let starts: Vec<_> = boundaries.map(|(index, at)| at - 1 - index % 11 % 6).collect();
    for start in &starts {
        bytes[*start..][..NEEDLE.len()].copy_from_slice(NEEDLE.as_bytes());
    }
    (bytes, starts.into_iter().map(|start| start as u64).collect())
}

#[test]
fn a_match_is_found_across_every_page_of_a_level_2_blob() {
    let (bytes, starts) = straddling(26 << 20);
    on_both_read_paths(|store| {
        let mut transaction = store.begin().unwrap();
        transaction.put("value", &bytes[..]).unwrap();
        assert_eq!(all(transaction.get("value").unwrap().matches(NEEDLE)), starts);
        transaction.commit().unwrap();
        let blob = store.blob("value").unwrap().unwrap();
        assert_eq!(blob.level(), 2);
        assert_eq!(all(blob.data().matches(NEEDLE)), starts);
        assert_eq!(all(blob.data().matches_ignoring_case("NéEDLE")), starts);

        let count =
            |extra| Pattern::new(&("%n__ed_e".repeat(starts.len() + extra) + "%")[..], None);
        assert!(blob.data().like(&count(0).unwrap()).unwrap());
        assert!(!blob.data().like(&count(1).unwrap()).unwrap());
    });
}

#[test]
fn a_match_is_found_across_the_shares_of_threads() {
    let store = Scratch::small(ReadMode::Mapped);
    let dots = shared_value(&store, "dots", &[b'.'; 1 << 16], 3 * SHARE_BYTES);
    let pattern = Pattern::new("%n__ed_e%", None).unwrap();
    for boundary in [SHARE_BYTES, 2 * SHARE_BYTES] {
        for start in [7, 6, 5, 1, 0].map(|before| boundary - before) {
            let value = dots.splice(start..start + 7, NEEDLE).unwrap();
            assert_eq!(all(value.matches(NEEDLE)), [start]);
            assert!(value.like(&pattern).unwrap());
            assert!(Text::decode(&value, Charset::UTF8).unwrap().containing("NÉEDLE").unwrap());
        }
    }
    let value =
        Bits::from_bytes(dots.splice(SHARE_BYTES - 3..SHARE_BYTES, NEEDLE).unwrap()).unwrap();
    let needle = Bits::from_bytes(NEEDLE).unwrap().slice(3..50);
    assert_eq!(value.position(&needle).unwrap(), Some((SHARE_BYTES - 3) * 8 + 3));
}

#[test]
fn the_lowest_match_wins_though_a_later_thread_is_quicker() {
    let store = Scratch::small(ReadMode::Mapped);
    let dots = shared_value(&store, "dots", &[b'.'; 1 << 16], 2 * SHARE_BYTES - 7);
    let value = dots.concat(NEEDLE.repeat(100_000).as_str()).unwrap();
    assert_eq!(value.position(NEEDLE).unwrap(), Some(dots.len()));
    let expected = (0..100_000).map(|index| dots.len() + index * 7);
    assert!(value.matches(NEEDLE).map(Result::unwrap).eq(expected));
}

/// Sets the first byte of the first long run of `#` in the store's file.
fn overwriter_of_hashes(store: &Scratch) -> impl Fn(u8) {
    let place = std::fs::read(store.path()).unwrap().windows(64).position(|run| run == [b'#'; 64]);
    move |byte| {
        let mut file = OpenOptions::new().write(true).open(store.path()).unwrap();
        file.seek(SeekFrom::Start(place.unwrap() as u64)).unwrap();
        file.write_all(&[byte]).unwrap();
    }
}

#[test]
fn a_scan_that_has_gone_far_still_stops_at_a_damaged_page() {
    let sound_bytes = 2 * SHARE_BYTES as usize + (3 << 20);
    let mut bytes = vec![b'.'; 4 * SHARE_BYTES as usize];
    bytes[sound_bytes..][..64].fill(b'#');
    on_both_read_paths(|store| {
        store.put("value", &bytes[..]).unwrap();
        let overwrite = overwriter_of_hashes(store);
        overwrite(b'!');
        let (value, mut read) = (store.get("value").unwrap(), Vec::new());
        assert_eq!(value.position("!").unwrap_err().kind(), ErrorKind::Damaged);
        value.reader().read_to_end(&mut read).unwrap_err();
        assert!(read == bytes[..sound_bytes], "{} bytes came before the error", read.len());
        overwrite(b'#');
    });
}

#[test]
fn damage_hides_only_the_matches_behind_it() {
    let store = Scratch::small(ReadMode::Mapped);
    let dots = shared_value(&store, "dots", &[b'.'; 1 << 16], 2 * SHARE_BYTES - 7);
    store.put("damaged", &[b'#'; 1 << 16][..]).unwrap();
    let overwrite = overwriter_of_hashes(&store);
    overwrite(b'!');
    let damaged = store.get("damaged").unwrap();
    for before in [Locator::default(), dots] {
        let value =
            before.concat(NEEDLE).unwrap().concat(&damaged).unwrap().concat(NEEDLE).unwrap();
        assert_eq!(value.position(NEEDLE).unwrap(), Some(before.len()));
        let outcomes: Vec<_> =
            value.matches(NEEDLE).map(|at| at.map_err(|error| error.kind())).collect();
        assert_eq!(outcomes, [Ok(before.len()), Err(ErrorKind::Damaged)]);
        assert_eq!(value.position("absent").unwrap_err().kind(), ErrorKind::Damaged);
    }
    overwrite(b'#');
}
