//! The state of a run: its folders, its scale, and the rows so far.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::place::Programs;
use super::{Contender, Input, Kind, Metric, Place, Series, folder, race};
use crate::peers::System;
use crate::report::{Row, Target, Unit};

const ROUNDS: usize = 9;

pub struct Settings {
    pub work: PathBuf,
    /// Large sizes and counts are divided by this.
    pub divisor: u64,
    pub is_smoke: bool,
    pub skipped: Vec<System>,
}

pub struct Bench {
    settings: Settings,
    programs: Programs,
    inputs: PathBuf,
    stores: PathBuf,
    rows: Vec<Row>,
}

impl Bench {
    pub fn new(settings: Settings) -> Result<Self> {
        let worker = std::env::current_exe()?;
        let beside = |name| {
            let program = worker.with_file_name(name);
            let advice = "build it with `cargo build -p lobstore-tools -p lobstore-benches`";
            ensure!(program.exists(), "{} is missing; {advice}", program.display());
            Ok(program)
        };
        let (lobstore, heap_worker) = (beside("lobstore")?, beside("compare-heap")?);
        let (inputs, stores) =
            (settings.work.join("bench-inputs"), settings.work.join("bench-stores"));
        fs::create_dir_all(&inputs)?;
        fs::create_dir_all(&stores)?;
        // An interrupted run leaves its stores behind.
        folder::clear(&stores)?;
        let programs = Programs { lobstore, worker, heap_worker };
        Ok(Self { settings, programs, inputs, stores, rows: Vec::new() })
    }

    pub fn stores(&self) -> &Path {
        &self.stores
    }

    /// A large size at this run's scale.
    pub fn size(&self, full_bytes: u64) -> u64 {
        full_bytes / self.settings.divisor
    }

    /// A large count at this run's scale.
    pub fn count(&self, full: u32) -> u32 {
        (full / self.settings.divisor as u32).max(8)
    }

    pub fn input(&self, kind: Kind, length_bytes: u64) -> Result<Input> {
        Input::cached(&self.inputs, kind, length_bytes, self.settings.is_smoke)
    }

    /// The tree of files that input of this kind is made from.
    pub fn folder_of(&self, kind: Kind) -> Result<PathBuf> {
        Ok(kind.source(self.settings.is_smoke)?.0)
    }

    pub fn place(&self, system: System) -> Result<Place> {
        let is_absent = !system.is_present() || self.settings.skipped.contains(&system);
        let folder = tempfile::tempdir_in(&self.stores)?;
        Ok(Place::new(system, folder, self.programs.clone(), is_absent))
    }

    /// A place that holds `input` as its large value.
    pub fn place_with(&self, system: System, input: &Input) -> Result<Place> {
        let place = self.place(system)?;
        place.put(input).run()?;
        Ok(place)
    }

    /// Runs a race, and records the first contender's time against each of the others.
    pub fn race(
        &mut self,
        work: &str,
        contenders: impl IntoIterator<Item = Contender>,
    ) -> Result<Vec<Series>> {
        self.race_for(ROUNDS, work, contenders)
    }

    /// The same, with fewer rounds.
    pub fn race_for(
        &mut self,
        rounds: usize,
        work: &str,
        contenders: impl IntoIterator<Item = Contender>,
    ) -> Result<Vec<Series>> {
        let rounds = if self.settings.is_smoke { 1 } else { rounds };
        let all = race::run(contenders.into_iter().collect(), rounds).context(work.to_owned())?;
        for other in &all[1..] {
            self.record(all[0].versus(other, work, Metric::Time, other.contender.target));
        }
        Ok(all)
    }

    /// Runs a contender once, and records its peak memory against a limit.
    pub fn limit(
        &mut self,
        work: &str,
        metric: Metric,
        most_bytes: u64,
        run: Contender,
    ) -> Result<()> {
        let alone = self.race_for(1, work, [run])?;
        self.record(alone[0].row(work, metric, Some(Target::Below(most_bytes as f64))));
        Ok(())
    }

    /// Records the size of the first store against its payload, and against each other store.
    pub fn sizes(
        &mut self,
        work: &str,
        places: &[Place],
        payload_bytes: u64,
        target: Option<Target>,
    ) -> Result<()> {
        let own_bytes = places[0].stored_bytes()? as f64;
        let row = |target| Row::new(work, Unit::Bytes, own_bytes, target);
        self.record(row(target).against("the payload", Some(payload_bytes as f64)));
        for place in &places[1..] {
            let bytes = (!place.is_absent).then(|| place.stored_bytes()).transpose()?;
            self.record(row(None).against(&place.name, bytes.map(|bytes| bytes as f64)));
        }
        Ok(())
    }

    pub fn record(&mut self, row: Row) {
        println!("{row}");
        self.rows.push(row);
    }

    pub fn take_rows(&mut self) -> Vec<Row> {
        std::mem::take(&mut self.rows)
    }
}
