//! Conversions that work block by block: hexits, base 64, and logic on the bits of two values.

use std::sync::{Arc, LazyLock};

use data_encoding::{BASE64, Encoding, HEXLOWER, HEXLOWER_PERMISSIVE, HEXUPPER};

use super::lazy::{self, BLOCK_BYTES, Conversion, Copier};
use super::text::Text;
use crate::blob::{Derived, Locator};
use crate::charset::Charset;
use crate::error::{Error, Result};
use crate::pages::Chunk;

/// A way to write bytes in ASCII.
#[derive(Clone, Copy, PartialEq)]
pub enum Notation {
    UpperHex,
    LowerHex,
    Base64,
    /// With a line end after every 57 bytes, as PostgreSQL writes it.
    Base64Lines,
}

impl Notation {
    /// The bytes of a group, and the characters that they become.
    fn group(self) -> (u64, u64) {
        match self {
            Self::UpperHex | Self::LowerHex => (1, 2),
            Self::Base64 => (3, 4),
            Self::Base64Lines => (57, 77),
        }
    }

    pub fn encode(self, input: &Locator) -> Result<Text> {
        let (bytes, chars) = self.group();
        let length = input.len() / bytes * chars + (input.len() % bytes).div_ceil(3) * 4;
        let encoded = lazy::layer(self.over(input), length, lazy::depth(input))?;
        Ok(Text::counted(encoded, Charset::UTF8, length))
    }

    /// Skips white space. It reads `input` once, to check it and to learn the length.
    pub fn decode(self, input: &Locator) -> Result<Locator> {
        Ok(lazy::convert(&Arc::new(self.over(input)), 0..input.len())?.0)
    }

    fn over(self, input: &Locator) -> Coder {
        Coder { notation: self, input: input.clone(), copier: Copier::default() }
    }
}

struct Coder {
    notation: Notation,
    input: Locator,
    copier: Copier,
}

impl Derived for Coder {
    fn chunk(&self, start: u64, want_bytes: usize) -> Result<Chunk> {
        let (bytes, chars) = self.notation.group();
        let range = start / chars * bytes..(start + want_bytes as u64).div_ceil(chars) * bytes;
        let input = self.copier.copy(&self.input, range)?;
        let line =
            |line: &[u8]| BASE64.encode(line) + if line.len() as u64 == bytes { "\n" } else { "" };
        let text = match self.notation {
            Notation::UpperHex => HEXUPPER.encode(&input),
            Notation::LowerHex => HEXLOWER.encode(&input),
            Notation::Base64 => BASE64.encode(&input),
            Notation::Base64Lines => input.chunks(bytes as usize).map(line).collect(),
        };
        Ok(Chunk::owned(text.into_bytes()).narrowed((start % chars) as usize..usize::MAX))
    }
}

static LENIENT_BASE64: LazyLock<Encoding> = LazyLock::new(|| {
    let mut specification = BASE64.specification();
    specification.check_trailing_bits = false;
    specification.encoding().unwrap_or(BASE64)
});

impl Conversion for Coder {
    fn step(&self, start: u64) -> Result<(Locator, u64)> {
        let (encoding, group_chars, name) = match self.notation {
            Notation::UpperHex | Notation::LowerHex => (&HEXLOWER_PERMISSIVE, 2, "hexadecimal"),
            _ => (&*LENIENT_BASE64, 4, "base 64"),
        };
        let (mut symbols, mut end) = (Vec::new(), start);
        while end < self.input.len() && (end == start || symbols.len() % group_chars != 0) {
            for byte in self.copier.copy(&self.input, end..end + BLOCK_BYTES)? {
                if end >= start + BLOCK_BYTES && symbols.len() % group_chars == 0 {
                    break;
                }
                symbols.extend(Some(byte).filter(|byte| !byte.is_ascii_whitespace()));
                end += 1;
            }
        }
        let bytes = encoding.decode(&symbols).map_err(|error| {
            Error::with_sqlstate("22023", format!("the text is not {name}: {}", error.kind))
        })?;
        Ok((bytes.into(), end))
    }

    fn depth(&self) -> u32 {
        lazy::depth(&self.input)
    }
}

struct Combined<F> {
    inputs: [(Locator, Copier); 2],
    combine: F,
}

impl<F: Fn(u8, u8) -> u8 + Send + Sync + 'static> Derived for Combined<F> {
    fn chunk(&self, start: u64, want_bytes: usize) -> Result<Chunk> {
        let [left, right] = self
            .inputs
            .each_ref()
            .map(|(input, copier)| copier.copy(input, start..start + want_bytes as u64));
        Ok(Chunk::owned(
            left?.iter().zip(&right?).map(|(left, right)| (self.combine)(*left, *right)).collect(),
        ))
    }
}

/// Combines two values of one length, byte by byte, as they are read.
pub fn combined(
    inputs: [Locator; 2],
    combine: impl Fn(u8, u8) -> u8 + Send + Sync + 'static,
) -> Result<Locator> {
    let (length_bytes, depth) =
        (inputs[0].len(), lazy::depth(&inputs[0]).max(lazy::depth(&inputs[1])));
    lazy::layer(
        Combined { inputs: inputs.map(|input| (input, Copier::default())), combine },
        length_bytes,
        depth,
    )
}
