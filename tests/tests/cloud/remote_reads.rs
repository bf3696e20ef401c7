//! What reading a store in place costs, in requests and bytes.

use std::io::{self, Read};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use lobstore::{ErrorKind, OpenOptions, Store};
use lobstore_tests::{Scratch, assert_clean, random_bytes};

use lobstore_tests::s3::Server;

const MIB: u64 = 1 << 20;
const BLOB_BYTES: u64 = 256 * MIB;

#[test]
fn slices_and_scans_of_a_large_blob_fetch_little_more_than_they_read() {
    // An odd period, so that bytes from a wrong offset differ.
    let unit = random_bytes(1, 1_000_003);
    let expected = |range: std::ops::Range<u64>| -> Vec<u8> {
        range.map(|offset| unit[offset as usize % unit.len()]).collect()
    };
    let (server, store) = (Server::start(), Scratch::new());
    let mut writer = store.writer().unwrap();
    for start in (0..BLOB_BYTES).step_by(unit.len()) {
        io::copy(&mut (&unit[..]).take(BLOB_BYTES - start), &mut writer).unwrap();
    }
    store.set("large", writer.finish().unwrap()).unwrap();
    // Read-ahead past the end of the blob has something to waste.
    store.put("later", io::repeat(1).take(10 * MIB)).unwrap();
    server.upload(&store, "a.lob").unwrap();
    let open = || server.open("a.lob").unwrap();
    let large = || open().get("large").unwrap();

    for start in [0, 77 * MIB - 2000, 200 * MIB + 12_345, BLOB_BYTES - 4096] {
        let range = start..start + 4096;
        let read = || assert!(large().slice(range.clone()).to_vec().unwrap() == expected(range));
        let traffic = server.traffic_of(read);
        println!("slice: {traffic:?}");
        assert!(traffic.requests <= 8 && traffic.fetched_bytes <= MIB / 2, "{traffic:?}");
    }

    let check_scan = |name: &str, size_bytes: u64, scan: &dyn Fn()| {
        let traffic = server.traffic_of(scan);
        println!("{name}: {traffic:?}, {:.4}", traffic.fetched_bytes as f64 / size_bytes as f64);
        let allowed_bytes = size_bytes..=size_bytes * 105 / 100;
        assert!(allowed_bytes.contains(&traffic.fetched_bytes), "{name}: {traffic:?}");
        assert!(traffic.requests <= 400, "{name}: {traffic:?}");
    };
    check_scan("stream", BLOB_BYTES, &|| {
        let (mut reader, mut piece) = (large().reader(), vec![0; unit.len()]);
        for start in (0..BLOB_BYTES).step_by(unit.len()) {
            piece.truncate((BLOB_BYTES - start) as usize);
            reader.read_exact(&mut piece).unwrap();
            assert!(unit.starts_with(&piece));
        }
    });
    check_scan("search", BLOB_BYTES, &|| assert_eq!(large().position("not there").unwrap(), None));
    check_scan("fsck", BLOB_BYTES + 10 * MIB, &|| _ = assert_clean(&open()));
    // A search as it runs on a machine with many cores.
    check_scan("eight threads", BLOB_BYTES, &|| {
        let (value, next_start) = (large(), AtomicU64::new(0));
        let work = || {
            while let start @ ..BLOB_BYTES = next_start.fetch_add(4 * MIB, Relaxed) {
                let share = value.slice(start..start + 4 * MIB + 8);
                share.chunks().for_each(|chunk| drop(chunk.unwrap()));
            }
        };
        std::thread::scope(|scope| (0..8).for_each(|_| drop(scope.spawn(work))));
    });
}

#[test]
fn reads_at_random_give_the_right_bytes_at_every_page_size() {
    let (server, bytes) = (Server::start(), random_bytes(2, 3 << 20));
    let mut random = fastrand::Rng::with_seed(2);
    for page_size in [4096, 8192, 65536] {
        let store = Scratch::with_options(OpenOptions::new().page_size(page_size));
        store.put("a", &bytes[..]).unwrap();
        let name = format!("{page_size}.lob");
        server.upload(&store, &name).unwrap();
        let remote = server.open(&name).unwrap();
        for _ in 0..200 {
            let start = random.usize(..bytes.len());
            let end = bytes.len().min(start + random.usize(..200_000));
            let slice = remote.get("a").unwrap().slice(start as u64..end as u64);
            assert!(slice.to_vec().unwrap() == bytes[start..end]);
        }
        assert_clean(&remote);
        assert_eq!(remote.set("b", "x").unwrap_err().kind(), ErrorKind::ReadOnly);
    }
}

#[test]
fn many_small_blobs_share_requests() {
    let (server, store) = (Server::start(), Scratch::new());
    let mut transaction = store.begin().unwrap();
    for index in 0..1000 {
        transaction.set(format!("{index:04}"), random_bytes(index, 20_000)).unwrap();
    }
    transaction.commit().unwrap();
    server.upload(&store, "a.lob").unwrap();
    let traffic = server.traffic_of(|| {
        for (entry, index) in server.open("a.lob").unwrap().list("").unwrap().zip(0..) {
            assert!(entry.unwrap().1.data().to_vec().unwrap() == random_bytes(index, 20_000));
        }
    });
    println!("small blobs: {traffic:?}");
    assert!(traffic.requests <= 100, "{traffic:?}");
    assert!(traffic.fetched_bytes <= server.file_of("a.lob").metadata().unwrap().len());
}

#[test]
fn what_is_no_store_is_named() {
    let server = Server::start();
    server.put("empty", Vec::new());
    server.put("text", b"hello".repeat(100_000));
    let kind_of = |name| server.open(name).map(|_: Store| ()).unwrap_err().kind();
    assert_eq!(kind_of("missing"), ErrorKind::NotFound);
    assert_eq!(kind_of("empty"), ErrorKind::NotAStore);
    assert_eq!(kind_of("text"), ErrorKind::NotAStore);
}
