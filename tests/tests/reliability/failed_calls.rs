//! Any call to the disk may fail, once or for good. No failure may lose or invent a commit.

use std::sync::Arc;

use lobstore::{ErrorKind, Store};
use lobstore_tests::simulation::{EIO, ENOSPC, Fault, SimulatedDisk};
use lobstore_tests::{SMALL_PAGE, assert_clean, random_bytes};

use crate::campaign;
use crate::history::{History, crash_at};
use crate::layout::Layout;
use crate::workload::{LEVEL_2_BYTES, Model, Workload, contents, is_same_model, put_repeated};

const PAGE_BYTES: usize = SMALL_PAGE as usize;
const STEP_COUNT: usize = 7;

fn assert_blames_the_disk(error: &lobstore::Error, fault: Fault) {
    let cause = if fault.error_number == ENOSPC { ErrorKind::Full } else { ErrorKind::Io };
    assert!([cause, ErrorKind::OutcomeUnknown].contains(&error.kind()), "{fault:?}: {error:?}");
}

fn holds(store: &Store, model: &Model) -> bool {
    is_same_model(&contents(store, "").unwrap(), model).unwrap()
}

/// Works until the fault shows, mends the disk, and works on. Then power fails.
fn run(seed: u64, fault: Option<Fault>) -> Arc<SimulatedDisk> {
    let disk = SimulatedDisk::holding(Vec::new());
    disk.set_fault(fault);
    let mut work = Workload::new(seed, "", Model::new(), LEVEL_2_BYTES);
    let mut history = History::starting_from(&work);
    let mut store = disk.open().unwrap_or_else(|error| {
        assert_blames_the_disk(&error, fault.unwrap());
        disk.set_fault(None);
        disk.open().unwrap()
    });
    let failure = (0..STEP_COUNT).find_map(|_| history.step(&mut work, &store, &disk).err());
    let Some(fault) = fault else { return disk };
    disk.set_fault(None);
    let failed_at = disk.event_count();
    if let Some((error, intended)) = failure {
        assert_blames_the_disk(&error, fault);
        assert!(holds(&store, &work.model), "{fault:?}: a failed step shows");
        if error.kind() == ErrorKind::OutcomeUnknown {
            assert_eq!(store.set("more", "x").unwrap_err().kind(), ErrorKind::OutcomeUnknown);
            work.release();
            drop(store);
            assert_eq!(disk.event_count(), failed_at, "{fault:?}: a failed handle wrote");
            store = disk.open().unwrap();
            if !holds(&store, &work.model) {
                work.model = intended;
            }
        }
    }
    history.steps(&mut work, &store, &disk, 2);
    assert!(holds(&store, &work.model), "{fault:?}");
    let report = store.check().unwrap();
    assert!(report.is_clean(), "{fault:?}: {report:?}");
    let stride = 9;
    let first = failed_at + fault.after_calls as usize % stride;
    crash_at((first..=disk.event_count()).step_by(stride), &disk, &[history], fault.after_calls);
    disk
}

#[test]
fn the_failure_of_any_call_loses_nothing() {
    campaign::run("runs with a failed call", 2, 600, |seed| {
        let call_count = run(seed, None).call_count();
        for after_calls in 0..call_count {
            for (error_number, is_lasting) in
                [(EIO, false), (EIO, true), (ENOSPC, false), (ENOSPC, true)]
            {
                run(seed, Some(Fault { after_calls, error_number, is_lasting }));
            }
        }
        4 * call_count
    });
}

/// A store in which the last put has failed at the sync after its root, and its handle.
fn store_with_failed_sync() -> (Arc<SimulatedDisk>, Store) {
    let run = |fault| {
        let disk = SimulatedDisk::holding(Vec::new());
        let store = disk.open().unwrap();
        store.put("value", &random_bytes(1, 40_000)[..]).unwrap();
        disk.set_fault(fault);
        let outcome = store.put("value", &random_bytes(2, 40_000)[..]);
        assert_eq!(outcome.err().map(|e| e.kind()), fault.map(|_| ErrorKind::OutcomeUnknown));
        (disk, store)
    };
    // A commit ends with that sync and the write of the second root.
    let after_calls = run(None).0.call_count() - 2;
    run(Some(Fault { after_calls, error_number: EIO, is_lasting: false }))
}

