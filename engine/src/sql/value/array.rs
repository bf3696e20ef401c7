//! Arrays, kept as blobs of equal slots so that an element's place follows from its subscripts.

use std::ops::{Range, RangeInclusive};

use crate::blob::Locator;
use crate::error::Result;
use crate::sql::data_type::{DataType, Length};
use crate::sql::limits::ARRAY_DIMENSIONS;
use crate::sql::state::{self, error, unsupported};

/// A text slot starts with the length of its text.
pub(super) const TEXT_HEADER_BYTES: usize = 4;
const MAX_TEXT_CHARS: u64 = 32767;

/// The type of an array: that of its elements, and the subscripts of each dimension.
#[derive(Clone, Debug, PartialEq)]
pub struct Shape {
    element: Box<DataType>,
    bounds: Vec<RangeInclusive<i64>>,
    pub(super) slot_bytes: usize,
    pub(super) element_count: u64,
}

impl Shape {
    pub fn new(element: DataType, bounds: Vec<RangeInclusive<i64>>) -> Result<Self> {
        let slot_bytes = match element {
            DataType::Boolean => 1,
            DataType::Integer { width_bytes } => width_bytes.into(),
            DataType::Text { length: Length::AtMost(chars @ ..=MAX_TEXT_CHARS), .. } => {
                TEXT_HEADER_BYTES + chars as usize * crate::charset::MAX_CHAR_BYTES
            }
            _ => return Err(unsupported(format!("an array of {element}"))),
        };
        if bounds.is_empty() || bounds.iter().any(RangeInclusive::is_empty) {
            return Err(error(state::BAD_SUBSCRIPT, "each dimension of an array needs an element"));
        }
        let element_count = (bounds.iter())
            .try_fold(1u64, |count, bound| count.checked_mul(extent(bound)))
            .filter(|count| *count <= Locator::MAX_BYTES / slot_bytes as u64)
            .filter(|_| bounds.len() <= ARRAY_DIMENSIONS)
            .ok_or_else(|| {
                let limits =
                    format!("{ARRAY_DIMENSIONS} dimensions and {} bytes", Locator::MAX_BYTES);
                error(state::OVER_LIMIT, format!("an array is limited to {limits}"))
            })?;
        Ok(Self { element: Box::new(element), bounds, slot_bytes, element_count })
    }

    pub fn element(&self) -> &DataType {
        &self.element
    }

    pub fn bounds(&self) -> &[RangeInclusive<i64>] {
        &self.bounds
    }

    pub fn length_bytes(&self) -> u64 {
        self.element_count * self.slot_bytes as u64
    }

    pub fn extents(&self) -> impl Iterator<Item = u64> {
        self.bounds.iter().map(extent)
    }

    /// The element's position when the last subscript varies fastest.
    pub(super) fn index_of(&self, subscripts: &[i64]) -> Result<u64> {
        let pairs = self.bounds.iter().zip(subscripts);
        if subscripts.len() != self.bounds.len()
            || pairs.clone().any(|(bound, at)| !bound.contains(at))
        {
            let array = DataType::Array(self.clone());
            return Err(error(
                state::BAD_SUBSCRIPT,
                format!("{array} has no element {subscripts:?}"),
            ));
        }
        Ok(pairs.fold(0, |index, (bound, at)| index * extent(bound) + at.abs_diff(*bound.start())))
    }

    pub(super) fn slot(&self, index: u64) -> Range<u64> {
        index * self.slot_bytes as u64..(index + 1) * self.slot_bytes as u64
    }
}

fn extent(bound: &RangeInclusive<i64>) -> u64 {
    bound.end().abs_diff(*bound.start()).saturating_add(1)
}

/// An immutable array of integers, booleans or short text, of one dimension or more.
///
/// Like a [`Locator`], it reads only what is asked for. Storing an array that
/// [`with_element`](Self::with_element) made shares every page but that element's.
///
/// ```
/// use lobstore::sql::Array;
///
/// let grid = Array::new([0..=1, 0..=1], [1, 2, 3, 4])?.with_element(&[1, 0], 30)?;
/// assert_eq!(grid.get(&[1, 0])?.as_integer(), Some(30));
/// assert_eq!(grid.get(&[2, 0]).unwrap_err().sqlstate(), "2202E");
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Array {
    pub(super) shape: std::sync::Arc<Shape>,
    pub(super) slots: Locator,
}

impl Array {
    /// `slots` has the shape's length.
    pub(in crate::sql) fn from_slots(shape: Shape, slots: Locator) -> Self {
        Self { shape: shape.into(), slots }
    }

    pub(in crate::sql) fn shape(&self) -> &Shape {
        &self.shape
    }

    pub(in crate::sql) fn slots(&self) -> &Locator {
        &self.slots
    }

    /// The subscripts of each dimension.
    pub fn bounds(&self) -> &[RangeInclusive<i64>] {
        self.shape.bounds()
    }

    /// The count of elements in all dimensions.
    pub fn element_count(&self) -> u64 {
        self.shape.element_count
    }
}
