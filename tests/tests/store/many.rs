//! Many values at once: large transactions, many look-ups, and batched reads.

use std::os::unix::fs::FileExt;

use lobstore::{ErrorKind, ReadMode};
use lobstore_tests::{Scratch, on_both_read_paths, random_bytes};

#[test]
fn a_transaction_too_large_for_memory_reads_lists_deletes_and_conflicts_like_any_other() {
    let store = Scratch::new();
    let value = |n: u64| random_bytes(n, if n.is_multiple_of(100) { 20_000 } else { 3500 });
    // Not in the order of the keys.
    let key = |n: u64| format!("{:05}", n * 7919 % 12_000);
    let (mut transaction, mut rival) = (store.begin().unwrap(), store.begin().unwrap());
    for each in [&mut transaction, &mut rival] {
        (0..12_000).for_each(|n| each.set(key(n), value(n)).unwrap());
    }
    let (savepoint, kept) = (transaction.savepoint(), transaction.get(key(100)).unwrap());
    while let Some(entry) = transaction.list("0").next() {
        assert!(transaction.delete(entry.unwrap().0).unwrap());
    }
    assert_eq!(transaction.list("").rev().count(), 2000);
    transaction.rollback_to(&savepoint).unwrap();
    transaction.rename(key(0), "renamed").unwrap();
    transaction.commit().unwrap();
    assert_eq!(rival.commit().unwrap_err().kind(), ErrorKind::Conflict);

    assert!(
        kept.equals(value(100)).unwrap() && store.get("renamed").unwrap().equals(value(0)).unwrap()
    );
    let values = store.read_many((0..12_000).map(key)).unwrap();
    assert_eq!(values[0].as_ref().unwrap_err().kind(), ErrorKind::NotFound);
    assert!((1..12_000).all(|n| *values[n as usize].as_ref().unwrap() == value(n)));
}

#[test]
fn a_leaf_that_rots_after_it_was_verified_gives_no_wrong_answer() {
    on_both_read_paths(|store| {
        let (key, value) = (|n: u64| format!("key {n:04}"), |n| random_bytes(n, 100));
        store.update(|all| (0..5000).try_for_each(|n| all.set(key(n), value(n)))).unwrap();
        let snapshot = store.snapshot().unwrap();
        assert!((0..5000).all(|n| snapshot.get(key(n)).unwrap().to_vec().unwrap() == value(n)));

        let (bytes, file) = (
            std::fs::read(store.path()).unwrap(),
            std::fs::File::options().write(true).open(store.path()).unwrap(),
        );
        let page = bytes
            .chunks(4096)
            .position(|page| page.windows(100).any(|part| part == value(4000)))
            .unwrap();
        let mut spared_count = 0;
        for offset in (page * 4096..).take(4096).step_by(13) {
            file.write_all_at(&[bytes[offset] ^ 1], offset as u64).unwrap();
            match snapshot.get(key(4000)) {
                Ok(found) => {
                    spared_count +=
                        usize::from(found.to_vec().map(|got| assert_eq!(got, value(4000))).is_ok())
                }
                Err(error) => assert_eq!(error.kind(), ErrorKind::Damaged),
            }
            assert_eq!(snapshot.get("key 4000 absent").unwrap_err().kind(), ErrorKind::Damaged);
            file.write_all_at(&[bytes[offset]], offset as u64).unwrap();
        }
        assert!((250..310).contains(&spared_count), "{spared_count}");
    });
}

#[test]
fn a_batch_gives_each_name_its_own_outcome_in_the_order_asked() {
    let store = Scratch::small(ReadMode::Mapped);
    let value = |n: u64| random_bytes(n, (n * n * 1000) as usize);
    (0..30).for_each(|n| store.set(n.to_string(), value(n)).unwrap());
    let mut transaction = store.begin().unwrap();
    transaction.set("7", value(40)).unwrap();
    let asked = [29, 7, 0, 31, 29, 12];
    let values = transaction.read_many(asked.map(|n| n.to_string()));
    let expected = [Some(29), Some(40), Some(0), None, Some(29), Some(12)].map(|n| n.map(value));
    assert!(values.into_iter().map(Result::ok).eq(expected));
}
