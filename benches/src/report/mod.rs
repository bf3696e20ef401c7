//! Results: keeping them by group, and rendering them.

mod chart;
mod row;
mod setup;
mod summary;
mod table;
mod unit;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

pub use row::{Against, Row, Target};
pub use setup::describe_setup;
pub use table::heading;
pub use unit::{Unit, count_text, size_text};

const PAGE: &str = "benchmarks.md";
const CHART: &str = "benchmarks.svg";
const START_MARK: &str = "<!-- results: start -->";
const END_MARK: &str = "<!-- results: end -->";

/// The rows of one run of one group.
#[derive(Serialize, Deserialize)]
pub struct Section {
    pub name: String,
    pub title: String,
    /// The hardware and the versions.
    pub setup: String,
    pub rows: Vec<Row>,
}

impl Section {
    fn path(results: &Path, name: &str) -> PathBuf {
        results.join(name).with_extension("json")
    }

    pub fn save(&self, results: &Path) -> Result<()> {
        Ok(fs::write(Self::path(results, &self.name), serde_json::to_vec_pretty(self)?)?)
    }

    pub fn load(results: &Path, name: &str) -> Result<Option<Self>> {
        let path = Self::path(results, name);
        let read = || anyhow::Ok(serde_json::from_slice(&fs::read(&path)?)?);
        let section = path.exists().then(read).transpose();
        section.with_context(|| format!("cannot read {}; run that group again", path.display()))
    }
}

/// Writes every row, with its target, and the chart into `folder`.
pub fn write(sections: &[Section], folder: &Path) -> Result<()> {
    write_between("", &table::render(sections), "", sections, folder)
}

/// Writes the summary and the chart into `docs`, whose page keeps what it has outside its marks.
pub fn publish(sections: &[Section], docs: &Path) -> Result<()> {
    anyhow::ensure!(!sections.is_empty(), "there are no results to publish; run a group first");
    let page = fs::read_to_string(docs.join(PAGE))?;
    let missing = |mark| format!("docs/{PAGE} lacks the line {mark}");
    let (before, rest) = page.split_once(START_MARK).with_context(|| missing(START_MARK))?;
    let (_, after) = rest.split_once(END_MARK).with_context(|| missing(END_MARK))?;
    let (before, after) = (format!("{before}{START_MARK}\n\n"), format!("\n{END_MARK}{after}"));
    write_between(&before, &summary::render(sections), &after, sections, docs)
}

fn write_between(
    before: &str,
    table: &str,
    after: &str,
    sections: &[Section],
    folder: &Path,
) -> Result<()> {
    let picture = format!("![Times of lobstore and its peers]({CHART})");
    fs::write(folder.join(PAGE), format!("{before}{picture}\n\n{table}{after}"))?;
    Ok(fs::write(folder.join(CHART), chart::render(sections))?)
}
