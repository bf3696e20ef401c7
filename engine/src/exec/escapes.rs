//! PostgreSQL's format `escape`: a backslash is doubled, and a byte that is zero or past ASCII is a
//! backslash and three octal digits.

use std::sync::Arc;

use super::lazy::{self, BLOCK_BYTES, Conversion, Copier};
use super::text::Text;
use crate::blob::Locator;
use crate::charset::Charset;
use crate::error::{Error, Result};

const LONGEST_ESCAPE_BYTES: u64 = 4;

/// It reads `input` once, to learn the length.
pub fn encode(input: &Locator) -> Result<Text> {
    let encoded = convert(input, escape)?;
    let length = encoded.len();
    Ok(Text::counted(encoded, Charset::UTF8, length))
}

pub fn decode(input: &Locator) -> Result<Locator> {
    convert(input, unescape)
}

/// Converts what starts the bytes, and returns the count that it has used.
type Step = fn(&[u8], &mut Vec<u8>) -> Option<usize>;

fn escape(bytes: &[u8], out: &mut Vec<u8>) -> Option<usize> {
    match *bytes.first()? {
        b'\\' => out.extend(br"\\"),
        byte @ (0 | 0x80..) => {
            out.push(b'\\');
            out.extend([byte >> 6, byte >> 3 & 7, byte & 7].map(|digit| b'0' + digit));
        }
        byte => out.push(byte),
    }
    Some(1)
}

fn unescape(bytes: &[u8], out: &mut Vec<u8>) -> Option<usize> {
    let (byte, used_bytes) = match *bytes {
        [b'\\', b'\\', ..] => (b'\\', 2),
        [b'\\', high @ b'0'..=b'3', middle @ b'0'..=b'7', low @ b'0'..=b'7', ..] => {
            ((high & 7) << 6 | (middle & 7) << 3 | low & 7, 4)
        }
        [b'\\', ..] | [] => return None,
        [byte, ..] => (byte, 1),
    };
    out.push(byte);
    Some(used_bytes)
}

fn convert(input: &Locator, step: Step) -> Result<Locator> {
    let escapes = Escapes { input: input.clone(), copier: Copier::default(), step };
    Ok(lazy::convert(&Arc::new(escapes), 0..input.len())?.0)
}

struct Escapes {
    input: Locator,
    copier: Copier,
    step: Step,
}

impl Conversion for Escapes {
    fn step(&self, start: u64) -> Result<(Locator, u64)> {
        let bytes =
            self.copier.copy(&self.input, start..start + BLOCK_BYTES + LONGEST_ESCAPE_BYTES)?;
        let (mut out, mut at) = (Vec::with_capacity(bytes.len()), 0);
        while at < bytes.len().min(BLOCK_BYTES as usize) {
            at += (self.step)(&bytes[at..], &mut out).ok_or_else(|| {
                let offset = start + at as u64;
                let message = format!(
                    "the backslash at byte {offset} needs another, or three octal digits up to 377"
                );
                Error::with_sqlstate("22023", message)
            })?;
        }
        Ok((out.into(), start + at as u64))
    }

    fn depth(&self) -> u32 {
        lazy::depth(&self.input)
    }
}
