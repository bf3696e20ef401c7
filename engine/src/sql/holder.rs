//! Bounds the memory of values that a statement holds for many rows at once.

use std::sync::Arc;

use super::value::{Array, Datum, Origin, Value};
use crate::blob::{self, Locator, Piece};
use crate::catalog::Blob;
use crate::error::Result;
use crate::exec::{Bits, SpoolFile, Text};

/// Computed bytes past this much go to a temporary file.
const MEMORY_BYTES: u64 = 16 << 20;
/// Up to this, bytes take about as much memory as the locator that would stand for them.
const SHORT_BYTES: u64 = 256;
/// What a value that is computed as it is read may hold: its input, and the blocks last read.
const LAZY_BYTES: u64 = 1 << 20;
/// A longer value holds little for its length, and may be far too long to write out.
const LONGEST_MOVED_BYTES: u64 = 16 << 20;

/// Takes in the values of one collection. Ranges of stored blobs stay as they are.
#[derive(Default)]
pub struct Holder {
    memory_bytes: u64,
    file: Option<Arc<SpoolFile>>,
}

impl Holder {
    pub fn row(&mut self, row: Vec<Datum>) -> Result<Vec<Datum>> {
        row.into_iter().map(|datum| self.datum(datum)).collect()
    }

    /// The same datum, perhaps with its bytes in another place.
    pub fn datum(&mut self, datum: Datum) -> Result<Datum> {
        let Some(bytes) = self.moved(&bytes_of(&datum)?)? else { return Ok(datum) };
        let value = match (datum.value, &datum.origin) {
            (_, Origin::Blob(blob)) => return Datum::from_blob(with_bytes(blob, bytes)),
            (_, Origin::Edited { blob, sound_bytes }) => {
                return Ok(Datum::from_blob(with_bytes(blob, bytes))?.edited(*sound_bytes));
            }
            (Value::Text(text), _) => {
                Text::decode(bytes, text.charset())?.with_collation(text.collation()).into()
            }
            (Value::Bits(bits), _) => Bits::new(bytes, bits.len())?.into(),
            (Value::Array(array), _) => Array::from_slots(array.shape().clone(), bytes).into(),
            _ => bytes.into(),
        };
        Ok(Datum { value, origin: datum.origin })
    }

    pub fn blob(&mut self, blob: Blob) -> Result<Blob> {
        Ok(self.moved(blob.data())?.map(|bytes| with_bytes(&blob, bytes)).unwrap_or(blob))
    }

    /// Says that of all it took in, only `held` are left.
    pub fn recount<'a>(&mut self, held: impl Iterator<Item = &'a Datum>) -> Result<()> {
        let sizes = held.map(|datum| Ok(memory_of(&bytes_of(datum)?)));
        self.memory_bytes = sizes.sum::<Result<u64>>()?;
        Ok(())
    }

    /// `None` if the value can stay where it is.
    fn moved(&mut self, value: &Locator) -> Result<Option<Locator>> {
        let memory_bytes = memory_of(value);
        if memory_bytes == 0 || self.memory_bytes + memory_bytes <= MEMORY_BYTES {
            self.memory_bytes += memory_bytes;
            return Ok(None);
        }
        let (mut moved, mut offset) = (Locator::default(), 0);
        for piece in value.pieces() {
            if is_in_a_file(piece) {
                moved = moved.concat(self.copy(value.slice(moved.len()..offset))?)?;
                moved = moved.concat(piece.clone())?;
            }
            offset += piece.len();
        }
        moved.concat(self.copy(value.slice(moved.len()..))?).map(Some)
    }

    fn copy(&mut self, bytes: Locator) -> Result<Locator> {
        // A short slice is copied too, so that it lets go of what it was cut from.
        if bytes.len() <= SHORT_BYTES {
            return Ok(bytes.to_vec()?.into());
        }
        let file = self.file.take().map_or_else(SpoolFile::new, Ok)?;
        self.file.insert(file).append(bytes.reader())
    }
}

fn bytes_of(datum: &Datum) -> Result<Locator> {
    match (datum.blob(), &datum.value) {
        (Some(blob), _) => Ok(blob.data().clone()),
        (_, Value::Boolean(_) | Value::Integer(_)) => Ok(Locator::default()),
        (_, Value::Array(array)) => Ok(array.slots().clone()),
        (_, value) => value.to_bytes(),
    }
}

fn with_bytes(blob: &Blob, same_bytes: Locator) -> Blob {
    let mut moved = blob.edited(same_bytes);
    moved.boundaries = blob.boundaries.clone();
    moved
}

fn is_in_a_file(piece: &Piece) -> bool {
    matches!(piece.origin, blob::Origin::Stored(_)) || SpoolFile::holds(piece)
}

/// About how much memory moving the value would free.
fn memory_of(value: &Locator) -> u64 {
    if value.len() > LONGEST_MOVED_BYTES {
        return 0;
    }
    let memory_of = |piece: &Piece| match &piece.origin {
        blob::Origin::Literal(whole) => whole.len() as u64,
        _ if is_in_a_file(piece) => 0,
        _ => LAZY_BYTES,
    };
    Some(value.pieces().map(memory_of).sum()).filter(|sum| *sum > SHORT_BYTES).unwrap_or(0)
}
