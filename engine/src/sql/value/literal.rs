//! Writes a value as the SQL literal that means it.

use std::io::Write;

use super::{Array, Value, utf8_bytes};
use crate::blob::Locator;
use crate::error::{Error, Result};

const HEXITS: &[u8; 16] = b"0123456789ABCDEF";
/// A literal in memory is one chunk of any length, so it is spelt out a piece at a time.
const PIECE_BYTES: usize = 16 << 10;

impl Value {
    /// Streams the value as an SQL literal in UTF-8: `X'0A1B'`, `B'0101'`, `'it''s'`, `42`, `TRUE`,
    /// `NULL` or `ARRAY[1,2]`.
    pub fn write_literal(&self, out: &mut impl Write) -> Result<()> {
        match self {
            Self::Null => Ok(out.write_all(b"NULL")?),
            Self::Boolean(truth) => Ok(out.write_all(if *truth { b"TRUE" } else { b"FALSE" })?),
            Self::Integer(number) => Ok(write!(out, "{number}")?),
            Self::Binary(bytes) => quoted(out, "X", bytes, |byte, spelt| {
                spelt.extend([HEXITS[usize::from(byte >> 4)], HEXITS[usize::from(byte & 15)]]);
            }),
            Self::Text(text) => quoted(out, "", &utf8_bytes(text)?, |byte, spelt| match byte {
                b'\'' => spelt.extend(b"''"),
                _ => spelt.push(byte),
            }),
            Self::Bits(bits) => {
                let mut bits_left = bits.len();
                quoted(out, "B", &bits.to_locator()?, |byte, spelt| {
                    let count = bits_left.min(8);
                    spelt.extend((0..count).map(|bit| b'0' + (byte >> (7 - bit) & 1)));
                    bits_left -= count;
                })
            }
            Self::Array(array) => write_array(array, out),
        }
    }

    /// The literal that [`write_literal`](Self::write_literal) writes, in memory.
    pub fn to_literal(&self) -> Result<String> {
        let mut literal = Vec::new();
        self.write_literal(&mut literal)?;
        String::from_utf8(literal).map_err(|error| Error::invalid(error.to_string()))
    }
}

fn quoted(
    out: &mut impl Write,
    prefix: &str,
    bytes: &Locator,
    mut spell: impl FnMut(u8, &mut Vec<u8>),
) -> Result<()> {
    write!(out, "{prefix}'")?;
    let mut spelt = Vec::new();
    for chunk in bytes.chunks() {
        for piece in chunk?.chunks(PIECE_BYTES) {
            spelt.clear();
            piece.iter().for_each(|byte| spell(*byte, &mut spelt));
            out.write_all(&spelt)?;
        }
    }
    Ok(out.write_all(b"'")?)
}

fn write_array(array: &Array, out: &mut impl Write) -> Result<()> {
    out.write_all(b"ARRAY")?;
    array.write_nested(out, |element, out| element.write_literal(out))
}

impl Array {
    /// Streams the elements as `[[1,2],[3,4]]`, with a pair of brackets for each dimension.
    pub fn write_nested<W: Write>(
        &self,
        out: &mut W,
        mut write_element: impl FnMut(&Value, &mut W) -> Result<()>,
    ) -> Result<()> {
        // The count of elements inside each pair of brackets, from the innermost out.
        let mut run_lengths = Vec::from_iter(self.shape().extents());
        run_lengths.reverse();
        for dimension in 1..run_lengths.len() {
            run_lengths[dimension] *= run_lengths[dimension - 1];
        }
        let edges_at =
            |index: u64| run_lengths.iter().filter(|run| index.is_multiple_of(**run)).count();
        for (index, element) in (0..).zip(self.elements()) {
            write!(out, "{}{}", if index > 0 { "," } else { "" }, "[".repeat(edges_at(index)))?;
            write_element(&element?, out)?;
            out.write_all("]".repeat(edges_at(index + 1)).as_bytes())?;
        }
        Ok(())
    }
}
