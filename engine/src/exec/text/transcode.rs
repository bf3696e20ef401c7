//! Rewrites text a block at a time: into another character set, case or folded form.

use std::sync::Arc;

use super::mapping::Mapping;
use super::value::Text;
use crate::blob::Locator;
use crate::charset::{Charset, Decoded};
use crate::error::{Error, Result};
use crate::exec::lazy::{self, BLOCK_BYTES, Conversion, Copier};

#[derive(Clone, Copy)]
pub(super) struct Transcoder {
    pub from: Charset,
    pub to: Charset,
    pub mapping: Mapping,
}

impl Transcoder {
    /// Appends the whole characters at the start of `input`, and returns how many bytes they took.
    pub fn append(self, input: &[u8], out: &mut Vec<u8>) -> Result<usize> {
        let mut rest = input;
        loop {
            let start = out.len();
            if let width @ 1.. = self.from.take_ascii(rest, out) {
                self.mapping.apply_to_ascii(&mut out[start..]);
                self.to.encode_ascii(out, start);
                rest = &rest[width..];
            }
            let Decoded::Char(character, width) = self.from.decode(rest) else {
                return Ok(input.len() - rest.len());
            };
            if let Some(mapped) = self.mapping.apply(character) {
                let is_same_set = self.from == self.to;
                if (is_same_set && mapped == character) || !self.to.encode(mapped, out) {
                    if !is_same_set {
                        return Err(self.to.lacks(mapped));
                    }
                    // A letter whose other case the set lacks stays as it is.
                    out.extend_from_slice(&rest[..width]);
                }
            }
            rest = &rest[width..];
        }
    }
}

/// A transcoder at work on one value.
pub(super) struct Transcoding {
    value: Locator,
    transcoder: Transcoder,
    copier: Copier,
}

impl Transcoding {
    pub fn new(text: &Text, to: Charset, mapping: Mapping) -> Self {
        let transcoder = Transcoder { from: text.charset, to, mapping };
        Self { value: text.bytes.clone(), transcoder, copier: Copier::default() }
    }

    /// Converts the whole characters in `count` bytes from `start`, and says where they end.
    pub fn block(&self, start: u64, count: u64) -> Result<(Vec<u8>, u64)> {
        let input = self.copier.copy(&self.value, start..start + count)?;
        let mut out = Vec::with_capacity(input.len());
        match self.transcoder.append(&input, &mut out)? {
            0 => Err(self.transcoder.from.malformed_at(start)),
            taken_bytes => Ok((out, start + taken_bytes as u64)),
        }
    }
}

impl Conversion for Transcoding {
    fn step(&self, start: u64) -> Result<(Locator, u64)> {
        self.block(start, BLOCK_BYTES).map(|(bytes, end)| (bytes.into(), end))
    }

    fn depth(&self) -> u32 {
        lazy::depth(&self.value)
    }
}

impl Text {
    /// Loads the whole text into memory.
    pub fn to_string(&self) -> Result<String> {
        let bytes = self.transliterate(Charset::UTF8)?.bytes.to_vec()?;
        String::from_utf8(bytes).map_err(|error| -> Error {
            Charset::UTF8.malformed_at(error.utf8_error().valid_up_to() as u64)
        })
    }

    /// The same characters in another set.
    ///
    /// Like [`Text::upper`] and [`Text::lower`], it reads the text once, and a long result is
    /// converted again as it is read.
    ///
    /// # Errors
    ///
    /// SQLSTATE 22021 names a character that the set lacks. 54001 means that a long text has been
    /// converted 64 times without being stored.
    pub fn transliterate(&self, charset: Charset) -> Result<Self> {
        Ok(Self { bytes: self.transcoded(charset, Mapping::Same)?, charset, ..self.clone() })
    }

    /// The text in upper case, character for character: `ß` stays as it is.
    ///
    /// # Errors
    ///
    /// SQLSTATE 54001 if a long text has been converted 64 times without being stored.
    pub fn upper(&self) -> Result<Self> {
        Ok(self.with_bytes(self.transcoded(self.charset, Mapping::Upper)?, self.char_count))
    }

    /// The text in lower case, character for character.
    ///
    /// # Errors
    ///
    /// SQLSTATE 54001 if a long text has been converted 64 times without being stored.
    pub fn lower(&self) -> Result<Self> {
        Ok(self.with_bytes(self.transcoded(self.charset, Mapping::Lower)?, self.char_count))
    }

    pub(super) fn transcoded(&self, to: Charset, mapping: Mapping) -> Result<Locator> {
        let is_ascii = self.charset == Charset::ASCII
            || (self.charset == Charset::UTF8 && self.has_one_byte_per_char());
        if mapping == Mapping::Same && (to == self.charset || (is_ascii && to.extends_ascii())) {
            return Ok(self.bytes.clone());
        }
        let transcoding = Arc::new(Transcoding::new(self, to, mapping));
        Ok(lazy::convert(&transcoding, 0..self.bytes.len())?.0)
    }

    /// The text as it would be read back from `charset`, so that it matches what was stored there.
    pub(crate) fn spelled_for(self, charset: Charset) -> Result<Self> {
        if !charset.is_japanese() || self.charset.is_japanese() {
            return Ok(self);
        }
        let bytes = self.transcoded(Charset::UTF8, Mapping::WindowsForms)?;
        Ok(Self { bytes, charset: Charset::UTF8, ..self })
    }

    /// The text's bytes in `charset`, or None if that lacks one of its characters.
    pub(super) fn bytes_in(&self, charset: Charset) -> Result<Option<Locator>> {
        match self.transcoded(charset, Mapping::Same) {
            Err(error) if error.sqlstate() == "22021" => Ok(None),
            outcome => outcome.map(Some),
        }
    }
}
