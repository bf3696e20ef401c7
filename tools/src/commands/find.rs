//! `lobstore find`

use std::ffi::OsString;
use std::io::{Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use clap::Args;
use lobstore::{Blob, BlobType, Charset, Collation, Locator, Matches, Store, Text};

use crate::compression::{BLOCK_BYTES, is_compressed};
use crate::failure::Casualties;
use crate::output::Output;
use crate::progress::Progress;
use crate::{Failure, Opener, Result};

const NEARBY_CHARS: u64 = 2048;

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
    /// Ignore the case of ASCII letters, and of all letters in text blobs
    #[arg(short, long)]
    ignore_case: bool,
    /// Search the blobs that have an id and no key
    #[arg(long, conflicts_with = "prefix")]
    ids: bool,
}

type Report<'a> = &'a mut dyn FnMut(u64) -> lobstore::Result<()>;

impl Find {
    pub fn run(self, opener: &Opener) -> Result {
        let needle = self.needle()?;
        let store = opener.for_reading(&self.store)?;
        let blobs = super::listing(&store.snapshot()?, self.prefix.as_deref(), self.ids);
        let (mut output, mut casualties) = (Output::stdout()?, Casualties::default());
        let bar = (!output.is_pipe()).then(|| Progress::of_reads("find", &store, None));
        for entry in blobs {
            let Some((name, blob)) = casualties.survive(entry)? else { continue };
            let spelling = output.spelling(&name);
            let mut report = |offset| {
                output.write_all(&spelling)?;
                Ok(writeln!(output, ":{offset}")?)
            };
            casualties.survive(self.search(&store, &blob, &needle, &mut report))?;
        }
        drop(bar);
        casualties.verdict().and(output.finish())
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
            let plain = store.read_filtered(blob, BlobType::BINARY)?;
            return self.search_stream(plain, needle, report);
        }
        let as_text = str::from_utf8(needle).ok().filter(|_| !self.hex);
        // In UTF-8 the bytes match where the characters do, and are faster to search.
        let bytes_will_do =
            |charset| charset == Charset::UTF8 && (needle.is_ascii() || !self.ignore_case);
        match (blob.blob_type().charset(), as_text) {
            (Some(charset), Some(needle)) if !bytes_will_do(charset) => {
                self.search_text(blob, needle, report)
            }
            _ => self.matches(blob.data(), needle).try_for_each(|offset| report(offset?)),
        }
    }

    fn matches(&self, value: &Locator, needle: &[u8]) -> Matches {
        if self.ignore_case { value.matches_ignoring_case(needle) } else { value.matches(needle) }
    }

    fn search_text(&self, blob: &Blob, needle: &str, report: Report) -> lobstore::Result<()> {
        let collation = if self.ignore_case { Collation::UnicodeCi } else { Collation::Binary };
        let text = Text::try_from(blob)?.with_collation(collation);
        let (needle, mut next) = (Text::from(needle), 0);
        // A seek in stored text reads an extent, so the matches near each one are found in memory.
        while let Some(first) = text.position_from(&needle, next)? {
            next = first + NEARBY_CHARS;
            let rest = text.slice(first..)?;
            let start = blob.len() - rest.bytes().len();
            let nearby = rest.left(NEARBY_CHARS + needle.char_len() - 1)?.bytes().to_vec()?;
            let nearby = Text::decode(nearby, text.charset())?.with_collation(collation);
            let mut from = 0;
            while let Some(index) = nearby.position_from(&needle, from)? {
                report(start + nearby.left(index)?.bytes().len())?;
                from = index + 1;
            }
        }
        Ok(())
    }

    fn search_stream(
        &self,
        mut stream: impl Read,
        needle: &[u8],
        report: Report,
    ) -> lobstore::Result<()> {
        let (mut window, mut start) = (Vec::new(), 0);
        while stream.by_ref().take(BLOCK_BYTES as u64).read_to_end(&mut window)? > 0 {
            let mut matches = self.matches(&window.as_slice().into(), needle);
            matches.try_for_each(|offset| report(start + offset?))?;
            // What stays is too short to hold a match, so none is reported twice.
            let done_bytes = window.len().saturating_sub(needle.len() - 1);
            window.drain(..done_bytes);
            start += done_bytes as u64;
        }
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
