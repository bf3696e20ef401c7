//! `lobstore fsck`

use std::collections::BTreeMap;
use std::path::PathBuf;

use clap::Args;
use lobstore::{CheckReport, Damage};
use serde_json::{Value, json};

use crate::output::Output;
use crate::printable::{self, count, size};
use crate::progress::Progress;
use crate::{Failure, Opener, Result, describe};

/// The most lines of the summary for blobs, and for the store's own structure.
const SUMMARY_LINES: usize = 20;

/// Verify every page, and report what is damaged
#[derive(Args)]
#[command(after_help = "\
Example:
  lobstore fsck media.lob

It never writes, and may run beside a writer. It exits with 3 if it finds damage.")]
pub struct Fsck {
    /// The store
    store: PathBuf,
    /// Print one JSON object, with every finding
    #[arg(long)]
    json: bool,
}

impl Fsck {
    pub fn run(self, opener: &Opener) -> Result {
        let checked = opener
            .try_for_reading(&self.store)
            .and_then(|store| Progress::of_call("fsck", |progress| store.check_with(progress)));
        let has_figures = checked.is_ok();
        let report = checked.or_else(|error| {
            let mut report = CheckReport::default();
            report.damage.push(error.damage().cloned().ok_or(error)?);
            Ok::<_, lobstore::Error>(report)
        })?;
        let printed = match self.json {
            true => Output::print_json(&report_json(&report, has_figures)),
            false => print_summary(&report),
        };
        if report.is_clean() {
            return printed;
        }
        let store = printable::path(&self.store);
        Err(Failure::damaged(format_args!(
            "{store} is damaged; \"lobstore salvage {store} NEW_STORE\" keeps all that can be verified"
        )))
    }
}

/// A file that did not open has no figures.
fn report_json(report: &CheckReport, has_figures: bool) -> Value {
    let findings = report.damage.iter().map(|damage| {
        let mut json = describe::damage_json(damage);
        if let Some(Value::Object(fields)) = report.name_of(damage).map(describe::name_json) {
            fields.into_iter().for_each(|(field, value)| json[field] = value);
        }
        json
    });
    json!({
        "clean": report.is_clean(),
        "damage": Value::from_iter(findings),
        "truncated": report.is_truncated,
        "stats": has_figures.then(|| describe::stats_json(&report.stats)),
    })
}

fn print_summary(report: &CheckReport) -> Result {
    let stats = &report.stats;
    if report.is_clean() {
        let (blobs, pages) = (count(stats.blobs, "blob"), count(stats.pages.total(), "page"));
        return Output::print(format_args!(
            "clean: {blobs} of {}, {pages}",
            size(stats.blob_bytes)
        ));
    }
    let (mut by_blob, mut others) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
    for damage in &report.damage {
        match &damage.blob {
            Some(blob) => by_blob.entry(blob).or_default().push(damage),
            None => others.push(damage.to_string()),
        }
    }
    let mut output = Output::stdout()?;
    let blob_lines = by_blob.values().filter_map(|findings| blob_line(findings)).collect();
    for lines in [others, blob_lines] {
        for line in lines.iter().take(SUMMARY_LINES) {
            writeln!(output, "{}", printable::text(line.as_bytes()))?;
        }
        if lines.len() > SUMMARY_LINES {
            writeln!(output, "and {} more", lines.len() - SUMMARY_LINES)?;
        }
    }
    let findings = count(report.damage.len() as u64, "finding");
    let bound = if report.is_truncated { "more than " } else { "" };
    let blobs = count(by_blob.len() as u64, "blob");
    writeln!(output, "damaged: {bound}{findings}, {blobs} named; --json lists them")?;
    output.finish()
}

fn blob_line(findings: &[&Damage]) -> Option<String> {
    let (first, others) = findings.split_first()?;
    if others.is_empty() {
        return Some(first.to_string());
    }
    let ranges = findings.iter().filter_map(|damage| damage.bytes.as_ref());
    let lost_bytes = ranges.fold(0, |sum: u64, range| sum.saturating_add(range.end - range.start));
    let places = count(others.len() as u64, "other place");
    Some(format!("{first}, and at {places}: {} in all", size(lost_bytes)))
}
