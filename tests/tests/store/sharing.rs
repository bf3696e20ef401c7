//! Handles that share a file. Each has locks of its own, as a process has.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;

use lobstore::{ErrorKind, OpenOptions, Store};
use lobstore_tests::{Scratch, assert_clean, random_bytes, work_of};

fn share(path: &Path) -> Store {
    OpenOptions::new()
        .shared(true)
        .busy_timeout(std::time::Duration::from_secs(600))
        .open(path)
        .unwrap()
}

fn shared() -> Scratch {
    Scratch::with_options(OpenOptions::new().shared(true))
}

#[test]
fn the_first_committer_wins_and_ids_rise_from_handle_to_handle() {
    let first = shared();
    let second = share(&first.path());
    let (mut early, mut late) = (first.begin().unwrap(), second.begin().unwrap());
    let ids = [early.insert("a").unwrap(), late.insert("b").unwrap(), early.insert("c").unwrap()];
    assert_eq!(ids.map(u64::from), [1, 2, 3]);
    early.set("same", "early").unwrap();
    late.set("same", "late").unwrap();
    early.commit().unwrap();
    assert!(!late.contains(ids[0]).unwrap());
    assert_eq!(late.commit().unwrap_err().kind(), ErrorKind::Conflict);
    let mut last = ids[2];
    for store in [&second, &*first, &*first, &second, &*first] {
        let id = store.update(|transaction| transaction.insert("more")).unwrap();
        assert!(std::mem::replace(&mut last, id) < id);
        second.set(id, "any handle may write to it").unwrap();
    }
}

#[test]
fn handles_churn_compact_and_insert_side_by_side() {
    let store = shared();
    let value =
        |seed: u8| [vec![seed], random_bytes(seed.into(), usize::from(seed) * 1500)].concat();
    let churn = |seed| {
        let (store, mut rng) = (share(&store.path()), fastrand::Rng::with_seed(seed));
        let step = |_| {
            store.put(rng.u8(..20).to_string(), &value(rng.u8(..))[..]).unwrap();
            store.append("log", &[seed as u8]).unwrap();
            if rng.u8(..10) == 0 {
                store.compact().unwrap();
                assert!(store.check().unwrap().is_clean());
            }
            store.update(|transaction| transaction.insert("")).unwrap()
        };
        (0..30).map(step).collect::<Vec<_>>()
    };
    let ids: BTreeSet<_> = thread::scope(|scope| {
        let threads = [0, 1, 2, 3].map(|seed| scope.spawn(move || churn(seed)));
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    assert_eq!((ids.len(), store.get("log").unwrap().len()), (120, 120));
    for entry in store.list_range("0"..":").unwrap() {
        let bytes = entry.unwrap().1.data().to_vec().unwrap();
        assert!(bytes == value(bytes[0]));
    }
}

#[test]
fn a_long_change_finishes_beside_the_quick_appends_of_another_handle() {
    let (store, is_done) = (shared(), AtomicBool::new(false));
    let bytes = random_bytes(1, 8 << 20);
    store.set("log", "").unwrap();
    thread::scope(|scope| {
        let quick = scope.spawn(|| {
            let other = share(&store.path());
            (0..20_000)
                .take_while(|_| !is_done.load(SeqCst))
                .map(|_| other.append("log", "x").unwrap())
                .count()
        });
        while store.get("log").unwrap().is_empty() {
            thread::yield_now();
        }
        let work = work_of(&store, || store.append("log", &bytes[..]).unwrap());
        is_done.store(true, SeqCst);
        let count = quick.join().unwrap();
        assert!(count < 20_000 && work.bytes_written < 10 << 20, "{work:?}");
        assert_eq!(store.get("log").unwrap().len(), (bytes.len() + count) as u64);
    });
}

#[test]
fn an_idle_handle_pins_nothing_and_an_abandoned_upload_is_cut_off() {
    let store = shared();
    let other = share(&store.path());
    other.set("a", random_bytes(1, 1 << 20)).unwrap();
    store.delete("a").unwrap();
    assert_eq!(assert_clean(&store).pages.pinned, 0);
    let mut upload = other.writer().unwrap();
    upload.write_all(&vec![1; 9 << 20]).unwrap();
    assert!(store.file_bytes() > 6 << 20);
    drop(upload);
    assert!(store.file_bytes() < 2 << 20);
}

#[test]
#[cfg(target_os = "linux")]
fn a_large_transaction_in_a_file_full_of_holes_takes_few_locks() {
    use std::os::unix::fs::MetadataExt;
    let store = shared();
    let fill = |prefix: &str| {
        let mut transaction = store.begin().unwrap();
        (0..6000).for_each(|n| transaction.set(format!("{prefix}{n}"), vec![1; 8192]).unwrap());
        transaction
    };
    fill("old").commit().unwrap();
    store
        .update(|all| (0..3000).try_for_each(|n| all.delete(format!("old{}", 2 * n)).map(drop)))
        .unwrap();
    let transaction = fill("new");
    let inode = format!(":{} ", store.path().metadata().unwrap().ino());
    let lock_count = || std::fs::read_to_string("/proc/locks").unwrap().matches(&inode).count();
    assert!((100..600).contains(&lock_count()), "{}", lock_count());
    transaction.commit().unwrap();
    assert!(lock_count() <= 4, "{}", lock_count());
}

#[test]
fn a_change_of_many_names_finishes_beside_a_handle_that_keeps_setting_one() {
    let (store, is_done) = (shared(), AtomicBool::new(false));
    thread::scope(|scope| {
        let quick = scope.spawn(|| {
            let other = share(&store.path());
            (0..20_000)
                .take_while(|_| !is_done.load(SeqCst))
                .map(|_| other.set("0", "x").unwrap())
                .count()
        });
        while !store.contains("0").unwrap() {
            thread::yield_now();
        }
        let mut attempt_count = 0;
        let change = |transaction: &mut lobstore::Transaction| {
            attempt_count += 1;
            // Long enough for the other to commit, if it is let.
            thread::sleep(std::time::Duration::from_millis(30));
            (0..100).try_for_each(|n| transaction.set(n.to_string(), "all"))
        };
        store.update(change).unwrap();
        is_done.store(true, SeqCst);
        assert!(quick.join().unwrap() < 20_000 && attempt_count < 10, "{attempt_count}");
    });
}
