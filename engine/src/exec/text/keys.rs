//! A text's key: its characters folded by a collation, in UTF-8. Texts compare and match as the
//! bytes of their keys do, whatever their character sets.

use std::sync::Arc;

use super::mapping::Mapping;
use super::transcode::Transcoding;
use super::value::Text;
use crate::blob::Locator;
use crate::charset::{Charset, Collation, Decoded};
use crate::error::Result;
use crate::exec::count::whole_chars;
use crate::exec::lazy::{self, BLOCK_BYTES};
use crate::pages::Chunk;

/// Most comparisons end early, so the first block is short.
const FIRST_BLOCK_BYTES: u64 = 256;

/// Makes a key from its start, as far as it is needed.
pub(super) struct KeyStream {
    transcoding: Arc<Transcoding>,
    offset: u64,
    length_bytes: u64,
}

impl KeyStream {
    pub fn new(text: &Text, collation: Collation) -> Self {
        let transcoding = Arc::new(Transcoding::new(text, Charset::UTF8, collation.into()));
        Self { transcoding, offset: 0, length_bytes: text.bytes.len() }
    }

    /// The key of about `want_bytes` more of the text, or None at its end.
    pub fn take_part(&mut self, want_bytes: u64) -> Result<Option<Locator>> {
        if want_bytes <= BLOCK_BYTES || self.offset == self.length_bytes {
            return Ok(self.take_block()?.map(Locator::from));
        }
        let input = self.offset..self.length_bytes.min(self.offset + want_bytes);
        let (key, end) = lazy::convert(&self.transcoding, input)?;
        self.offset = end;
        Ok(Some(key))
    }

    fn take_block(&mut self) -> Result<Option<Vec<u8>>> {
        while self.offset < self.length_bytes {
            let count = (self.offset * 8).clamp(FIRST_BLOCK_BYTES, BLOCK_BYTES);
            let (key, end) = self.transcoding.block(self.offset, count)?;
            self.offset = end;
            if !key.is_empty() {
                return Ok(Some(key));
            }
        }
        Ok(None)
    }

    pub fn chunks(mut self) -> impl Iterator<Item = Result<Chunk>> {
        std::iter::from_fn(move || self.take_block().map(|key| key.map(Chunk::owned)).transpose())
    }
}

impl Text {
    pub(super) fn key(&self, collation: Collation) -> Result<Locator> {
        self.transcoded(Charset::UTF8, Mapping::from(collation))
    }

    /// The key of an end of the text: all of it, or at least `char_count` characters.
    pub(super) fn key_of_end(&self, collation: Collation, char_count: u64) -> Result<Locator> {
        let mut taken_chars = char_count;
        loop {
            let key = self.right(taken_chars)?.key(collation)?;
            let has_enough = whole_chars(&key, Charset::UTF8)?.chars >= char_count;
            if has_enough || taken_chars >= self.char_count {
                return Ok(key);
            }
            taken_chars *= 2;
        }
    }
}

/// Finds the characters that stand at ascending offsets of a text's key, in one pass.
pub(super) struct KeyWalk {
    text: Text,
    mapping: Mapping,
    transcoding: Transcoding,
    offset: u64,
    key_offset: u64,
    /// The text around `offset`, and how much of it lies before that.
    block: Vec<u8>,
    passed_bytes: usize,
}

impl KeyWalk {
    pub fn new(text: &Text, collation: Collation) -> Self {
        let (text, mapping) = (text.clone(), collation.into());
        let transcoding = Transcoding::new(&text, Charset::UTF8, mapping);
        Self {
            text,
            mapping,
            transcoding,
            offset: 0,
            key_offset: 0,
            block: vec![],
            passed_bytes: 0,
        }
    }

    /// The byte offset of the character whose key starts at `wanted`, which lies inside the key.
    pub fn byte_offset(&mut self, wanted: u64) -> Result<u64> {
        loop {
            while let Decoded::Char(character, width) =
                self.text.charset.decode(&self.block[self.passed_bytes..])
            {
                let key_bytes = self.mapping.apply(character).map_or(0, char::len_utf8) as u64;
                if self.key_offset + key_bytes > wanted {
                    return Ok(self.offset);
                }
                self.key_offset += key_bytes;
                self.offset += width as u64;
                self.passed_bytes += width;
            }
            let (key, end) = self.transcoding.block(self.offset, BLOCK_BYTES)?;
            if self.key_offset + key.len() as u64 > wanted {
                self.block = self.text.bytes.slice(self.offset..end).to_vec()?;
                self.passed_bytes = 0;
            } else {
                self.key_offset += key.len() as u64;
                self.offset = end;
            }
        }
    }
}
