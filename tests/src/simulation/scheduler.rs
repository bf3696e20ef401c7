//! Tasks that share one thread, in an order and on a clock that come from a seed.
//!
//! A task gives way only at the engine's locks and at calls to the simulated kernel. There it may
//! also stall for long, as a thread does that has lost its core: most races need that. Each
//! seed makes a few places in the source slow, so that narrow windows are hit as often as wide ones.

use std::cell::RefCell;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::panic::{AssertUnwindSafe, Location, catch_unwind, resume_unwind};
use std::time::Duration;

use fastrand::Rng;
use generator::{Generator, Gn};
use lobstore::simulation::{Scheduler, set_scheduler};

const STACK_WORDS: usize = 64 << 10;
/// A run that takes more has a call that never finishes.
const MAX_STEPS: u64 = 3_000_000;
const STEP: Duration = Duration::from_micros(1);

/// When a task is worth running again.
#[derive(Clone, Copy, Default)]
struct Wake {
    /// Once the count of steps is past this, since another task may have changed something.
    after_step: Option<u64>,
    at: Option<Duration>,
}

impl Wake {
    const AT_ONCE: Self = Self { after_step: None, at: Some(Duration::ZERO) };
}

struct Task {
    /// `None` while it runs, and once it has ended.
    body: Option<Generator<'static, (), ()>>,
    wake: Wake,
    has_ended: bool,
}

struct Run {
    rng: Rng,
    tasks: Vec<Task>,
    running: usize,
    step_count: u64,
    now: Duration,
    steps_per_switch: u32,
    steps_per_stall: u32,
    /// Chooses the slow places.
    salt: u64,
    trace: DefaultHasher,
}

thread_local! {
    static RUN: RefCell<Option<Run>> = const { RefCell::new(None) };
}

fn with_run<T>(action: impl FnOnce(&mut Run) -> T) -> T {
    RUN.with_borrow_mut(|run| action(run.as_mut().expect("this thread runs a simulation")))
}

/// Runs `main` and the tasks that it spawns, and returns a hash of all that they did and when.
/// It panics if one of them does, if they deadlock, or if they go on without end.
pub fn run(seed: u64, main: impl FnOnce() + Send + 'static) -> u64 {
    let mut rng = Rng::with_seed(seed);
    // The engine draws a new store's id from the thread's generator.
    fastrand::seed(rng.u64(..));
    RUN.set(Some(Run {
        steps_per_switch: 1 << rng.u32(..5),
        steps_per_stall: 32 << rng.u32(..6),
        salt: rng.u64(..),
        rng,
        tasks: Vec::new(),
        running: 0,
        step_count: 0,
        now: Duration::ZERO,
        trace: DefaultHasher::new(),
    }));
    set_scheduler(Some(&Seeded));
    spawn(main);
    let outcome = catch_unwind(AssertUnwindSafe(|| while run_next() {}));
    set_scheduler(None);
    let run = RUN.take().unwrap();
    if let Err(panic) = outcome {
        // The other tasks hold locks, so unwinding them would block.
        std::mem::forget(run);
        resume_unwind(panic);
    }
    run.trace.finish()
}

/// False once every task has ended.
fn run_next() -> bool {
    let Some((index, mut body)) = with_run(Run::choose) else { return false };
    body.resume();
    with_run(|run| match body.is_done() {
        true => (run.tasks[index].has_ended, run.step_count) = (true, run.step_count + 1),
        false => run.tasks[index].body = Some(body),
    });
    true
}

impl Run {
    fn choose(&mut self) -> Option<(usize, Generator<'static, (), ()>)> {
        let live = || self.tasks.iter().enumerate().filter(|(_, task)| !task.has_ended);
        live().next()?;
        let due = |now: Duration| {
            let step_count = self.step_count;
            live().filter(move |(_, Task { wake, .. })| {
                wake.after_step.is_some_and(|step| step < step_count)
                    || wake.at.is_some_and(|at| at <= now)
            })
        };
        if due(self.now).next().is_none() {
            let next = live().filter_map(|(_, task)| task.wake.at).min();
            self.now = next.expect("deadlock: every task waits for another");
        }
        self.running = due(self.now).nth(self.rng.usize(..due(self.now).count()))?.0;
        (self.running, self.step_count).hash(&mut self.trace);
        Some((self.running, self.tasks[self.running].body.take()?))
    }
}

fn suspend(wake: Wake) {
    with_run(|run| run.tasks[run.running].wake = wake);
    #[expect(
        deprecated,
        reason = "its successor needs a handle that the engine cannot pass along"
    )]
    generator::yield_with(());
}

struct Seeded;

impl Scheduler for Seeded {
    fn switch(&self, place: &Location<'_>) {
        // A task that has failed goes straight to its end.
        if std::thread::panicking() {
            return;
        }
        let wake = with_run(|run| {
            (run.step_count, run.now) = (run.step_count + 1, run.now + STEP);
            assert!(run.step_count < MAX_STEPS, "a call never finishes");
            let place = u64::from(place.line()) << 16 | place.file().len() as u64;
            let is_slow = Rng::with_seed(run.salt ^ place).u8(..8) == 0;
            if run.rng.u32(..if is_slow { 3 } else { run.steps_per_stall }) == 0 {
                let at = run.now + STEP * (1 << run.rng.u32(..15));
                return Some(Wake { after_step: None, at: Some(at) });
            }
            (run.rng.u32(..run.steps_per_switch) == 0).then_some(Wake::AT_ONCE)
        });
        if let Some(wake) = wake {
            suspend(wake);
        }
    }

    fn wait(&self, is_ready: &mut dyn FnMut() -> bool, deadline: Option<Duration>) -> bool {
        if is_ready() {
            return true;
        }
        // What this task did since its last step may be what another waits for.
        with_run(|run| run.step_count += 1);
        while deadline.is_none_or(|deadline| self.now() < deadline) {
            suspend(Wake { after_step: Some(with_run(|run| run.step_count)), at: deadline });
            if is_ready() {
                return true;
            }
        }
        false
    }

    fn now(&self) -> Duration {
        with_run(|run| run.now)
    }
}

/// A task that can be waited for.
pub struct TaskId(usize);

impl TaskId {
    /// Returns once the task has ended.
    pub fn join(self) {
        Seeded.wait(&mut || with_run(|run| run.tasks[self.0].has_ended), None);
    }
}

/// Starts a task.
pub fn spawn(body: impl FnOnce() + Send + 'static) -> TaskId {
    let body = Some(Gn::new_opt(STACK_WORDS, body));
    with_run(|run| {
        run.tasks.push(Task { body, wake: Wake::AT_ONCE, has_ended: false });
        TaskId(run.tasks.len() - 1)
    })
}

/// Lets other tasks run, or not.
#[track_caller]
pub fn switch() {
    Seeded.switch(Location::caller());
}

/// Lets other tasks run for about this many steps.
pub fn pause(step_count: u32) {
    suspend(Wake { after_step: None, at: Some(Seeded.now() + STEP * step_count) });
}

/// The simulated time since the run began.
pub fn now() -> Duration {
    Seeded.now()
}

/// A number that is greater than any that this returned before in the run.
pub fn tick() -> u64 {
    with_run(|run| {
        run.step_count += 1;
        run.step_count
    })
}

/// Makes `fact` a part of the hash that [`run`] returns.
pub fn trace(fact: impl Hash) {
    with_run(|run| fact.hash(&mut run.trace));
}
