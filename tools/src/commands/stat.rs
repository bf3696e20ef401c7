//! `lobstore stat`

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use lobstore::sql::{self, TableInfo};
use lobstore::{Blob, Name, Stats, Text, ValueSettings};
use serde_json::Value;

use super::{existing, name_of};
use crate::output::Output;
use crate::printable::{self, count, size};
use crate::{Opener, Result, describe};

/// Account for every page of a store, or describe one blob
#[derive(Args)]
#[command(after_help = "\
Examples:
  lobstore stat media.lob
  lobstore stat media.lob talk.mp4 --json")]
pub struct Stat {
    /// The store
    store: PathBuf,
    /// Describe this blob
    key: Option<OsString>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Take KEY for the number of a blob id
    #[arg(long, requires = "key")]
    id: bool,
    /// Draw the map of the file's pages that a terminal gets anyway
    #[arg(long, conflicts_with_all = ["key", "json"])]
    map: bool,
}

impl Stat {
    pub fn run(self, opener: &Opener) -> Result {
        let name = self.key.as_ref().map(|key| name_of(key, self.id)).transpose()?;
        let store = opener.for_reading(&self.store)?;
        let snapshot = store.snapshot()?;
        match name {
            Some(name) => self.print_blob(&name, &existing(&snapshot, &name)?),
            None => {
                self.print_store(
                    &store.stats()?,
                    &sql::tables(&snapshot)?,
                    snapshot.default_settings()?,
                )?;
                let has_map = self.map || (!self.json && Output::stdout()?.is_terminal());
                if has_map { super::page_map::print(&store) } else { Ok(()) }
            }
        }
    }

    fn print_blob(&self, name: &Name, blob: &Blob) -> Result {
        let mut json = describe::blob_json(name, blob);
        let mut lines = vec![
            ("blob", name.to_string()),
            ("length", size(blob.len())),
            ("level", blob.level().to_string()),
            ("type", describe::type_name(blob)),
            ("version", blob.version().to_string()),
            ("modified", describe::modified(blob)),
            ("compression", blob.settings().compression().to_string()),
            (
                "indexed",
                match blob.settings().is_indexed().then(|| blob.indexed_bytes()) {
                    Some(Ok(bytes)) => format!("yes, {} of it", size(bytes)),
                    Some(Err(_)) => "yes, but the index cannot be read".to_owned(),
                    None => "no".to_owned(),
                },
            ),
            ("stored_bytes", json["stored_bytes"].as_u64().map_or("unknown".to_owned(), size)),
        ];
        let mut add = |field, value: Value| {
            lines.push((field, value.as_str().map_or_else(|| value.to_string(), str::to_owned)));
            json[field] = value;
        };
        if blob.blob_type().charset().is_some() {
            add("characters", Text::try_from(blob)?.char_len().into());
            add("collation", blob.blob_type().collation().name().into());
            add("has_bom", blob.blob_type().has_bom().into());
        }
        if let Some(segments) = blob.segment_info() {
            add("segments", segments.count.into());
            add("longest_segment", segments.longest_bytes.into());
        }
        if self.json {
            return Output::print_json(&json);
        }
        let lines = lines.iter().map(|(field, value)| format!("{field:<16}{value}"));
        Output::print(lines.collect::<Vec<_>>().join("\n"))
    }

    fn print_store(&self, stats: &Stats, tables: &[TableInfo], defaults: ValueSettings) -> Result {
        if self.json {
            let mut json = describe::stats_json(stats);
            json["indexed"] = defaults.is_indexed().into();
            json["compression"] = defaults.compression().name().into();
            json["tables"] = tables.iter().map(describe::table_json).collect();
            return Output::print_json(&json);
        }
        let mut output = Output::stdout()?;
        writeln!(output, "file              {}", size(stats.file_bytes))?;
        writeln!(output, "page size         {}", stats.page_size)?;
        writeln!(output, "commit            {}", stats.commit)?;
        writeln!(output, "blobs             {}", stats.blobs)?;
        writeln!(output, "their length      {}", size(stats.blob_bytes))?;
        writeln!(output, "saved by sharing  {}", size(stats.shared_bytes))?;
        if stats.stored_bytes < stats.blob_bytes {
            writeln!(output, "compression saves {}", size(stats.blob_bytes - stats.stored_bytes))?;
        }
        if defaults.compression() != lobstore::Compression::None {
            writeln!(output, "new values use    {}", defaults.compression())?;
        }
        if defaults.is_indexed() {
            writeln!(output, "new values get    an index, from 256 KiB on")?;
        }

        writeln!(output, "\n{:<12}{:>12}{:>18}", "use", "pages", "bytes")?;
        let classes = describe::page_classes(&stats.pages);
        for (class, pages) in classes.into_iter().chain([("total", stats.pages.total())]) {
            let bytes = pages.saturating_mul(stats.page_size.into());
            writeln!(output, "{class:<12}{pages:>12}{bytes:>18}")?;
        }

        writeln!(output, "\n{:<12}{:>12}{:>18}{:>12}", "level", "blobs", "bytes", "pages")?;
        for (level, of) in stats.levels.iter().enumerate() {
            writeln!(output, "{level:<12}{:>12}{:>18}{:>12}", of.blobs, of.bytes, of.pages)?;
        }
        tables.iter().try_for_each(|table| write_table(&mut output, table))?;
        output.finish()
    }
}

fn write_table(output: &mut Output, table: &TableInfo) -> Result {
    let (rows, blobs) = (count(table.row_count, "row"), count(table.blob_count, "blob"));
    let name = printable::text(table.name.as_bytes());
    writeln!(output, "\ntable {name}: {rows}, {blobs} of {}", size(table.blob_bytes))?;
    for column in &table.columns {
        let line = format!("{} {}", column.name, column.definition);
        writeln!(output, "  {}", printable::text(line.as_bytes()))?;
    }
    Ok(())
}
