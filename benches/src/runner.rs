//! The command line of `compare`.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Result, ensure};
use clap::Parser;
use clap::builder::PossibleValuesParser;

use crate::groups::{GROUPS, Group};
use crate::harness::{Bench, Settings};
use crate::peers::System;
use crate::report::{self, Section};

const SMOKE_DIVISOR: u64 = 1000;

/// Runs the same work on lobstore and on its peers, and writes a table and a chart.
#[derive(Parser)]
#[command(name = "compare")]
pub struct Arguments {
    /// The groups to run [default: all]
    #[arg(value_parser = PossibleValuesParser::new(GROUPS.iter().map(|group| group.name)))]
    groups: Vec<String>,
    /// Where inputs are cached, stores are made and results are kept
    #[arg(long, value_name = "FOLDER", default_value = "target/bench")]
    work: PathBuf,
    /// Databases to treat as absent
    #[arg(long, value_name = "PEERS", value_delimiter = ',', value_parser = System::database)]
    skip: Vec<System>,
    /// Divide the large sizes and counts by N
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=SMOKE_DIVISOR))]
    shrink: u64,
    /// Run everything once on tiny input, in a temporary folder
    #[arg(long, conflicts_with_all = ["work", "shrink", "render", "publish"])]
    smoke: bool,
    /// Run nothing, and render the results that are kept
    #[arg(long, conflicts_with = "groups")]
    render: bool,
    /// Also rewrite the table in docs/benchmarks.md, and docs/benchmarks.svg
    #[arg(long)]
    publish: bool,
    /// Act as the worker of another run
    #[arg(long, hide = true)]
    job: Option<String>,
}

impl Arguments {
    /// Does what the command line asks.
    pub fn run(self) -> Result<()> {
        if let Some(job) = &self.job {
            return crate::work(job, || 0);
        }
        let temporary = self.smoke.then(tempfile::tempdir).transpose()?;
        let work = temporary.as_ref().map_or(&*self.work, |folder| folder.path());
        let work = std::path::absolute(work)?;
        let results = work.join("results");
        fs::create_dir_all(&results)?;

        let failed = if self.render { Vec::new() } else { self.run_groups(&work, &results)? };
        let load = |group: &Group| Section::load(&results, group.name).transpose();
        let sections = GROUPS.iter().filter_map(load).collect::<Result<Vec<_>>>()?;
        report::write(&sections, &results)?;
        ensure!(failed.is_empty(), "these groups failed: {}", failed.join(", "));
        if self.publish {
            report::publish(&sections, &Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs"))?;
        }
        if !self.smoke {
            eprintln!("The table and the chart are in {}.", results.display());
        }
        Ok(())
    }

    /// Returns the names of the groups that failed. One failure does not waste the rest of a run.
    fn run_groups(&self, work: &Path, results: &Path) -> Result<Vec<&'static str>> {
        let mut bench = Bench::new(Settings {
            work: work.to_owned(),
            divisor: if self.smoke { SMOKE_DIVISOR } else { self.shrink },
            is_smoke: self.smoke,
            skipped: self.skip.clone(),
        })?;
        let setup = report::describe_setup(&bench)?;
        let is_chosen = |name| self.groups.is_empty() || self.groups.iter().any(|own| own == name);
        let mut failed = Vec::new();
        for group in GROUPS.iter().filter(|group| is_chosen(group.name)) {
            println!("\n{}", report::heading(group.title, group.name));
            let start = Instant::now();
            let outcome = (group.run)(&mut bench);
            let section = Section {
                name: group.name.to_owned(),
                title: group.title.to_owned(),
                setup: setup.clone(),
                rows: bench.take_rows(),
            };
            match outcome {
                Ok(()) => section.save(results)?,
                Err(error) => {
                    eprintln!("Group {} failed: {error:#}", group.name);
                    failed.push(group.name);
                }
            }
            eprintln!("Group {} took {:.0?}.", group.name, start.elapsed());
        }
        Ok(failed)
    }
}
