//! The elements of an array: from values to slots and back.

use std::ops::RangeInclusive;

use super::array::{Array, Shape, TEXT_HEADER_BYTES};
use super::{Datum, Value, assign};
use crate::blob::{Derived, Locator};
use crate::catalog::table::{DataType, Length};
use crate::charset::Charset;
use crate::error::Result;
use crate::exec::Text;
use crate::pages::Chunk;
use crate::sql::state::{self, error};

impl Shape {
    fn encode(&self, element: Datum) -> Result<Vec<u8>> {
        let mut slot = match assign(element, self.element())?.value {
            Value::Boolean(truth) => vec![truth.into()],
            Value::Integer(number) => number.to_le_bytes().to_vec(),
            Value::Text(text) => {
                let bytes = text.bytes().to_vec()?;
                [&(bytes.len() as u32).to_le_bytes()[..], &bytes].concat()
            }
            _ => return Err(error(state::NULL_NOT_ALLOWED, "an array element cannot be NULL")),
        };
        slot.resize(self.slot_bytes, 0);
        Ok(slot)
    }

    fn decode(&self, slot: &[u8]) -> Result<Value> {
        let unsigned =
            |bytes: &[u8]| bytes.iter().rfold(0, |high, low| high << 8 | u64::from(*low));
        Ok(match *self.element() {
            DataType::Text { charset, collation, .. } => {
                let (header, rest) = slot.split_at(TEXT_HEADER_BYTES.min(slot.len()));
                let bytes = Locator::from(rest).slice(..unsigned(header));
                Value::Text(Text::decode(bytes, charset)?.with_collation(collation))
            }
            DataType::Boolean => Value::Boolean(unsigned(slot) != 0),
            _ => {
                let unused_bits = 64 - 8 * self.slot_bytes;
                Value::Integer((unsigned(slot) << unused_bits).cast_signed() >> unused_bits)
            }
        })
    }
}

impl Array {
    /// An array with these subscripts. In `elements`, the last subscript varies fastest.
    ///
    /// # Errors
    ///
    /// SQLSTATE 2202E if a dimension is empty or the elements do not fill the bounds, 22004 for a
    /// NULL, 42804 for elements of different classes or of one that no array holds, and 54000 past
    /// a limit.
    pub fn new(
        bounds: impl IntoIterator<Item = RangeInclusive<i64>>,
        elements: impl IntoIterator<Item = impl Into<Value>>,
    ) -> Result<Self> {
        let elements = Vec::from_iter(elements.into_iter().map(Into::into));
        let mut element_type = DataType::BIGINT;
        let mut longest_chars = 1;
        for element in &elements {
            match element {
                Value::Boolean(_) => element_type = DataType::Boolean,
                Value::Text(text) => {
                    longest_chars = text.char_len().max(longest_chars);
                    element_type = DataType::text(Length::AtMost(longest_chars), Charset::UTF8);
                }
                _ => {}
            }
        }
        let shape = Shape::new(element_type, bounds.into_iter().collect())?;
        if shape.element_count != elements.len() as u64 {
            let counts = format!("{} elements, not {}", shape.element_count, elements.len());
            return Err(error(state::BAD_SUBSCRIPT, format!("the array's bounds hold {counts}")));
        }
        let mut slots = Vec::new();
        for element in elements {
            slots.extend(shape.encode(element.into())?);
        }
        Ok(Self::from_slots(shape, slots.into()))
    }

    /// Reads one element.
    ///
    /// # Errors
    ///
    /// SQLSTATE 2202E for subscripts outside the bounds.
    pub fn get(&self, subscripts: &[i64]) -> Result<Value> {
        self.element_at(self.shape.index_of(subscripts)?)
    }

    /// This array with one element replaced.
    ///
    /// # Errors
    ///
    /// SQLSTATE 2202E for subscripts outside the bounds, 22004 for NULL, 42804 for another class,
    /// and 22001 or 22003 for an element that does not fit.
    pub fn with_element(&self, subscripts: &[i64], element: impl Into<Value>) -> Result<Self> {
        self.with_datum(subscripts, Datum::from(element.into()))
    }

    pub(in crate::sql) fn with_datum(&self, subscripts: &[i64], element: Datum) -> Result<Self> {
        let slot = self.shape.slot(self.shape.index_of(subscripts)?);
        let slots = self.slots.splice(slot, self.shape.encode(element)?)?;
        Ok(Self { shape: self.shape.clone(), slots })
    }

    /// Streams the elements, with the last subscript varying fastest.
    pub fn elements(&self) -> impl Iterator<Item = Result<Value>> + Send + use<> {
        let (shape, mut reader) = (self.shape.clone(), self.slots.reader());
        let mut slot = vec![0; shape.slot_bytes];
        (0..shape.element_count).map(move |_| {
            std::io::Read::read_exact(&mut reader, &mut slot)?;
            shape.decode(&slot)
        })
    }

    fn element_at(&self, index: u64) -> Result<Value> {
        self.shape.decode(&self.slots.slice(self.shape.slot(index)).to_vec()?)
    }

    /// The same elements under other bounds of the same extents, or as another type.
    pub(super) fn reshaped(self, shape: &Shape) -> Result<Self> {
        if !self.shape.extents().eq(shape.extents()) {
            let (from, to) =
                (DataType::Array((*self.shape).clone()), DataType::Array(shape.clone()));
            return Err(error(state::BAD_SUBSCRIPT, format!("{from} has not the shape of {to}")));
        }
        if self.shape.element() == shape.element() {
            return Ok(Self::from_slots(shape.clone(), self.slots));
        }
        let converted = Converted { original: self, shape: shape.clone() };
        let slots = Locator::derived(converted, shape.length_bytes())?;
        // An element that does not fit has to fail the statement, not a later read.
        slots.chunks().try_for_each(|chunk| chunk.map(drop))?;
        Ok(Self::from_slots(shape.clone(), slots))
    }
}

/// The slots of `original`, with its elements in the type of `shape`.
struct Converted {
    original: Array,
    shape: Shape,
}

impl Derived for Converted {
    fn chunk(&self, start: u64, want_bytes: usize) -> Result<Chunk> {
        let slot_bytes = self.shape.slot_bytes as u64;
        let first = start / slot_bytes;
        let end = (start + want_bytes as u64).div_ceil(slot_bytes).min(self.shape.element_count);
        let mut slots = Vec::new();
        for index in first..end {
            slots.extend(self.shape.encode(self.original.element_at(index)?.into())?);
        }
        Ok(Chunk::owned(slots).narrowed((start % slot_bytes) as usize..usize::MAX))
    }
}
