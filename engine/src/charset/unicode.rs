//! UTF-8 and UTF-16.

use super::decoded::{Decoded, MAX_CHAR_BYTES, Measured, measure_by_decoding};

#[inline]
pub(crate) fn starts_utf8_char(byte: u8) -> bool {
    byte & 0xC0 != 0x80
}

pub(super) fn measure_utf8(bytes: &[u8]) -> Measured {
    let (valid_bytes, is_malformed) = match simdutf8::compat::from_utf8(bytes) {
        Ok(_) => (bytes.len(), false),
        Err(error) => (error.valid_up_to(), error.error_len().is_some()),
    };
    let chars = bytecount::num_chars(&bytes[..valid_bytes]) as u64;
    Measured { bytes: valid_bytes, chars, is_malformed }
}

#[inline]
pub(super) fn decode_utf8(bytes: &[u8]) -> Decoded {
    match bstr::decode_utf8(bytes) {
        (Some(character), width) => Decoded::Char(character, width),
        (None, _) if measure_utf8(&bytes[..bytes.len().min(MAX_CHAR_BYTES)]).is_malformed => {
            Decoded::Malformed
        }
        (None, _) => Decoded::CutOff,
    }
}

/// The order of the two bytes of a UTF-16 code unit.
#[derive(Clone, Copy)]
pub(super) enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    #[inline]
    fn unit(self, pair: [u8; 2]) -> u16 {
        match self {
            Self::Little => u16::from_le_bytes(pair),
            Self::Big => u16::from_be_bytes(pair),
        }
    }

    #[inline]
    fn pair(self, unit: u16) -> [u8; 2] {
        match self {
            Self::Little => unit.to_le_bytes(),
            Self::Big => unit.to_be_bytes(),
        }
    }

    pub fn measure(self, bytes: &[u8]) -> Measured {
        let skip = |bytes: &[u8]| {
            let units = bytes.as_chunks().0.iter().map(|pair| self.unit(*pair));
            let count = units.take_while(|unit| !(0xD800..0xE000).contains(unit)).count();
            (count * 2, count)
        };
        measure_by_decoding(bytes, skip, |bytes| self.decode(bytes))
    }

    #[inline]
    pub fn decode(self, bytes: &[u8]) -> Decoded {
        let pairs = bytes.as_chunks().0;
        match char::decode_utf16(pairs.iter().map(|pair| self.unit(*pair))).next() {
            None => Decoded::CutOff,
            Some(Ok(character)) => Decoded::Char(character, character.len_utf16() * 2),
            Some(Err(error)) if error.unpaired_surrogate() < 0xDC00 && pairs.len() == 1 => {
                Decoded::CutOff
            }
            Some(Err(_)) => Decoded::Malformed,
        }
    }

    /// Appends the run of ASCII at the start of `bytes`, a byte each, and returns its width.
    #[inline]
    pub fn take_ascii(self, bytes: &[u8], out: &mut Vec<u8>) -> usize {
        let units = bytes.as_chunks().0.iter().map(|pair| self.unit(*pair));
        let count = units.clone().take_while(|unit| *unit < 0x80).count();
        out.extend(units.take(count).map(|unit| unit as u8));
        count * 2
    }

    /// Widens the ASCII at `start..` to a unit each.
    #[inline]
    pub fn widen_ascii(self, bytes: &mut Vec<u8>, start: usize) {
        let count = bytes.len() - start;
        bytes.resize(start + count * 2, 0);
        let run = &mut bytes[start..];
        for index in (0..count).rev() {
            let pair = self.pair(run[index].into());
            run[index * 2..][..2].copy_from_slice(&pair);
        }
    }

    #[inline]
    pub fn encode(self, character: char, out: &mut Vec<u8>) {
        for unit in character.encode_utf16(&mut [0; 2]) {
            out.extend_from_slice(&self.pair(*unit));
        }
    }
}
