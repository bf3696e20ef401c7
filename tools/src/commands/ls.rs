//! `lobstore ls`

use std::ffi::OsString;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use clap::Args;
use lobstore::{Blob, Listed, Name};

use super::sizes::short_size;
use super::subfolder::Subfolder;
use crate::failure::Casualties;
use crate::output::Output;
use crate::{Opener, Result, describe};

/// List keys in order
#[derive(Args)]
#[command(after_help = "\
Examples:
  lobstore ls media.lob photos/ -l
  lobstore ls media.lob -dH")]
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
    /// List a folder in place of the keys under it; -l and --json add up their lengths
    #[arg(short = 'd', long, conflicts_with = "ids")]
    folders: bool,
    /// As -l, with lengths such as 1.5K and 20G
    #[arg(short = 'H', long, conflicts_with = "json")]
    human: bool,
}

impl Ls {
    pub fn run(self, opener: &Opener) -> Result {
        Casualties::during(|casualties| self.list(opener, casualties))
    }

    fn list(&self, opener: &Opener, casualties: &mut Casualties) -> Result {
        let snapshot = opener.for_reading(&self.store)?.snapshot()?;
        let prefix = self.prefix.as_deref();
        let entries: Box<dyn Iterator<Item = _>> = match self.folders {
            true => Box::new(snapshot.list_folder(prefix.unwrap_or_default().as_bytes(), "/")),
            false => Box::new(
                super::listing(&snapshot, prefix, self.ids)
                    .map(|entry| entry.map(|(name, blob)| Listed::Blob(name, blob))),
            ),
        };
        let mut output = Output::stdout()?;
        let mut is_first = true;
        for entry in entries {
            let Some(listed) = casualties.survive(entry)? else { continue };
            if self.json {
                write!(output, "{}", if is_first { "[\n" } else { ",\n" })?;
            }
            match listed {
                Listed::Blob(name, blob) if self.json => {
                    output.write_json(&describe::blob_json(&name, &blob))?;
                }
                Listed::Blob(name, blob) => self.write_line(&mut output, &name, &blob)?,
                Listed::Folder(key) if self.json => {
                    output.write_json(&Subfolder::measure(&snapshot, &key, casualties)?.json())?;
                }
                Listed::Folder(key) => {
                    if self.long || self.human {
                        let folder = Subfolder::measure(&snapshot, &key, casualties)?;
                        let length = self.length(folder.length_bytes);
                        write!(output, "{length}  {}  ", folder.columns())?;
                    }
                    self.write_name(&mut output, &Name::from(&key))?;
                }
                _ => {}
            }
            is_first = false;
        }
        if self.json {
            writeln!(output, "{}", if is_first { "[]" } else { "\n]" })?;
        }
        output.finish()
    }

    fn write_line(&self, output: &mut Output, name: &Name, blob: &Blob) -> Result {
        if self.long || self.human {
            let (length, level) = (self.length(blob.len()), blob.level());
            let (modified, type_name) = (describe::modified(blob), describe::type_name(blob));
            write!(output, "{length}  {level}  {modified}  {type_name:<9}  ")?;
        }
        self.write_name(output, name)
    }

    fn length(&self, bytes: u64) -> String {
        if self.human { format!("{:>5}", short_size(bytes)) } else { format!("{bytes:>13}") }
    }

    fn write_name(&self, output: &mut Output, name: &Name) -> Result {
        output.write_all(&output.spelling(name))?;
        Ok(output.write_all(if self.null { b"\0" } else { b"\n" })?)
    }
}
