//! Compressed and indexed values, read in place.

use lobstore::{Blob, Regex, Store, SyncOptions, ValueSettings};
use lobstore_tests::s3::Server;
use lobstore_tests::{Scratch, assert_clean, codecs, log_bytes};

const MIB: usize = 1 << 20;
const NEEDLE: &str = "Quartz Jukebox 4711";

/// A store whose one blob, `log`, has the needle at `at`.
fn upload(settings: ValueSettings, length: usize, at: usize) -> (Server, Vec<u8>) {
    let (server, store) = (Server::start(), Scratch::new());
    let mut log = log_bytes(1, MIB).repeat(length / MIB);
    log[at..at + NEEDLE.len()].copy_from_slice(NEEDLE.as_bytes());
    store.set("log", Blob::new(&log[..]).with_settings(settings)).unwrap();
    server.upload(&store, "a.lob").unwrap();
    (server, log)
}

#[test]
fn a_compressed_value_is_fetched_as_it_is_stored() {
    for settings in codecs() {
        let (server, log) = upload(settings, 16 * MIB, 0);
        let value = || server.open("a.lob").unwrap().get("log").unwrap();
        let file_bytes = server.file_of("a.lob").metadata().unwrap().len();
        let whole = server.traffic_of(|| assert!(value().to_vec().unwrap() == log));
        assert!(whole.fetched_bytes <= file_bytes * 11 / 10 && whole.requests <= 60, "{whole:?}");
        for at in [0, 9 * MIB - 2000, 16 * MIB - 4096] {
            let read = || value().slice(at as u64..at as u64 + 4096).to_vec().unwrap();
            let slice = server.traffic_of(|| assert!(read() == log[at..at + 4096]));
            assert!(slice.fetched_bytes <= MIB as u64 / 2 && slice.requests <= 8, "{slice:?}");
        }
        let (remote, copy) = (server.open("a.lob").unwrap(), Store::in_memory().unwrap());
        remote.sync_to(&copy, &SyncOptions::new(), |_, _| {}).unwrap();
        assert_eq!(assert_clean(&copy).stored_bytes, assert_clean(&remote).stored_bytes);
    }
}

#[test]
fn an_indexed_search_for_a_rare_needle_fetches_a_tenth_at_most() {
    let ([lz4, zstd], at) = (codecs(), 25 * MIB - 7);
    for settings in [ValueSettings::new(), lz4, zstd] {
        let (server, log) = upload(settings.with_index(true), 32 * MIB, at);
        let value = || server.open("a.lob").unwrap().get("log").unwrap();
        let regex = Regex::new(r"Quartz Jukebox \d+").unwrap();
        let searches: [&dyn Fn() -> bool; 4] = [
            &|| value().position(NEEDLE).unwrap() == Some(at as u64),
            &|| value().position("no such words at all").unwrap().is_none(),
            &|| value().matches(NEEDLE).map(Result::unwrap).eq([at as u64]),
            &|| regex.is_match(value()).unwrap(),
        ];
        for (number, search) in searches.into_iter().enumerate() {
            let traffic = server.traffic_of(|| assert!(search(), "search {number}"));
            println!("{settings:?}, search {number}: {traffic:?}");
            assert!(traffic.fetched_bytes <= log.len() as u64 / 10, "search {number}: {traffic:?}");
        }
        assert_clean(&server.open("a.lob").unwrap());
    }
}
