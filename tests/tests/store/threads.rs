//! Many writers in one process.

use std::io::{self, Read, Write};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, mpsc};
use std::thread;

use lobstore::{OpenOptions, ReadMode, Storage};
use lobstore_tests::{Scratch, assert_clean, random_bytes, work_of};
use parking_lot::{Mutex, RwLock};

#[test]
fn writers_readers_and_compaction_run_side_by_side() {
    let store = Scratch::small(ReadMode::Mapped);
    let is_done = AtomicBool::new(false);
    // A value's first byte seeds all the rest, so a reader can check any version.
    let value_for =
        |seed: u8| [vec![seed], random_bytes(seed.into(), usize::from(seed) * 3000)].concat();
    thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(SeqCst) {
                for item in store.list("value").unwrap() {
                    let bytes = item.unwrap().1.data().to_vec().unwrap();
                    assert!(bytes == value_for(bytes[0]));
                }
                assert!(store.check().unwrap().is_clean());
                store.compact().unwrap();
            }
        });
        let write = |writer: u8| {
            let (store, mut rng) = (&store, fastrand::Rng::with_seed(writer.into()));
            scope.spawn(move || {
                for _ in 0..40 {
                    store
                        .put(format!("value {}", rng.u8(..5)), &value_for(rng.u8(..))[..])
                        .unwrap();
                    store.append("log", &[writer; 700]).unwrap();
                    store.copy(format!("value {}", rng.u8(..5)), "value copy").ok();
                }
            })
        };
        let outcomes: Vec<_> =
            (0..6).map(write).collect::<Vec<_>>().into_iter().map(|w| w.join()).collect();
        is_done.store(true, SeqCst);
        assert!(outcomes.iter().all(Result::is_ok));
    });
    let mut log = store.get("log").unwrap().to_vec().unwrap();
    log.sort_unstable();
    assert!(
        log == (0..6).flat_map(|writer| [writer; 40 * 700]).collect::<Vec<_>>(),
        "an append was lost"
    );
}

#[test]
fn a_stalled_writer_delays_no_other() {
    let store = Scratch::new();
    let bytes = random_bytes(1, 9 << 20);
    let (input, mut feed) = io::pipe().unwrap();
    thread::scope(|scope| {
        let stalled = scope.spawn(|| store.put("slow", input).unwrap());
        feed.write_all(&bytes).unwrap();
        store.put("quick", &bytes[..]).unwrap();
        store.compact().unwrap();
        assert_eq!(assert_clean(&store).blobs, 1);
        drop(feed);
        assert_eq!(stalled.join().unwrap(), bytes.len() as u64);
    });
    assert!(store.get("slow").unwrap().to_vec().unwrap() == bytes);
}

/// Memory whose syncs wait at a gate.
struct Gated {
    bytes: Mutex<Vec<u8>>,
    gate: RwLock<()>,
    arrivals: mpsc::Sender<()>,
}

impl Storage for Gated {
    fn size(&self) -> io::Result<u64> {
        Ok(self.bytes.lock().len() as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.bytes.lock().get(offset as usize..).unwrap_or_default().read_exact(buffer)
    }

    fn write_at(&self, offset: u64, source: &[u8]) -> io::Result<()> {
        let mut bytes = self.bytes.lock();
        let mut cursor = io::Cursor::new(&mut *bytes);
        cursor.set_position(offset);
        cursor.write_all(source)
    }

    fn set_size(&self, size_bytes: u64) -> io::Result<()> {
        self.bytes.lock().resize(size_bytes as usize, 0);
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        self.arrivals.send(()).unwrap();
        drop(self.gate.read());
        Ok(())
    }
}

#[test]
fn commits_that_arrive_together_share_their_syncs_and_readers_do_not_wait() {
    let (arrivals, arrived) = mpsc::channel();
    let disk = Arc::new(Gated { bytes: Mutex::default(), gate: RwLock::default(), arrivals });
    let store = OpenOptions::new().open_storage(disk.clone(), "gated").unwrap();
    store.set("old", "value").unwrap();
    arrived.try_iter().for_each(drop);
    let work = work_of(&store, || {
        thread::scope(|scope| {
            let closed = disk.gate.write();
            scope.spawn(|| store.set("leader", "value").unwrap());
            arrived.recv().unwrap();
            assert_eq!(store.list("").unwrap().count(), 1);
            let (starts, started) = mpsc::channel();
            for index in 0..32 {
                let (mut transaction, starts) = (store.begin().unwrap(), starts.clone());
                transaction.set(index.to_string(), random_bytes(index, 10 << 10)).unwrap();
                scope.spawn(move || {
                    starts.send(()).unwrap();
                    transaction.commit().unwrap();
                });
            }
            started.iter().take(32).for_each(drop);
            drop(closed);
        });
    });
    // Two commits need 4 syncs, and 33 need 66. A thread that was slow to queue adds a few.
    assert!(work.syncs <= 22, "{work:?}");
    assert_eq!(assert_clean(&store).blobs, 34);
}
