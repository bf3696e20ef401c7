//! Code pages with one byte to a character.

use std::sync::OnceLock;

use encoding_rs::Encoding;

use super::decoded::{Decoded, Measured, ascii_prefix_bytes};

/// Where the characters of the bytes from 128 on come from.
#[derive(Clone, Copy)]
pub(super) enum UpperHalf {
    Absent,
    Of(&'static Encoding),
    /// An ISO set that `encoding_rs` knows only as the Windows code page that replaces its
    /// control characters, 128 to 159.
    WithControls(&'static Encoding),
}

pub(super) struct SingleByte {
    upper_half: UpperHalf,
    tables: OnceLock<Box<Tables>>,
}

struct Tables {
    characters: [Option<char>; 256],
    /// The upper half, sorted by character.
    bytes: Vec<(char, u8)>,
}

impl SingleByte {
    pub const fn new(upper_half: UpperHalf) -> Self {
        Self { upper_half, tables: OnceLock::new() }
    }

    pub fn encoding(&self) -> Option<&'static Encoding> {
        match self.upper_half {
            UpperHalf::Of(encoding) => Some(encoding),
            _ => None,
        }
    }

    #[inline]
    fn tables(&self) -> &Tables {
        self.tables.get_or_init(|| {
            let characters = std::array::from_fn(|byte| self.character(byte as u8));
            let mut bytes: Vec<_> =
                (0x80..=0xFF).filter_map(|byte| Some((self.character(byte)?, byte))).collect();
            bytes.sort_unstable();
            Box::new(Tables { characters, bytes })
        })
    }

    fn character(&self, byte: u8) -> Option<char> {
        match (self.upper_half, byte) {
            (_, 0..0x80) | (UpperHalf::WithControls(_), 0x80..0xA0) => Some(byte.into()),
            (UpperHalf::Absent, _) => None,
            (UpperHalf::Of(encoding) | UpperHalf::WithControls(encoding), _) => encoding
                .decode_without_bom_handling_and_without_replacement(&[byte])?
                .chars()
                .next(),
        }
    }

    pub fn measure(&self, bytes: &[u8]) -> Measured {
        let tables = self.tables();
        let valid_bytes = match tables.bytes.len() {
            0 => ascii_prefix_bytes(bytes),
            0x80 => bytes.len(),
            _ => {
                let is_valid = |byte: &&u8| tables.characters[usize::from(**byte)].is_some();
                bytes.iter().take_while(is_valid).count()
            }
        };
        let is_malformed = valid_bytes < bytes.len();
        Measured { bytes: valid_bytes, chars: valid_bytes as u64, is_malformed }
    }

    #[inline]
    pub fn decode(&self, bytes: &[u8]) -> Decoded {
        let Some(byte) = bytes.first() else { return Decoded::CutOff };
        let character = self.tables().characters[usize::from(*byte)];
        character.map_or(Decoded::Malformed, |character| Decoded::Char(character, 1))
    }

    #[inline]
    pub fn encode(&self, character: char, out: &mut Vec<u8>) -> bool {
        let byte = if character.is_ascii() {
            Some(character as u8)
        } else {
            let bytes = &self.tables().bytes;
            bytes.binary_search_by_key(&character, |pair| pair.0).ok().map(|index| bytes[index].1)
        };
        out.extend(byte);
        byte.is_some()
    }
}
