//! Assignment out of SQL, into a caller's buffer.

use std::io::Read;

use super::Value;
use crate::error::{Error, Result};
use crate::exec::Bits;
use crate::sql::state;
use crate::sql::warning::Warning;

/// What a fetch did. Lengths count bits for a bit string, and bytes otherwise.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fetched {
    /// The full length of the value, or `None` for NULL, which leaves the buffer as it was.
    pub length: Option<u64>,
    /// How much of the buffer was filled.
    pub written: u64,
    /// 01004 if the value was truncated, or 01008 if it was padded.
    pub warning: Option<Warning>,
}

impl Value {
    /// Copies as much of [`to_bytes`](Self::to_bytes) as fits. Text is cut between characters.
    ///
    /// ```
    /// let mut buffer = [0; 2];
    /// let fetched = lobstore::sql::Value::from(vec![1, 2, 3]).fetch_into(&mut buffer)?;
    /// assert_eq!((buffer, fetched.length), ([1, 2], Some(3)));
    /// assert_eq!(fetched.warning.unwrap().sqlstate(), "01004");
    /// # Ok::<(), lobstore::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// It fails if the value cannot be read. Truncation is a warning, and no error.
    pub fn fetch_into(&self, buffer: &mut [u8]) -> Result<Fetched> {
        match self {
            Self::Null => return Ok(Fetched::NULL),
            Self::Bits(bits) => {
                return fetch_bits(bits, buffer, bits.len().min(8 * buffer.len() as u64));
            }
            _ => {}
        }
        let bytes = self.to_bytes()?;
        let mut start = bytes.slice(..buffer.len() as u64).to_vec()?;
        if let Self::Text(text) = self {
            start.truncate(text.charset().measure(&start).bytes);
        }
        buffer[..start.len()].copy_from_slice(&start);
        Ok(Fetched::new(bytes.len(), start.len() as u64))
    }

    /// Copies a bit string into a target of exactly `length_bits` bits at the start of `buffer`,
    /// truncating it or padding it with zeros.
    ///
    /// # Errors
    ///
    /// SQLSTATE 42804 if the value is neither bits nor NULL, and 22023 if `buffer` is too short.
    pub fn fetch_fixed_bits(&self, buffer: &mut [u8], length_bits: u64) -> Result<Fetched> {
        match self {
            Self::Null => Ok(Fetched::NULL),
            Self::Bits(bits) => fetch_bits(bits, buffer, length_bits),
            other => Err(other.wrong_type("a bit string")),
        }
    }
}

fn fetch_bits(bits: &Bits, buffer: &mut [u8], length_bits: u64) -> Result<Fetched> {
    let target =
        usize::try_from(length_bits.div_ceil(8)).ok().and_then(|end| buffer.get_mut(..end));
    let target = target
        .ok_or_else(|| Error::invalid(format!("the buffer is too short for {length_bits} bits")))?;
    let fitted = bits.concat(&Bits::zeros(length_bits)?)?.slice(..length_bits);
    fitted.to_locator()?.reader().read_exact(target)?;
    Ok(Fetched::new(bits.len(), length_bits))
}

impl Fetched {
    const NULL: Self = Self { length: None, written: 0, warning: None };

    fn new(length: u64, written: u64) -> Self {
        let sqlstate = if length > written { state::TRUNCATED } else { state::ZERO_PADDED };
        let message = format!("a value of length {length} was fetched as one of length {written}");
        let warning = (length != written).then(|| Warning::new(sqlstate, message));
        Self { length: Some(length), written, warning }
    }
}
