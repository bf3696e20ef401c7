//! `lobstore ls`

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;

use clap::Args;
use lobstore::{Blob, Name};

use crate::failure::Casualties;
use crate::output::Output;
use crate::{Opener, Result, describe};

/// List keys in order
#[derive(Args)]
#[command(after_help = "\
Example:
  lobstore ls media.lob photos/ -l")]
pub struct Ls {
    /// The store
    store: PathBuf,
    /// List only the keys that start with this
    prefix: Option<OsString>,
    /// Print an array with an object for each blob
    #[arg(long, conflicts_with_all = ["long", "null"])]
    json: bool,
    /// Print the length, level, time and type before each key
    #[arg(short, long)]
    long: bool,
    /// End each key with a zero byte and not a newline
    #[arg(short = '0', long)]
    null: bool,
    /// List the blobs that have an id and no key
    #[arg(long, conflicts_with = "prefix")]
    ids: bool,
}

impl Ls {
    pub fn run(self, opener: &Opener) -> Result {
        Casualties::during(|casualties| self.list(opener, casualties))
    }

    fn list(&self, opener: &Opener, casualties: &mut Casualties) -> Result {
        let snapshot = opener.for_reading(&self.store)?.snapshot()?;
        let blobs = super::listing(&snapshot, self.prefix.as_deref(), self.ids);
        let mut output = Output::stdout()?;
        let mut is_first = true;
        for entry in blobs {
            let Some((name, blob)) = casualties.survive(entry)? else { continue };
            if self.json {
                write!(output, "{}", if is_first { "[\n" } else { ",\n" })?;
                output.write_json(&describe::blob_json(&name, &blob))?;
            } else {
                self.write_line(&mut output, &name, &blob)?;
            }
            is_first = false;
        }
        if self.json {
            writeln!(output, "{}", if is_first { "[]" } else { "\n]" })?;
        }
        output.finish()
    }

    fn write_line(&self, output: &mut Output, name: &Name, blob: &Blob) -> Result {
        if self.long {
            let (length, level) = (blob.len(), blob.level());
            let (modified, type_name) = (describe::modified(blob), describe::type_name(blob));
            write!(output, "{length:>13}  {level}  {modified}  {type_name:<9}  ")?;
        }
        output.write_all(&output.spelling(name))?;
        Ok(output.write_all(if self.null { b"\0" } else { b"\n" })?)
    }
}
