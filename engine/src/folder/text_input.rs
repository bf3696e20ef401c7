//! What an input's own bytes say about its character set.

use std::io::{self, Cursor, Read};

use crate::blob::Locator;
use crate::charset::Charset;
use crate::error::{Error, Result};
use crate::exec::Text;

const UTF32_MARKS: [[u8; 4]; 2] = [[0xFF, 0xFE, 0, 0], [0, 0, 0xFE, 0xFF]];

/// Enough of an input to hold any byte-order mark.
pub(super) struct TextStart(Vec<u8>);

impl TextStart {
    pub fn read(input: impl Read) -> io::Result<Self> {
        let mut start = Vec::new();
        input.take(4).read_to_end(&mut start).map(|_| Self(start))
    }

    pub fn followed_by(self, rest: impl Read) -> impl Read {
        Cursor::new(self.0).chain(rest)
    }

    pub fn marked(&self) -> Option<Charset> {
        Charset::from_bom(&self.0)
    }

    /// The mark of UTF-32 starts with that of UTF-16.
    pub fn refuse_utf32(&self) -> Result<()> {
        if UTF32_MARKS.iter().any(|mark| self.0 == mark) {
            return Err(Error::invalid(
                "it has the byte-order mark of UTF-32, which is not supported; convert it, or \
                 name another set with --charset",
            ));
        }
        Ok(())
    }

    /// Says so if the input has the mark of a set other than `charset`.
    pub fn wrong_mark(&self, charset: Charset) -> Option<String> {
        let marked = self.marked().filter(|marked| *marked != charset)?;
        Some(format!("the input has the byte-order mark of {marked}, not of {charset}"))
    }

    /// Says so if the input starts as Latin letters do in another UTF-16 than `charset`. Those
    /// are valid in most sets, so validation would not object.
    pub fn wrong_look(&self, charset: Charset) -> Option<String> {
        let likely = match self.0[..] {
            [1..=0x7F, 0, 1..=0x7F, 0] => Charset::UTF16LE,
            [0, 1..=0x7F, 0, 1..=0x7F] => Charset::UTF16BE,
            _ => return None,
        };
        let taken = if charset == Charset::UTF8 { "UTF-8" } else { charset.name() };
        (likely != charset).then(|| format!("the input looks like UTF-16 but is taken for {taken}"))
    }
}

/// Whether `bytes` are UTF-8 that a person could have written, and would mean something else in
/// `charset`. Text in another set is seldom that by chance.
pub(super) fn reads_better_as_utf8(bytes: &Locator, charset: Charset) -> Result<bool> {
    if charset == Charset::UTF8 || bytes.is_empty() {
        return Ok(false);
    }
    match Text::decode(bytes, Charset::UTF8) {
        Err(error) if error.sqlstate() == "22021" => Ok(false),
        text if charset.extends_ascii() => Ok(text?.char_len() < bytes.len()),
        text => Ok(!has_controls(text?.bytes())?),
    }
}

/// Whether a byte is a control character that text does not use. In UTF-16 most scripts have
/// such a byte in every letter.
pub(super) fn has_controls(bytes: &Locator) -> Result<bool> {
    for chunk in bytes.chunks() {
        if chunk?.iter().any(|byte| *byte < b' ' && !b"\t\n\r\x0C\x1B".contains(byte)) {
            return Ok(true);
        }
    }
    Ok(false)
}
