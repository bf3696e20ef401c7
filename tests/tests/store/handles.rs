//! Several handles on one file, with the calls to its disk and its locks watched.

use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use fastrand::Rng;
use lobstore::simulation::{FileLocks, LockMode};
use lobstore::{ErrorKind, OpenOptions, Storage, Store};
use lobstore_tests::simulation::{Machine, Process, scheduler};
use lobstore_tests::{assert_clean, random_bytes};
use parking_lot::Mutex;

#[derive(Clone, Copy, PartialEq)]
enum Call {
    Sync,
    Lock,
}

/// A process whose syncs and lock calls first go to `watch`.
struct Watched {
    process: Arc<Process>,
    watch: Box<dyn Fn(Call) + Send + Sync>,
}

fn open_watched(machine: &Machine, watch: impl Fn(Call) + Send + Sync + 'static) -> Store {
    let watched = Arc::new(Watched { process: machine.start_process(), watch: Box::new(watch) });
    OpenOptions::new().open_simulated(watched.clone(), watched, "watched").unwrap()
}

fn on_a_machine(test: fn(Machine)) {
    scheduler::run(0, move || test(Machine::new(Rng::with_seed(0))));
}

fn open(machine: &Machine) -> Store {
    machine.start_process().open(&mut OpenOptions::new()).unwrap()
}

impl Storage for Watched {
    fn size(&self) -> io::Result<u64> {
        self.process.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.process.read_at(offset, buffer)
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.process.write_at(offset, bytes)
    }

    fn set_size(&self, size_bytes: u64) -> io::Result<()> {
        self.process.set_size(size_bytes)
    }

    fn sync(&self) -> io::Result<()> {
        (self.watch)(Call::Sync);
        self.process.sync()
    }
}

impl FileLocks for Watched {
    fn set(&self, mode: LockMode, range: Range<u64>) -> io::Result<bool> {
        (self.watch)(Call::Lock);
        self.process.set(mode, range)
    }

    fn find(&self, range: Range<u64>) -> io::Result<Option<Range<u64>>> {
        (self.watch)(Call::Lock);
        self.process.find(range)
    }
}

#[test]
fn a_reader_sees_a_commit_only_once_it_is_synced_and_never_waits_for_that() {
    on_a_machine(|machine| {
        open(&machine).set("a", "old").unwrap();
        let (reader, seen) = (open(&machine), Arc::new(Mutex::new(Vec::new())));
        let (watcher, noted) = (reader.clone(), seen.clone());
        let writer = open_watched(&machine, move |call| {
            noted
                .lock()
                .extend((call == Call::Sync).then(|| watcher.get("a").unwrap().to_vec().unwrap()));
        });
        writer.set("a", "new").unwrap();
        assert_eq!(*seen.lock(), [b"old"; 2]);
        assert_eq!(reader.get("a").unwrap().to_vec().unwrap(), b"new");
    });
}

#[test]
fn the_lock_calls_of_a_commit_do_not_grow_with_the_pins_of_other_handles() {
    on_a_machine(|machine| {
        let (reader, count) = (open(&machine), Arc::new(AtomicU64::new(0)));
        let counter = count.clone();
        let writer = open_watched(&machine, move |_| _ = counter.fetch_add(1, SeqCst));
        let commit = |step: u64| writer.set("a", random_bytes(step, 5000)).unwrap();
        let pin = |step| (commit(step), reader.snapshot().unwrap()).1;
        let snapshots: Vec<_> = (0..300).map(pin).collect();
        count.store(0, SeqCst);
        (0..10).for_each(commit);
        assert!(count.load(SeqCst) <= 10 * 12, "{count:?}");
        for (step, snapshot) in snapshots.into_iter().enumerate() {
            assert!(snapshot.get("a").unwrap().equals(random_bytes(step as u64, 5000)).unwrap());
        }
        commit(0);
        let file_bytes = assert_clean(&reader).file_bytes;
        writer.set("b", random_bytes(0, 2 << 20)).unwrap();
        assert_eq!(assert_clean(&reader).file_bytes, file_bytes, "their pages are used again");
    });
}

#[test]
fn threads_wait_for_the_writers_lock_side_by_side() {
    on_a_machine(|machine| {
        let (holder, timeout) = (open(&machine), Duration::from_millis(100));
        holder.begin().unwrap();
        let store = machine.start_process().open(OpenOptions::new().busy_timeout(timeout)).unwrap();
        let started = scheduler::now();
        let waiters = [(); 4].map(|()| store.clone()).map(|store| {
            scheduler::spawn(move || assert_eq!(store.begin().unwrap_err().kind(), ErrorKind::Busy))
        });
        waiters.into_iter().for_each(scheduler::TaskId::join);
        assert!((timeout..timeout * 2).contains(&(scheduler::now() - started)));
    });
}

#[test]
fn a_delete_finds_the_reserve_among_free_pages_that_were_never_written() {
    on_a_machine(|machine| {
        let store = open(&machine);
        // Each long put leases pointer pages ahead of need, and leaves some as holes in the file.
        (0..5).for_each(|seed| store.set(seed.to_string(), random_bytes(seed, 9 << 20)).unwrap());
        drop(store);
        for seed in 0..5 {
            machine.set_free_blocks(Some(0));
            assert!(open(&machine).delete(seed.to_string()).unwrap());
        }
        machine.set_free_blocks(Some(0));
        assert!(open(&machine).compact().unwrap().file_bytes_after < 1 << 20);
    });
}
