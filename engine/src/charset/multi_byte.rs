//! The Chinese, Japanese and Korean sets, in which a character takes one to four bytes.

use std::sync::OnceLock;

use encoding_rs::{DecoderResult, EncoderResult, Encoding};

use super::decoded::{Decoded, MAX_CHAR_BYTES, Measured, ascii_prefix_bytes, measure_by_decoding};

/// Six Japanese codes mean one character to JIS and Firebird, and another to Windows and the web.
/// They are read as the second, and written from either.
pub(crate) fn windows_form(character: char) -> char {
    match character {
        '\u{301C}' => '\u{FF5E}', // wave dash
        '\u{2016}' => '\u{2225}', // double vertical line
        '\u{2212}' => '\u{FF0D}', // minus
        '¢' => '\u{FFE0}',
        '£' => '\u{FFE1}',
        '¬' => '\u{FFE2}',
        other => other,
    }
}

pub(super) struct MultiByte {
    pub encoding: &'static Encoding,
    /// By lead byte, then by the byte after it. A row is filled when its lead byte is first met.
    rows: OnceLock<Vec<OnceLock<Vec<Decoded>>>>,
}

impl MultiByte {
    pub const fn new(encoding: &'static Encoding) -> Self {
        Self { encoding, rows: OnceLock::new() }
    }

    pub fn is_japanese(&self) -> bool {
        self.encoding == encoding_rs::SHIFT_JIS || self.encoding == encoding_rs::EUC_JP
    }

    pub fn measure(&self, bytes: &[u8]) -> Measured {
        let skip = |bytes: &[u8]| {
            let count = ascii_prefix_bytes(bytes);
            (count, count)
        };
        measure_by_decoding(bytes, skip, |bytes| self.decode(bytes))
    }

    #[inline]
    pub fn decode(&self, bytes: &[u8]) -> Decoded {
        match *bytes {
            [byte @ 0..0x80, ..] => Decoded::Char(byte.into(), 1),
            [lead, trail, ..] => match self.row(lead)[usize::from(trail)] {
                Decoded::CutOff => self.ask_decoder(bytes),
                decoded => decoded,
            },
            _ => self.ask_decoder(bytes),
        }
    }

    fn row(&self, lead: u8) -> &[Decoded] {
        let rows = self.rows.get_or_init(|| vec![OnceLock::new(); 256]);
        rows[usize::from(lead)]
            .get_or_init(|| (0..=0xFF).map(|trail| self.ask_decoder(&[lead, trail])).collect())
    }

    fn ask_decoder(&self, bytes: &[u8]) -> Decoded {
        let mut decoder = self.encoding.new_decoder_without_bom_handling();
        let mut out = [0; 4 * MAX_CHAR_BYTES];
        for (index, byte) in bytes.iter().take(MAX_CHAR_BYTES).enumerate() {
            let (result, _, written) =
                decoder.decode_to_utf8_without_replacement(&[*byte], &mut out, false);
            match (result, bstr::decode_utf8(&out[..written])) {
                (DecoderResult::InputEmpty, (None, _)) => {}
                (DecoderResult::InputEmpty, (Some(character), width)) if width == written => {
                    return Decoded::Char(character, index + 1);
                }
                // Four Big5 codes stand for two characters each, with no place to cut between them.
                _ => return Decoded::Malformed,
            }
        }
        Decoded::CutOff
    }

    pub fn encode(&self, character: char, out: &mut Vec<u8>) -> bool {
        let character = if self.is_japanese() { windows_form(character) } else { character };
        let mut bytes = [0; 4 * MAX_CHAR_BYTES];
        let (result, _, written) =
            self.encoding.new_encoder().encode_from_utf8_without_replacement(
                character.encode_utf8(&mut [0; 4]),
                &mut bytes,
                true,
            );
        let bytes = &bytes[..written];
        // The encoders put look-alikes for a few characters, such as a backslash for the yen sign.
        let is_exact = result == EncoderResult::InputEmpty
            && self.decode(bytes) == Decoded::Char(character, written);
        if is_exact {
            out.extend_from_slice(bytes);
        }
        is_exact
    }
}
