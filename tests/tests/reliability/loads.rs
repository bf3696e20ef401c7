//! The pages of a transaction's small values wait to be written together, and nobody can tell.

use lobstore::{ErrorKind, Transaction};
use lobstore_tests::simulation::{ENOSPC, Fault, SimulatedDisk};
use lobstore_tests::{assert_clean, random_bytes};

fn value(number: u64) -> Vec<u8> {
    random_bytes(number, 10_000)
}

fn load(transaction: &mut Transaction, numbers: std::ops::Range<u64>) {
    for number in numbers {
        match number % 2 {
            0 => transaction.set(number.to_string(), value(number)).unwrap(),
            _ => _ = transaction.put(number.to_string(), &value(number)[..]).unwrap(),
        }
    }
}

fn assert_holds(snapshot: &lobstore::Snapshot, numbers: std::ops::Range<u64>) {
    for number in numbers {
        assert!(snapshot.get(number.to_string()).unwrap().to_vec().unwrap() == value(number));
    }
}

#[test]
fn a_load_takes_few_writes() {
    let disk = SimulatedDisk::holding(Vec::new());
    let store = disk.open().unwrap();
    let (mut transaction, before) = (store.begin().unwrap(), disk.event_count());
    load(&mut transaction, 0..1000);
    assert!(disk.event_count() - before < 20, "{}", disk.event_count() - before);
    transaction.commit().unwrap();
    assert_holds(&store.snapshot().unwrap(), 0..1000);
    assert_clean(&store);
}

#[test]
fn a_transaction_reads_lists_and_edits_what_waits() {
    let store = SimulatedDisk::holding(Vec::new()).open().unwrap();
    let mut transaction = store.begin().unwrap();
    load(&mut transaction, 0..5);
    let earlier = transaction.snapshot();
    assert_holds(&earlier, 0..5);
    load(&mut transaction, 5..8);
    let (_, last) = transaction.list("").next_back().unwrap().unwrap();
    assert!(last.data().to_vec().unwrap() == value(7));
    load(&mut transaction, 8..9);
    transaction.append("8", value(9)).unwrap();
    transaction.commit().unwrap();
    assert!(store.get("8").unwrap().to_vec().unwrap() == [value(8), value(9)].concat());
}

#[test]
fn pages_that_were_rolled_back_are_not_written_over_their_next_owner() {
    let store = SimulatedDisk::holding(Vec::new()).open().unwrap();
    let mut transaction = store.begin().unwrap();
    load(&mut transaction, 0..5);
    let savepoint = transaction.savepoint();
    load(&mut transaction, 5..20);
    transaction.rollback_to(&savepoint).unwrap();
    for number in 20..40 {
        store.set(number.to_string(), value(number)).unwrap();
    }
    transaction.commit().unwrap();
    assert_holds(&store.snapshot().unwrap(), 0..5);
    assert_holds(&store.snapshot().unwrap(), 20..40);
    assert_clean(&store);
}

#[test]
fn a_write_that_fails_is_tried_again_and_fails_the_commit_if_it_must() {
    let disk = SimulatedDisk::holding(Vec::new());
    let store = disk.open().unwrap();
    let fail = |is_lasting| {
        let after_calls = disk.call_count();
        disk.set_fault(Some(Fault { after_calls, error_number: ENOSPC, is_lasting }));
    };
    let mut transaction = store.begin().unwrap();
    load(&mut transaction, 0..5);
    fail(true);
    assert_eq!(transaction.get("4").unwrap_err().kind(), ErrorKind::Full);
    disk.set_fault(None);
    transaction.commit().unwrap();

    let mut transaction = store.begin().unwrap();
    load(&mut transaction, 5..10);
    fail(false);
    assert_eq!(transaction.commit().unwrap_err().kind(), ErrorKind::Full);
    assert_eq!(store.list("").unwrap().count(), 5);
    assert_holds(&store.snapshot().unwrap(), 0..5);
    assert_clean(&store);
}
