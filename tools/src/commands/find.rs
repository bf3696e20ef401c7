//! `lobstore find`

use std::ffi::OsString;
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use clap::Args;
use lobstore::folder::write_contents;
use lobstore::{Blob, BlobType, Collation, ErrorKind, Locator, Matches, Store, Text};

use crate::failure::Casualties;
use crate::output::Output;
use crate::progress::Progress;
use crate::{Failure, Opener, Result};

/// Print KEY:OFFSET for every place where a needle occurs
#[derive(Args)]
#[command(after_help = "\
Examples:
  lobstore find docs.lob MaybeUninit std/
  lobstore find media.lob --hex 6d6f6f76

Offsets count bytes from 0, as \"get --offset\" does. Matches may overlap.")]
pub struct Find {
    /// The store
    store: PathBuf,
    /// What to look for; a text blob is searched in its own character set
    needle: OsString,
    /// Search only the keys that start with this
    prefix: Option<OsString>,
    /// Read NEEDLE as hexadecimal digits, and match exactly those bytes
    #[arg(long)]
    hex: bool,
    /// Ignore the case of ASCII letters, and search text blobs as CONTAINING does
    #[arg(short, long)]
    ignore_case: bool,
    /// Search the blobs that have an id and no key
    #[arg(long, conflicts_with = "prefix")]
    ids: bool,
}

type Report<'a> = &'a mut dyn FnMut(u64) -> lobstore::Result<()>;

impl Find {
    pub fn run(self, opener: &Opener) -> Result {
        Casualties::during(|casualties| self.search_all(opener, casualties))
    }

    fn search_all(&self, opener: &Opener, casualties: &mut Casualties) -> Result {
        let needle = self.needle()?;
        let store = opener.for_reading(&self.store)?;
        let blobs = super::listing(&store.snapshot()?, self.prefix.as_deref(), self.ids);
        let mut output = Output::stdout()?;
        let bar = (!output.is_pipe()).then(|| Progress::of_reads("find", &store, None));
        for entry in blobs {
            let Some((name, blob)) = casualties.survive(entry)? else { continue };
            let spelling = output.spelling(&name);
            let mut report = |offset| {
                output.write_all(&spelling)?;
                Ok(writeln!(output, ":{offset}")?)
            };
            match self.search(&store, &blob, &needle, &mut report) {
                Err(error) if is_compressed(&blob) && error.kind() == ErrorKind::InvalidInput => {
                    casualties.add_undecodable(format_args!("cannot search blob {name}: {error}"));
                }
                outcome => drop(casualties.survive(outcome)?),
            }
        }
        drop(bar);
        output.finish()
    }

    fn needle(&self) -> Result<Vec<u8>> {
        let spelled = self.needle.as_bytes();
        let needle = if self.hex { parse_hex(spelled) } else { Some(spelled.to_vec()) };
        match needle {
            None => Err(Failure::usage("with --hex, NEEDLE must be pairs of hexadecimal digits")),
            Some(needle) if needle.is_empty() => Err(Failure::usage("NEEDLE is empty")),
            Some(needle) => Ok(needle),
        }
    }

    fn search(
        &self,
        store: &Store,
        blob: &Blob,
        needle: &[u8],
        report: Report,
    ) -> lobstore::Result<()> {
        if is_compressed(blob) {
            let stream = Stream { find: self, needle, report, window: Vec::new(), start: 0 };
            return write_contents(store, blob, .., stream).map(drop);
        }
        let is_text = blob.blob_type().charset().is_some() && !self.hex;
        let Some(needle) = str::from_utf8(needle).ok().filter(|_| is_text) else {
            return self.matches(blob.data(), needle).try_for_each(|offset| report(offset?));
        };
        let text = Text::try_from(blob)?;
        let mark_bytes = blob.len() - text.bytes().len();
        let mut matches = match self.ignore_case {
            true => text.byte_matches_ignoring_case(needle),
            false => text.with_collation(Collation::Binary).byte_matches(needle),
        };
        matches.try_for_each(|offset| report(mark_bytes + offset?))
    }

    fn matches(&self, value: &Locator, needle: &[u8]) -> Matches {
        if self.ignore_case { value.matches_ignoring_case(needle) } else { value.matches(needle) }
    }
}

fn is_compressed(blob: &Blob) -> bool {
    blob.blob_type().sub_type() == BlobType::ZSTD_SUB_TYPE
}

/// Searches the bytes that are written to it.
struct Stream<'a, 'b> {
    find: &'a Find,
    needle: &'a [u8],
    report: Report<'b>,
    window: Vec<u8>,
    start: u64,
}

impl Write for Stream<'_, '_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.window.extend_from_slice(bytes);
        let mut matches = self.find.matches(&self.window.as_slice().into(), self.needle);
        matches.try_for_each(|offset| (self.report)(self.start + offset?))?;
        // What stays is too short to hold a match, so none is reported twice.
        let done_bytes = self.window.len().saturating_sub(self.needle.len() - 1);
        self.window.drain(..done_bytes);
        self.start += done_bytes as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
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