#[test]
fn after_a_failed_sync_the_handle_reads_and_never_writes() {
    let (disk, store) = store_with_failed_sync();
    let event_count = disk.event_count();
    let refusals = [
        store.set("other", "x").err(),
        store.delete("value").err(),
        store.compact().err(),
        store.begin().err(),
        store.writer().err(),
    ];
    for refusal in refusals {
        assert_eq!(refusal.unwrap().kind(), ErrorKind::OutcomeUnknown);
    }
    assert_eq!(store.get("value").unwrap().to_vec().unwrap(), random_bytes(1, 40_000));
    drop(store);
    assert_eq!(disk.event_count(), event_count);
    assert_clean(&disk.open().unwrap());
}

/// The kernel shows that root to the next handle, and no later sync would write it.
#[test]
fn a_root_whose_sync_failed_is_made_durable_before_its_freed_pages_are_reused() {
    let (disk, store) = store_with_failed_sync();
    drop(store);
    let store = disk.open().unwrap();
    let _draft = store.writer().unwrap().finish_with(&random_bytes(3, 40_000)[..]).unwrap();
    for seed in 0..32 {
        let image = disk.power_loss(seed).image_after(disk.event_count());
        assert_clean(&SimulatedDisk::holding(image).open().unwrap());
    }
}

/// A disk with one blob at level 2, and the offset of a pointer page of it.
fn disk_with_pointer_page() -> (Arc<SimulatedDisk>, Store, u64) {
    let disk = SimulatedDisk::holding(Vec::new());
    let (store, unit) = (disk.open().unwrap(), random_bytes(5, 8 * PAGE_BYTES).into());
    store.update(|all| put_repeated(all, "value", &unit, LEVEL_2_BYTES)).unwrap();
    let offset = Layout::of(&disk.bytes()).blobs["value"].pages[0].0 * PAGE_BYTES as u64;
    (disk, store, offset)
}

/// The pages that a crash after `event_count` events leaves neither in use nor free.
fn lost_after_crash(disk: &SimulatedDisk, event_count: usize) -> (Store, u64) {
    let store = SimulatedDisk::holding(disk.power_loss(0).image_after(event_count)).open().unwrap();
    let lost_count = store.stats().unwrap().pages.lost;
    (store, lost_count)
}

#[test]
fn one_failed_read_in_a_delete_leaks_no_page_even_for_a_moment() {
    let (disk, store, _) = disk_with_pointer_page();
    let first_call = disk.call_count();
    store.delete("value").unwrap();
    for after_calls in first_call..disk.call_count() {
        let (disk, store, _) = disk_with_pointer_page();
        let first_event = disk.event_count();
        disk.set_fault(Some(Fault { after_calls, error_number: EIO, is_lasting: false }));
        let _ = store.delete("value");
        for event_count in first_event..=disk.event_count() {
            assert_eq!(lost_after_crash(&disk, event_count).1, 0, "call {after_calls}");
        }
    }
}

#[test]
fn the_next_writer_makes_a_recount_that_a_crash_prevented() {
    let (disk, store, offset) = disk_with_pointer_page();
    let first_event = disk.event_count();
    disk.set_bad_sector(offset);
    assert!(store.delete("value").unwrap());
    let mut images = (first_event..disk.event_count()).map(|count| lost_after_crash(&disk, count));
    let (leaky, _) = images.find(|(_, lost_count)| *lost_count > 0).unwrap();
    leaky.set("any", "commit").unwrap();
    assert_clean(&leaky);
}

#[test]
fn a_sector_that_cannot_be_read_costs_its_own_page_only() {
    let (disk, bytes) = (SimulatedDisk::holding(Vec::new()), random_bytes(4, 100_000));
    let store = disk.open().unwrap();
    store.put("value", &bytes[..]).unwrap();
    let page = disk
        .bytes()
        .chunks(PAGE_BYTES)
        .position(|page| *page == bytes[10 * PAGE_BYTES..][..PAGE_BYTES])
        .unwrap();
    disk.set_bad_sector(page as u64 * PAGE_BYTES as u64 + 512);

    let value = store.get("value").unwrap();
    let mut read = Vec::new();
    let error = std::io::Read::read_to_end(&mut value.reader(), &mut read).unwrap_err().to_string();
    assert!(read == bytes[..10 * PAGE_BYTES], "{} bytes came before the error", read.len());
    let place = format!("blob \"value\", bytes 40960..45056: cannot read page {page} ");
    assert!(error.starts_with(&place), "{error}");
    assert!(value.slice(11 * PAGE_BYTES as u64..).to_vec().unwrap() == bytes[11 * PAGE_BYTES..]);
    let damage = store.check().unwrap().damage;
    assert_eq!((damage.len(), damage[0].page), (1, page as u64));
    drop(value);
    assert!(store.delete("value").unwrap());
    assert_clean(&store);
}
