//! What the first bytes of an input say about its character set.

use std::io::{self, Cursor, Read};

use lobstore::{BlobType, Charset};

use crate::failure::warn;

const UTF32_MARKS: [[u8; 4]; 2] = [[0xFF, 0xFE, 0, 0], [0, 0, 0xFE, 0xFF]];

/// Whether bytes were refused for not being text in their character set.
pub fn is_malformed_text(error: &lobstore::Error) -> bool {
    error.sqlstate() == "22021"
}

/// Enough of an input to hold any byte-order mark.
pub struct TextStart(Vec<u8>);

impl TextStart {
    pub fn read(input: impl Read) -> io::Result<Self> {
        let mut start = Vec::new();
        input.take(4).read_to_end(&mut start).map(|_| Self(start))
    }

    pub fn followed_by(self, rest: impl Read) -> impl Read {
        Cursor::new(self.0).chain(rest)
    }

    /// The type of a new blob, given the set that the user asked for and how they spelled it.
    pub fn blob_type(
        &self,
        asked: Option<Charset>,
        spelling: Option<&str>,
    ) -> io::Result<BlobType> {
        let marked = Charset::from_bom(&self.0);
        let names_no_byte_order =
            asked == Some(Charset::UTF16LE) && spelling.is_some_and(|name| name.ends_with("16"));
        let charset = match (asked, marked) {
            (None, _) => self.unaided_charset()?,
            (_, Some(Charset::UTF16BE)) if names_no_byte_order => Charset::UTF16BE,
            (Some(asked), _) => asked,
        };
        if let Some(marked) = marked.filter(|marked| *marked != charset) {
            let (marked, charset) = (marked.name(), charset.name());
            warn(format_args!("the input has the byte-order mark of {marked}, not of {charset}"));
        }
        Ok(BlobType::text(charset).with_bom(marked == Some(charset)))
    }

    /// Refuses an input whose mark shows that it cannot follow text in `charset`.
    pub fn check_continues(&self, charset: Charset) -> io::Result<()> {
        match Charset::from_bom(&self.0).filter(|marked| *marked != charset) {
            Some(marked) => Err(io::Error::other(format!(
                "it has the byte-order mark of {}, and the blob is {}; convert it first",
                marked.name(),
                charset.name()
            ))),
            None => Ok(()),
        }
    }

    fn unaided_charset(&self) -> io::Result<Charset> {
        if UTF32_MARKS.iter().any(|mark| self.0 == mark) {
            return Err(io::Error::other(
                "it has the byte-order mark of UTF-32, which is not supported; convert it, or \
                 name another set with --charset",
            ));
        }
        // Latin letters in UTF-16 happen to be valid UTF-8, so validation would not object.
        if let [1..=0x7F, 0, 1..=0x7F, 0] | [0, 1..=0x7F, 0, 1..=0x7F] = self.0[..] {
            warn("the input looks like UTF-16 but is taken for UTF-8; --charset overrides that");
        }
        Ok(Charset::from_bom(&self.0).unwrap_or(Charset::UTF8))
    }
}
