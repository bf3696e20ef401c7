//! One seed: a few rounds on one file. In each, processes come and go while things go wrong, and
//! then the store is opened again and held against all that they were told.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;
use lobstore::sql::Session;
use lobstore::{BlobId, OpenOptions, Store};
use lobstore_tests::simulation::scheduler::{self, TaskId, pause, spawn};
use lobstore_tests::simulation::{Hazards, Machine, Mishaps};
use parking_lot::Mutex;

use crate::actor::{Actor, Handle, has_cause, timed};
use crate::history::{Call, Claim, assert_explained};
use crate::model::{Key, State, Value};
use crate::operations::{CHECK, CREATE_TABLE, Mix, assert_sound, read_everything, woven};

const ROUND_COUNT: usize = 2;

/// How often each operation succeeded, and each mishap happened.
pub type Tally = BTreeMap<&'static str, u64>;

/// Runs a seed, and returns the hash of its trace and its tally. It panics at a broken promise.
pub fn simulate(seed: u64) -> (u64, Tally) {
    let mut rng = Rng::with_seed(seed);
    let tally = Arc::<Mutex<Tally>>::default();
    let (machine, mix) = (Machine::new(rng.fork()), Mix::random(&mut rng));
    let world =
        World { machine, mix, calls: Arc::default(), tally: tally.clone(), ids: Arc::default() };
    let trace = scheduler::run(rng.u64(..), move || {
        let mut state = world.create(&mut rng);
        for _ in 0..ROUND_COUNT {
            world.run_processes(&mut rng);
            state = world.judge(&state);
            if rng.bool() {
                world.delete_on_full_disk(&mut state, &mut rng);
            }
        }
        world.count("loss of power", world.machine.power_loss_count());
    });
    (trace, std::mem::take(&mut tally.lock()))
}

#[derive(Clone)]
struct World {
    machine: Machine,
    mix: Mix,
    calls: Arc<Mutex<Vec<Call>>>,
    tally: Arc<Mutex<Tally>>,
    ids: Arc<Mutex<BTreeSet<BlobId>>>,
}

#[derive(Clone, Copy)]
struct Role {
    may_write: bool,
    is_shared: bool,
    has_rival: bool,
}

impl World {
    fn count(&self, what: &'static str, count: u64) {
        *self.tally.lock().entry(what).or_default() += count;
    }

    fn open(&self, is_read_only: bool) -> Store {
        self.machine.start_process().open(OpenOptions::new().read_only(is_read_only)).unwrap()
    }

    fn create(&self, rng: &mut Rng) -> State {
        let store = self.open(false);
        Session::new(&store).execute(CREATE_TABLE).unwrap();
        let (mut state, mut transaction) = (State::new(), store.begin().unwrap());
        for key in Key::blobs().skip(2) {
            let is_text = rng.u8(..3) == 0;
            let value = Value::random(rng, is_text);
            transaction.set(key.name().as_str(), value.to_blob()).unwrap();
            state.insert(key, value);
        }
        if rng.u8(..4) == 0 {
            let (key, (locator, value)) = (Key::Blob(0), woven(&store, rng).unwrap());
            transaction.set(key.name().as_str(), locator).unwrap();
            state.insert(key, value);
        }
        transaction.commit().unwrap();
        state
    }

    fn run_processes(&self, rng: &mut Rng) {
        let mut sometimes = |rounds: u8, one_in: u32| match rng.u8(..rounds) {
            0 => one_in << rng.u32(..3),
            _ => 0,
        };
        self.machine.set_hazards(Hazards {
            failed_call: sometimes(4, 40),
            failed_sync: sometimes(3, 4),
            kill: sometimes(4, 100),
            power_loss: sometimes(4, 200),
        });
        self.machine.set_free_blocks((rng.u8(..4) == 0).then(|| rng.usize(..40)));

        let (sharer_count, reader_count) =
            (rng.choice([0, 0, 1, 2, 3, 3]).unwrap(), rng.usize(..=2));
        let writer_count = sharer_count.max(1) + usize::from(rng.u8(..4) == 0);
        let start = |index| {
            let role = Role {
                may_write: index < writer_count,
                is_shared: index < sharer_count,
                has_rival: writer_count > 1,
            };
            let (world, mut rng) = (self.clone(), rng.fork());
            spawn(move || (0..rng.usize(1..=2)).for_each(|_| world.run_process(role, &mut rng)))
        };
        let tasks: Vec<TaskId> = (0..writer_count + reader_count).map(start).collect();
        tasks.into_iter().for_each(TaskId::join);

        self.machine.set_hazards(Hazards::default());
        self.machine.set_free_blocks(None);
        if rng.bool() {
            self.machine.lose_power();
        }
    }

