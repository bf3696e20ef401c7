//! What to look for, and its form for each kind of blob.

use std::sync::OnceLock;

use super::options::{FindOptions, Listing};
use crate::blob::Locator;
use crate::catalog::Blob;
use crate::charset::Collation;
use crate::error::{Error, Result};
use crate::exec::{Matches, Regex, RegexOptions, Text, Utf8Form, needle_pattern};

/// What to look for.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Needle<'a> {
    /// These characters in a text blob of any set, and their UTF-8 in any other blob.
    Text(&'a str),
    /// These bytes in any blob.
    Bytes(&'a [u8]),
    /// A [`Regex`], whose matches stay within a line. It reads any text blob as UTF-8.
    Regex(&'a str),
}

pub(super) enum Compiled {
    Literal(Box<Literal>),
    Regex(Regex),
}

pub(super) struct Literal {
    pub bytes: Locator,
    /// None for bytes that are looked for as they are.
    text: Option<(Text, String)>,
    ignores_case: bool,
    /// For lines: in bytes, and in text by whether it is Japanese and whether accents count.
    in_bytes: Option<Regex>,
    in_text: [[OnceLock<Result<Regex>>; 2]; 2],
}

impl Compiled {
    pub fn new(needle: Needle<'_>, options: &FindOptions) -> Result<Self> {
        let ignores_case = options.ignores_case;
        let (bytes, text) = match needle {
            Needle::Regex(pattern) => {
                return by_lines().ignore_case(ignores_case).build(pattern).map(Self::Regex);
            }
            Needle::Text(text) => (text.as_bytes(), Some((text.into(), text.to_owned()))),
            Needle::Bytes(bytes) => (bytes, None),
        };
        if bytes.is_empty() {
            return Err(Error::invalid("the needle is empty"));
        }
        let needs_lines = !matches!(options.listing, Listing::Offsets | Listing::Names);
        let in_bytes = needs_lines.then(|| {
            Regex::check_length(bytes.len() as u64).map_err(|e| e.context("cannot list lines"))?;
            let escaped: String = bytes.iter().map(|byte| format!(r"\x{byte:02X}")).collect();
            by_lines().ignore_case(ignores_case).build_translated(&format!("(?-u){escaped}"))
        });
        let (bytes, in_bytes, in_text) = (bytes.into(), in_bytes.transpose()?, Default::default());
        Ok(Self::Literal(Literal { bytes, text, ignores_case, in_bytes, in_text }.into()))
    }

    /// Whether `blob` is searched by its characters.
    pub fn reads_as_text(&self, blob: &Blob) -> bool {
        !self.is_bytes() && blob.blob_type().charset().is_some()
    }

    pub fn is_bytes(&self) -> bool {
        matches!(self, Self::Literal(literal) if literal.text.is_none())
    }

    /// The literal, if no lines are needed to report its matches.
    pub fn plain(&self) -> Option<&Literal> {
        match self {
            Self::Literal(literal) if literal.in_bytes.is_none() => Some(literal),
            _ => None,
        }
    }

    /// Lines are found in a converted text, of which nothing can be skipped. A literal is first
    /// looked for as the text is stored, which is quicker and uses its index.
    pub fn is_ruled_out_of(&self, blob: &Blob) -> Result<bool> {
        match (self, blob.blob_type().charset()) {
            (Self::Literal(literal), Some(charset))
                if literal.text.is_some() && !Utf8Form::is_stored_in(charset) =>
            {
                Ok(literal.matches_in_blob(blob)?.0.next().transpose()?.is_none())
            }
            _ => Ok(false),
        }
    }

    /// The expression for the lines of `blob`, unless the needle is [plain](Self::plain).
    pub fn regex_for(&self, blob: &Blob) -> Result<&Regex> {
        let literal = match self {
            Self::Regex(regex) => return Ok(regex),
            Self::Literal(literal) => literal,
        };
        let (Some((_, needle)), Some(charset)) = (&literal.text, blob.blob_type().charset()) else {
            return literal.in_bytes.as_ref().ok_or_else(|| Error::invalid("no lines are listed"));
        };
        let collation = match blob.blob_type().collation() {
            _ if !literal.ignores_case => Collation::Binary,
            Collation::Binary => Collation::UnicodeCi,
            folding => folding,
        };
        let forms = &literal.in_text[usize::from(charset.is_japanese())];
        let regex = forms[usize::from(collation == Collation::UnicodeCiAi)].get_or_init(|| {
            by_lines().build_translated(&needle_pattern(needle, collation, charset.is_japanese()))
        });
        regex.as_ref().map_err(Error::clone)
    }
}

impl Literal {
    /// The matches in `blob`, and what to add to their offsets.
    pub fn matches_in_blob(&self, blob: &Blob) -> Result<(Matches, u64)> {
        let (Some((needle, _)), Some(_)) = (&self.text, blob.blob_type().charset()) else {
            return Ok((self.matches_in_bytes(blob.data()), 0));
        };
        let text = Text::try_from(blob)?;
        let matches = match self.ignores_case {
            true => text.byte_matches_ignoring_case(needle),
            false => text.with_collation(Collation::Binary).byte_matches(needle),
        };
        Ok((matches, blob.len() - text.bytes().len()))
    }

    pub fn matches_in_bytes(&self, value: &Locator) -> Matches {
        match self.ignores_case {
            true => value.matches_ignoring_case(&self.bytes),
            false => value.matches(&self.bytes),
        }
    }
}

fn by_lines() -> RegexOptions {
    RegexOptions::new().within_lines(true).clone()
}
