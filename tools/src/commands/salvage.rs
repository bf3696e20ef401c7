//! `lobstore salvage`

use std::path::PathBuf;

use clap::Args;
use lobstore::{DamagedBlob, Store};
use serde_json::{Value, json};

use crate::describe::{damage_json, name_json, range_json};
use crate::failure::warn;
use crate::output::Output;
use crate::printable::{self, count, size};
use crate::progress::Progress;
use crate::{Failure, Result, open};

/// The most lost ranges of one blob that the text shows.
const SHOWN_RANGES: usize = 8;

/// Write a new store with all that can be verified in a damaged one
#[derive(Args)]
#[command(after_help = "\
Example:
  lobstore salvage media.lob rescued.lob

What is left of a damaged blob gets a key under salvaged-partial/, with zeros in
its gaps. Exit status 3 means that the new store is written but may lack something.")]
pub struct Salvage {
    /// The damaged store, which is only read
    store: PathBuf,
    /// The store to write; it must not exist
    new_store: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Salvage {
    pub fn run(self) -> Result {
        crate::remote::refuse_url(&self.new_store)?;
        let report = open::as_raw_file(&self.store, |path| {
            Ok(Progress::of_call("salvage", |progress| {
                Store::salvage_with(path, &self.new_store, progress)
            })?)
        })?;
        if let Some(damage) = &report.root_damage {
            warn(format_args!("{damage}; the last commit may be missing"));
        }
        let printed =
            if self.json { Output::print_json(&report_json(&report)) } else { print(&report) };
        if report.is_complete() {
            return printed;
        }
        let (old, new) = (printable::path(&self.store), printable::path(&self.new_store));
        Err(Failure::damaged(format_args!("{old} is damaged; {new} holds what could be verified")))
    }
}

fn print(report: &lobstore::Salvage) -> Result {
    let mut output = Output::stdout()?;
    for gap in &report.catalog_gaps {
        writeln!(output, "catalog destroyed for {gap}; blobs may be missing there")?;
    }
    for blob in &report.doubtful {
        let odds = if blob.is_probably_stale { "was probably" } else { "may have been" };
        writeln!(output, "doubtful: {} {odds} deleted or rewritten", blob.name)?;
    }
    for blob in &report.damaged {
        writeln!(output, "damaged: {} {}", blob.name, loss(blob))?;
    }
    let (whole, bytes) = (count(report.whole_blobs, "whole blob"), size(report.whole_bytes));
    let (doubtful, damaged) = (report.doubtful.len(), report.damaged.len());
    writeln!(output, "salvaged {whole} of {bytes}; {doubtful} doubtful, {damaged} damaged")?;
    output.finish()
}

fn loss(blob: &DamagedBlob) -> String {
    let mut ranges: Vec<_> =
        blob.lost.iter().take(SHOWN_RANGES).map(|r| format!("{r:?}")).collect();
    if blob.lost.len() > SHOWN_RANGES {
        ranges.push(format!("and {} more (see --json)", blob.lost.len() - SHOWN_RANGES));
    }
    let lost = match blob.length_bytes {
        None => "its record".to_owned(),
        Some(_) if ranges.is_empty() => "its segment boundaries or attributes".to_owned(),
        Some(length_bytes) => format!("bytes {} of {length_bytes}", ranges.join(", ")),
    };
    match &blob.saved_as {
        Some(name) => format!("lost {lost}; the rest is in {name}"),
        None => format!("lost {lost}; nothing is left"),
    }
}

fn report_json(report: &lobstore::Salvage) -> Value {
    let gaps = report.catalog_gaps.iter().map(|gap| {
        let (from, until) = (gap.from.as_ref().map(name_json), gap.until.as_ref().map(name_json));
        json!({ "from": from, "until": until, "damage": damage_json(&gap.damage) })
    });
    let doubtful = report.doubtful.iter().map(|blob| {
        let mut json = name_json(&blob.name);
        json["probably_stale"] = blob.is_probably_stale.into();
        json
    });
    let damaged = report.damaged.iter().map(|blob| {
        let mut json = name_json(&blob.name);
        json["length"] = blob.length_bytes.into();
        json["lost"] = blob.lost.iter().map(range_json).collect();
        json["saved_as"] = blob.saved_as.as_ref().map(name_json).into();
        json
    });
    json!({
        "complete": report.is_complete(),
        "whole_blobs": report.whole_blobs,
        "whole_bytes": report.whole_bytes,
        "root_damage": report.root_damage.as_ref().map(damage_json),
        "catalog_gaps": Value::from_iter(gaps),
        "doubtful": Value::from_iter(doubtful),
        "damaged": Value::from_iter(damaged),
    })
}