    /// Opens the store, works on it with a few threads, and closes it.
    fn run_process(&self, Role { may_write, is_shared, has_rival }: Role, rng: &mut Rng) {
        pause(1 << rng.u32(..13));
        let process = self.machine.start_process();
        let timeout = Duration::from_millis(1 << rng.u32(..12));
        let store = match process
            .open(OpenOptions::new().read_only(!may_write).shared(is_shared).busy_timeout(timeout))
        {
            Ok(store) => store,
            Err(error) => {
                let has_cause = has_cause(&error, Mishaps::default(), process.mishaps(), has_rival);
                return assert!(has_cause, "opening: {error:?}");
            }
        };
        let ((held, stopped_at), calls) = (Default::default(), self.calls.clone());
        let handle = Arc::new(Handle {
            store,
            process: process.clone(),
            held,
            calls,
            has_rival,
            stopped_at,
            ids: self.ids.clone(),
        });
        Actor::new(&handle, rng.fork()).perform(&CHECK);
        let thread_count =
            rng.usize(1..=if may_write && !(is_shared && has_rival) { 4 } else { 2 });
        let start = |_| {
            let (world, actor) = (self.clone(), Actor::new(&handle, rng.fork()));
            spawn(move || world.run_thread(actor, may_write))
        };
        let threads: Vec<TaskId> = (0..thread_count).map(start).collect();
        threads.into_iter().for_each(TaskId::join);
        drop(handle);

        let mishaps = process.mishaps();
        self.count("failed call", mishaps.failed_calls - mishaps.failed_syncs);
        self.count("failed sync", mishaps.failed_syncs);
        self.count("full disk", mishaps.full_calls);
        self.count("sharing writer", is_shared.into());
        self.count("death", mishaps.is_dead.into());
    }

    fn run_thread(&self, mut actor: Actor, may_write: bool) {
        for _ in 0..actor.rng.usize(2..=6) {
            if actor.handle.process.mishaps().is_dead {
                return;
            }
            // Without pauses, reads would end before the first commit, and writers would keep step.
            if !may_write || actor.rng.u8(..3) == 0 {
                pause(1 << actor.rng.u32(..12));
            }
            let operation = self.mix.choose(&mut actor.rng, may_write);
            let has_succeeded = actor.perform(operation);
            self.count(operation.name, has_succeeded.into());
        }
    }

    /// Whatever went before, a delete needs no free block when nothing holds the reserve.
    fn delete_on_full_disk(&self, state: &mut State, rng: &mut Rng) {
        let keys: Vec<Key> = Key::blobs().filter(|key| state.contains_key(key)).collect();
        let Some(key) = rng.choice(keys) else { return };
        self.machine.set_free_blocks(Some(0));
        let store =
            self.machine.start_process().open(OpenOptions::new().shared(rng.bool())).unwrap();
        assert!(store.delete(key.name().as_str()).expect("a delete on a full disk"));
        state.remove(&key);
        self.count("delete on a full disk", 1);
    }

    /// Checks the round that began at `initial`, and returns the state in which it ended.
    fn judge(&self, initial: &State) -> State {
        let report = self.open(true).check().unwrap();
        assert_sound(&report);
        self.count("pointer page", report.stats.pages.pointer);
        let store = self.open(false);
        // A commit in doubt is settled once there is a writer again.
        store.begin().unwrap();
        assert!(self.ids.lock().iter().all(|id| store.contains(*id).unwrap()), "an id is lost");
        let (entries, span) = timed(|| read_everything(&store).unwrap());
        let last: State =
            entries.into_iter().filter_map(|(key, value)| Some((key, value?))).collect();
        let (description, expected) = (format!("{last:?}"), last.clone());
        let effect = Box::new(move |state: &mut State| *state == expected);
        let mut calls = std::mem::take(&mut *self.calls.lock());
        calls.push(Call { claim: Claim::Last, span, effect, description });
        assert_explained(initial, calls);
        last
    }
}
