//! After a loss of power the store holds the last acknowledged commit or the one in flight.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use lobstore::{OpenOptions, Storage};
use lobstore_format::ROOT_BYTES;
use lobstore_tests::simulation::SimulatedDisk;
use lobstore_tests::{SMALL_PAGE, assert_clean, random_bytes};

use crate::campaign;
use crate::history::{History, crash_at, judge_image};
use crate::workload::{LEVEL_2_BYTES, LEVEL_3_BYTES, Model, Workload, put_repeated};

/// Opens or creates the store, and adds `step_count` steps to a history.
fn work_on(
    disk: &Arc<SimulatedDisk>,
    history: &mut History,
    mut work: Workload,
    step_count: usize,
) {
    history.steps(&mut work, &disk.open().unwrap(), disk, step_count);
}

fn run_on(disk: &Arc<SimulatedDisk>, work: Workload, step_count: usize) -> [History; 1] {
    let mut history = History::starting_from(&work);
    work_on(disk, &mut history, work, step_count);
    [history]
}

fn new_workload(seed: u64, model: Model) -> Workload {
    Workload::new(seed, "", model, LEVEL_2_BYTES)
}

#[test]
fn a_crash_at_any_write_or_sync_leaves_a_whole_commit() {
    campaign::run("crash images of one writer", 12, 2100, |seed| {
        let disk = SimulatedDisk::holding(Vec::new());
        let histories = run_on(&disk, new_workload(seed, Model::new()), 24);
        crash_at(0..=disk.event_count(), &disk, &histories, seed)
    });
}

#[test]
fn a_crash_during_creation_leaves_an_empty_store() {
    campaign::run("crash images of creation", 20, 200, |seed| {
        let disk = SimulatedDisk::holding(Vec::new());
        let histories = run_on(&disk, new_workload(seed, Model::new()), 1);
        crash_at(0..=disk.event_count(), &disk, &histories, seed)
    });
}

#[test]
fn a_crash_while_editing_a_level_3_blob_leaves_a_whole_commit() {
    campaign::run("crash images at level 3", 2, 100, |seed| {
        let (disk, unit) =
            (SimulatedDisk::holding(Vec::new()), random_bytes(seed, 32 << 10).into());
        let store = disk.open().unwrap();
        store.update(|to| put_repeated(to, "tall", &unit, LEVEL_3_BYTES)).unwrap();
        assert_eq!(store.blob("tall").unwrap().unwrap().level(), 3);
        let model = Model::from([("tall".into(), crate::workload::repeated(&unit, LEVEL_3_BYTES))]);
        let disk = SimulatedDisk::holding(disk.bytes());
        let histories = run_on(&disk, Workload::new(seed, "", model, LEVEL_3_BYTES), 8);
        crash_at(0..=disk.event_count(), &disk, &histories, seed)
    });
}

/// The threads' order is the scheduler's, so a seed repeats the steps and not their interleaving.
#[test]
fn a_crash_among_concurrent_writers_keeps_what_each_was_told() {
    campaign::run("crash images of three writers", 6, 600, |seed| {
        let disk = SimulatedDisk::holding(Vec::new());
        let store = disk.open().unwrap();
        let write = |prefix, seed| {
            let mut work = Workload::new(seed, prefix, Model::new(), LEVEL_2_BYTES);
            let mut history = History::starting_from(&work);
            history.steps(&mut work, &store, &disk, 8);
            history
        };
        let histories = std::thread::scope(|scope| {
            let lanes = [("a/", 0), ("b/", 1), ("c/", 2)];
            let writers =
                lanes.map(|(prefix, lane)| scope.spawn(move || write(prefix, seed * 3 + lane)));
            writers.map(|writer| writer.join().unwrap())
        });
        crash_at(0..=disk.event_count(), &disk, &histories, seed)
    });
}

#[test]
fn a_second_crash_in_the_run_after_the_first_leaves_a_whole_commit() {
    campaign::run("crash images of a second crash", 4, 1000, |seed| {
        let disk = SimulatedDisk::holding(Vec::new());
        let histories = run_on(&disk, new_workload(seed, Model::new()), 10);
        let mut replay = disk.power_loss(seed);
        let crash_again = |time: usize| {
            let image = replay.image_after(time);
            let model = judge_image(image.clone(), &histories, time).unwrap();
            let (disk, seed) = (SimulatedDisk::holding(image), seed << 16 | time as u64);
            let histories = run_on(&disk, new_workload(seed, model), 2);
            crash_at(1..=disk.event_count(), &disk, &histories, seed)
        };
        (seed as usize % 4..disk.event_count()).step_by(4).map(crash_again).sum()
    });
}

