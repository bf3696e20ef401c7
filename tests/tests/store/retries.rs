//! Calls that start over after a conflict: they finish, and write their payload once.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::thread;

use lobstore::sql::{Parameters, Session, Statement};
use lobstore::{ErrorKind, Store};
use lobstore_tests::{Scratch, random_bytes, work_of};

const BYTES: usize = 8 << 20;

/// Runs `slow` while another thread appends to "log" without pause. Returns the count of appends.
fn beside_appends(store: &Store, slow: impl FnOnce()) -> u64 {
    let (is_done, count) = (AtomicBool::new(false), AtomicU64::new(0));
    thread::scope(|scope| {
        scope.spawn(|| {
            // The limit turns a call that never finishes into a failure.
            while !is_done.load(SeqCst) && count.fetch_add(1, SeqCst) < 20_000 {
                store.append("log", "x").unwrap();
            }
        });
        while count.load(SeqCst) < 3 {
            thread::yield_now();
        }
        slow();
        is_done.store(true, SeqCst);
    });
    assert!(count.load(SeqCst) < 20_000, "it finished only once it was alone");
    count.into_inner()
}

#[test]
fn long_edits_finish_beside_quick_ones_and_write_their_payload_once() {
    let bytes = random_bytes(1, BYTES);
    let append = Statement::prepare("UPDATE blobs SET data = data || ? WHERE key = 'log'").unwrap();
    let edits: [&dyn Fn(&Store); 4] = [
        &|store| store.append("log", &bytes[..]).unwrap(),
        &|store| store.insert_at("log", 1, &bytes[..]).unwrap(),
        &|store| store.update(|transaction| transaction.append("log", &bytes[..])).unwrap(),
        &|store| {
            drop(Session::new(store).run(&append, &Parameters::new().push(bytes.clone())).unwrap())
        },
    ];
    for edit in edits {
        let (store, mut append_count) = (Scratch::new(), 0);
        let work = work_of(&store, || append_count = beside_appends(&store, || edit(&store)));
        assert!(work.bytes_written < BYTES as u64 * 5 / 4 + append_count * 50_000, "{work:?}");
        let log = store.get("log").unwrap();
        assert_eq!(log.len(), BYTES as u64 + append_count);
        assert!(log.position(&bytes[..]).unwrap().is_some());
    }
}

#[test]
fn a_retry_shares_only_what_is_equal() {
    let (store, mut attempt) = (Scratch::new(), 0);
    let (same, differing) = (random_bytes(0, BYTES), |attempt| random_bytes(attempt, 1 << 20));
    let work = work_of(&store, || {
        store.update(|transaction| {
            attempt += 1;
            transaction.set("differing", differing(attempt))?;
            transaction.set("same", &same[..])?;
            if attempt < 5 { store.set("same", "in the way") } else { Ok(()) }
        })
    });
    assert!(work.bytes_written < (BYTES + (6 << 20)) as u64, "{work:?}");
    assert!(store.get("differing").unwrap().equals(differing(5)).unwrap());
    assert!(store.get("same").unwrap().equals(same).unwrap());
}

#[test]
fn a_slow_change_finishes_although_it_picks_other_names_each_time() {
    let (store, mut attempt) = (Scratch::new(), 0);
    store.set("log", "").unwrap();
    beside_appends(&store, || {
        let change = |transaction: &mut lobstore::Transaction| {
            attempt += 1;
            transaction.require_unchanged_under("lo");
            transaction.set(format!("attempt {attempt}"), random_bytes(attempt, BYTES))
        };
        store.update(change).unwrap();
    });
    assert_eq!(store.list("attempt").unwrap().count(), 1);
}

#[test]
fn a_declared_read_conflicts_with_a_set_a_delete_and_a_new_key_and_with_nothing_else() {
    let cases =
        [("a/1", true, true), ("a/2", false, true), ("a", false, false), ("b", false, false)];
    for (key, hits_name, hits_prefix) in cases {
        for (deletes, writes) in [(false, false), (false, true), (true, true)] {
            let store = Store::in_memory().unwrap();
            store.set(if deletes { key } else { "a/1" }, "old").unwrap();
            let mut readers = [store.begin().unwrap(), store.begin().unwrap()];
            readers[0].require_unchanged("a/1");
            readers[1].require_unchanged_under("a/");
            if deletes {
                assert!(store.delete(key).unwrap())
            } else {
                store.set(key, "new").unwrap()
            }
            for (mut reader, conflicts) in readers.into_iter().zip([hits_name, hits_prefix]) {
                if writes {
                    reader.insert("derived from the read").unwrap();
                }
                let expected = conflicts.then_some(ErrorKind::Conflict);
                assert_eq!(reader.commit().err().map(|error| error.kind()), expected, "{key}");
            }
        }
    }
}

#[test]
fn a_savepoint_serves_again_and_only_its_own_transaction() {
    let store = Scratch::new();
    store.set("old", "kept").unwrap();
    let (mut transaction, mut other) = (store.begin().unwrap(), store.begin().unwrap());
    transaction.set("long", random_bytes(1, 100_000)).unwrap();
    let savepoint = transaction.savepoint();
    for seed in 2..4 {
        transaction.set("long", random_bytes(seed, 100_000)).unwrap();
        transaction.delete("old").unwrap();
        transaction.rollback_to(&savepoint).unwrap();
    }
    assert_eq!(other.rollback_to(&savepoint).unwrap_err().sqlstate(), "3B001");
    transaction.commit().unwrap();
    assert!(store.get("long").unwrap().equals(random_bytes(1, 100_000)).unwrap());
    assert!(store.contains("old").unwrap());
}
