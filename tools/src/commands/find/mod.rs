//! `lobstore find`

mod printer;

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use clap::{ArgGroup, Args, ValueEnum};
use lobstore::find::{FindOptions, Finder, Finding, Listing, Needle};
use lobstore::{Counters, ErrorKind};
use printer::{Printer, Style};
use serde_json::json;

use crate::failure::{Casualties, note};
use crate::output::Output;
use crate::progress::Progress;
use crate::{Failure, Opener, Result, printable};

/// Print KEY:OFFSET for every place where a needle occurs, or the lines that hold it
#[derive(Args)]
#[command(group(ArgGroup::new("listing").args(["count", "keys"])))]
#[command(after_help = "\
Examples:
  lobstore find docs.lob MaybeUninit std/
  lobstore find logs.lob -E 'error [45][0-9]{2}' --lines -n
  lobstore find media.lob --hex 6d6f6f76

Offsets count bytes from 0, as \"get --offset\" does. Matches of a literal needle may overlap.")]
pub struct Find {
    /// The store
    store: PathBuf,
    /// What to look for; a text blob is searched in its own character set
    needle: OsString,
    /// Search only the keys that start with this
    prefix: Option<OsString>,
    /// Read NEEDLE as a regular expression in ripgrep's syntax; a match stays within a line
    #[arg(short = 'E', long, conflicts_with = "hex")]
    regex: bool,
    /// Read NEEDLE as hexadecimal digits, and match exactly those bytes
    #[arg(long)]
    hex: bool,
    /// Ignore the case of ASCII letters, and search text blobs as CONTAINING does; with -E, of all
    /// letters
    #[arg(short, long)]
    ignore_case: bool,
    /// Print KEY:LINE for each line that has a match
    #[arg(long)]
    lines: bool,
    /// Print KEY:NUMBER:LINE for each line that has a match
    #[arg(short = 'n', long)]
    line_number: bool,
    /// Print only KEY:COUNT, of the lines that have a match
    #[arg(short, long)]
    count: bool,
    /// Print only the key of each blob that has a match
    #[arg(short = 'l', long)]
    keys: bool,
    /// Print each result as a JSON object on a line of its own
    #[arg(long)]
    json: bool,
    /// When to colour keys, numbers and matches; "auto" is for lines, counts and keys on a
    /// terminal, unless NO_COLOR is set
    #[arg(long, alias = "colour", value_name = "WHEN", default_value = "auto")]
    color: When,
    /// Say on standard error how many bytes were searched, and how many an index skipped
    #[arg(long)]
    stats: bool,
    /// Search the blobs that have an id and no key
    #[arg(long, conflicts_with = "prefix")]
    ids: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum When {
    Auto,
    Always,
    Never,
}

impl Find {
    pub fn run(self, opener: &Opener) -> Result {
        Casualties::during(|casualties| self.search_all(opener, casualties))
    }

    fn search_all(&self, opener: &Opener, casualties: &mut Casualties) -> Result {
        let finder = self.finder()?;
        let store = opener.for_reading(&self.store)?;
        let blobs = super::listing(&store.snapshot()?, self.prefix.as_deref(), self.ids);
        let output = Output::stdout()?;
        let bar = (!output.is_pipe()).then(|| Progress::of_reads("find", &store, None));
        let style = self.style(&output);
        let mut printer = Printer::new(output, style);
        let (mut blob_count, mut blob_bytes) = (0, 0);
        let blobs = blobs.inspect(|entry| {
            blob_count += u64::from(entry.is_ok());
            blob_bytes += entry.as_ref().map_or(0, |(_, blob)| blob.len());
        });
        finder.find(&store, blobs, |found| match found {
            Ok((name, Finding::Undecodable(error))) => {
                casualties.add_undecodable(format_args!("cannot search blob {name}: {error}"));
                Ok(())
            }
            found => match found.and_then(|(name, finding)| printer.print(name, &finding)) {
                Err(error) if error.kind() == ErrorKind::Damaged => {
                    let _ = casualties.survive::<()>(Err(error));
                    Ok(())
                }
                outcome => outcome,
            },
        })?;
        drop(bar);
        printer.finish()?;
        if self.stats {
            self.print_stats(blob_count, blob_bytes, &store.counters());
        }
        Ok(())
    }

    fn finder(&self) -> Result<Finder> {
        let spelled = self.needle.as_bytes();
        let bytes = if self.hex { parse_hex(spelled) } else { Some(spelled.to_vec()) };
        let bytes = bytes.ok_or_else(|| {
            Failure::usage("with --hex, NEEDLE must be pairs of hexadecimal digits")
        })?;
        let needle = match str::from_utf8(&bytes) {
            Ok(pattern) if self.regex => Needle::Regex(pattern),
            Err(_) if self.regex => {
                let message = r"with -E, NEEDLE must be UTF-8; write other bytes as (?-u:\xFF)";
                return Err(Failure::usage(message));
            }
            Ok("") => return Err(Failure::usage("NEEDLE is empty")),
            Ok(text) if !self.hex => Needle::Text(text),
            _ => Needle::Bytes(&bytes),
        };
        let mut options = FindOptions::new();
        options.ignore_case(self.ignore_case).listing(self.listing());
        options.build(needle).map_err(Failure::usage)
    }

    fn listing(&self) -> Listing {
        match self {
            Self { keys: true, .. } => Listing::Names,
            Self { count: true, .. } => Listing::Counts,
            Self { line_number: true, .. } => Listing::NumberedLines,
            Self { lines: true, .. } => Listing::Lines,
            _ => Listing::Offsets,
        }
    }

    fn style(&self, output: &Output) -> Style {
        let allows_colour = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
            && std::env::var_os("TERM").is_some_and(|terminal| terminal != "dumb");
        // A list of offsets has no match to show, and stays plain unless colour is asked for.
        let allows_colour = allows_colour && self.listing() != Listing::Offsets;
        match self.color {
            _ if self.json => Style::Json,
            When::Always => Style::Coloured,
            When::Auto if output.is_terminal() && allows_colour => Style::Coloured,
            _ => Style::Plain,
        }
    }

    fn print_stats(&self, blob_count: u64, blob_bytes: u64, counters: &Counters) {
        let Counters { bytes_searched, bytes_skipped, .. } = *counters;
        if self.json {
            return note(json!({
                "blobs": blob_count,
                "blob_bytes": blob_bytes,
                "bytes_searched": bytes_searched,
                "bytes_skipped": bytes_skipped,
            }));
        }
        let blobs = printable::count(blob_count, "blob");
        note(format_args!("{blobs} of {}", printable::size(blob_bytes)));
        note(format_args!("{} searched", printable::size(bytes_searched)));
        note(format_args!("{} skipped", printable::size(bytes_skipped)));
    }
}

/// White space may stand between the digits, and `0x` before them.
fn parse_hex(spelled: &[u8]) -> Option<Vec<u8>> {
    let digits = spelled.strip_prefix(b"0x").unwrap_or(spelled).iter();
    let digits = digits.filter(|digit| !digit.is_ascii_whitespace());
    let values: Vec<u32> =
        digits.map(|digit| char::from(*digit).to_digit(16)).collect::<Option<_>>()?;
    let (pairs, odd) = values.as_chunks();
    odd.is_empty().then(|| pairs.iter().map(|[high, low]| (high * 16 + low) as u8).collect())
}