/// The next process sees a root that may not be on the disk yet, and reuses what that root freed.
#[test]
fn a_loss_of_power_after_a_killed_process_leaves_a_whole_commit() {
    campaign::run("crash images after a kill", 4, 1000, |seed| {
        let disk = SimulatedDisk::holding(Vec::new());
        let [history] = run_on(&disk, new_workload(seed, Model::new()), 10);
        let kill = |time: usize| {
            let (disk, mut history) = (disk.after_kill(time), history.until(time));
            let model = judge_image(disk.bytes(), std::slice::from_ref(&history), time).unwrap();
            let seed = seed << 16 | time as u64;
            work_on(&disk, &mut history, new_workload(seed, model), 2);
            crash_at(time + 1..=disk.event_count(), &disk, &[history], seed)
        };
        (seed as usize % 4..disk.event_count()).step_by(4).map(kill).sum()
    });
}

#[test]
fn an_interrupted_compaction_keeps_every_blob_and_their_sharing() {
    campaign::run("crash images of compaction", 3, 60, |seed| {
        let disk = SimulatedDisk::holding(Vec::new());
        let store = disk.open().unwrap();
        store.put("filler", &random_bytes(seed, 400_000)[..]).unwrap();
        let unit = random_bytes(seed, 40_000 + seed as usize % 50 * 1000).into();
        store.update(|to| put_repeated(to, "original", &unit, LEVEL_2_BYTES)).unwrap();
        store.copy("original", "copy").unwrap();
        store.delete("filler").unwrap();
        let before = assert_clean(&store);
        let value = crate::workload::repeated(&unit, LEVEL_2_BYTES);
        let model = Model::from(["original", "copy"].map(|key| (key.into(), value.clone())));
        let histories = [History::starting_from(&new_workload(seed, model))];

        let disk = SimulatedDisk::holding(disk.bytes());
        let compaction = disk.open().unwrap().compact().unwrap();
        assert!(compaction.file_bytes_after < compaction.file_bytes_before / 2, "{compaction:?}");
        let mut replay = disk.power_loss(seed);
        let crash = |time| {
            let image = replay.image_after(time);
            judge_image(image.clone(), &histories, time).unwrap();
            let after = assert_clean(&SimulatedDisk::holding(image).open().unwrap());
            assert_eq!(after.pages.payload, before.pages.payload);
            assert_eq!(after.pages.pointer, before.pages.pointer);
            1
        };
        (0..=disk.event_count()).flat_map(|time| [time; 2]).map(crash).sum()
    });
}

/// Drops the sync between a commit's pages and its root.
struct Careless {
    disk: Arc<SimulatedDisk>,
    has_just_written_root: AtomicBool,
}

impl Storage for Careless {
    fn size(&self) -> io::Result<u64> {
        self.disk.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.disk.read_at(offset, buffer)
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.has_just_written_root.store(bytes.len() == ROOT_BYTES, Relaxed);
        self.disk.write_at(offset, bytes)
    }

    fn set_size(&self, size_bytes: u64) -> io::Result<()> {
        self.disk.set_size(size_bytes)
    }

    fn sync(&self) -> io::Result<()> {
        if self.has_just_written_root.load(Relaxed) { self.disk.sync() } else { Ok(()) }
    }
}

#[test]
fn the_simulator_finds_the_loss_when_the_sync_before_the_root_is_left_out() {
    let disk = SimulatedDisk::holding(Vec::new());
    let careless = Careless { disk: disk.clone(), has_just_written_root: false.into() };
    let store =
        OpenOptions::new().page_size(SMALL_PAGE).open_storage(Arc::new(careless), "careless");
    let mut work = new_workload(0, Model::new());
    let mut histories = [History::starting_from(&work)];
    histories[0].steps(&mut work, &store.unwrap(), &disk, 24);
    let mut replay = disk.power_loss(0);
    let is_ruined =
        |time: &usize| judge_image(replay.image_after(*time), &histories, *time).is_err();
    let ruined_count = (0..=disk.event_count()).filter(is_ruined).count();
    campaign::announce(format_args!(
        "{ruined_count} images ruined by leaving out a sync, as they must be"
    ));
    assert!(ruined_count > 0);
}
