//! What a writer was told and when, and so what a crash at any moment may leave.

use lobstore::Store;
use lobstore_tests::simulation::SimulatedDisk;

use crate::workload::{Model, Workload, contents, is_same_model};

/// Times are counts of the disk's events.
struct Attempt {
    began_at: usize,
    /// `None` if the outcome was never known.
    acknowledged_at: Option<usize>,
    model: Model,
}

pub struct History {
    prefix: &'static str,
    attempts: Vec<Attempt>,
}

impl History {
    pub fn starting_from(workload: &Workload) -> Self {
        let first =
            Attempt { began_at: 0, acknowledged_at: Some(0), model: workload.model.clone() };
        Self { prefix: workload.prefix, attempts: vec![first] }
    }

    /// Takes and records the next step. A failure comes with the model that the step aimed at.
    pub fn step(
        &mut self,
        workload: &mut Workload,
        store: &Store,
        disk: &SimulatedDisk,
    ) -> Result<(), (lobstore::Error, Model)> {
        let (began_at, (step, model)) = (disk.event_count(), workload.plan());
        match workload.take(store, &step) {
            Ok(()) => {
                workload.model = model.clone();
                // A step that commits nothing promises nothing about a commit in doubt before it.
                let acknowledged_at = step.is_commit().then(|| disk.event_count());
                self.attempts.push(Attempt { began_at, acknowledged_at, model });
                Ok(())
            }
            Err(error) => {
                if error.kind() == lobstore::ErrorKind::OutcomeUnknown {
                    let model = model.clone();
                    self.attempts.push(Attempt { began_at, acknowledged_at: None, model });
                }
                Err((error, model))
            }
        }
    }

    /// Takes `step_count` steps that must succeed.
    pub fn steps(
        &mut self,
        workload: &mut Workload,
        store: &Store,
        disk: &SimulatedDisk,
        step_count: usize,
    ) {
        for _ in 0..step_count {
            self.step(workload, store, disk).map_err(|(error, _)| error).unwrap();
        }
    }

    /// The history of a writer that was killed at `time`.
    pub fn until(&self, time: usize) -> Self {
        let begun = self.attempts.iter().filter(|attempt| attempt.began_at <= time);
        let attempts = begun.map(|attempt| Attempt {
            began_at: attempt.began_at,
            acknowledged_at: attempt.acknowledged_at.filter(|at| *at <= time),
            model: attempt.model.clone(),
        });
        Self { prefix: self.prefix, attempts: attempts.collect() }
    }

    /// The model that `store` holds, if that is the last acknowledged by `time` or one in flight.
    pub fn judge(&self, store: &Store, time: usize) -> Result<Model, String> {
        let is_acknowledged =
            |attempt: &Attempt| attempt.acknowledged_at.is_some_and(|at| at <= time);
        let last = self.attempts.iter().rposition(is_acknowledged).unwrap();
        let in_flight = self.attempts[last + 1..].iter().filter(|attempt| attempt.began_at < time);
        let found = contents(store, self.prefix).map_err(|error| error.to_string())?;
        for attempt in [&self.attempts[last]].into_iter().chain(in_flight) {
            if is_same_model(&found, &attempt.model).map_err(|error| error.to_string())? {
                return Ok(attempt.model.clone());
            }
        }
        Err(format!("the store holds neither step {last} nor one in flight"))
    }
}

/// Opens a crash image and judges it. Returns the first writer's model.
pub fn judge_image(image: Vec<u8>, histories: &[History], time: usize) -> Result<Model, String> {
    let store = SimulatedDisk::holding(image).open().map_err(|error| error.to_string())?;
    let report = store.check().map_err(|error| error.to_string())?;
    let (pages, file_pages) = (report.stats.pages, report.stats.file_bytes.div_ceil(4096));
    // A store whose creation was cut short counts a second root that is not there yet.
    if !report.is_clean() || pages.lost > 0 || pages.total() != file_pages.max(2) {
        return Err(format!("fsck is not clean: {report:?}"));
    }
    let models = histories.iter().map(|history| history.judge(&store, time));
    Ok(models.collect::<Result<Vec<_>, _>>()?.swap_remove(0))
}

/// Cuts the power after each of `times`, which rise. Returns the count of images.
pub fn crash_at(
    times: impl Iterator<Item = usize>,
    disk: &SimulatedDisk,
    histories: &[History],
    seed: u64,
) -> u64 {
    let mut replay = disk.power_loss(seed);
    let crash = |time| {
        let verdict = judge_image(replay.image_after(time), histories, time);
        verdict.unwrap_or_else(|fault| panic!("after event {time}: {fault}"));
        1
    };
    times.map(crash).sum()
}
