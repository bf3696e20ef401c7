//! Arrays, kept as blobs of equal slots so that an element's place follows from its subscripts.

use std::ops::{Range, RangeInclusive};

use crate::blob::Locator;
use crate::catalog::table::DataType;
pub use crate::catalog::table::{Shape, TEXT_HEADER_BYTES};
use crate::error::Result;
use crate::sql::state::{self, error};

impl Shape {
    /// The element's position when the last subscript varies fastest.
    pub(super) fn index_of(&self, subscripts: &[i64]) -> Result<u64> {
        let pairs = self.bounds().iter().zip(subscripts);
        if subscripts.len() != self.bounds().len()
            || pairs.clone().any(|(bound, at)| !bound.contains(at))
        {
            let array = DataType::Array(self.clone());
            return Err(error(
                state::BAD_SUBSCRIPT,
                format!("{array} has no element {subscripts:?}"),
            ));
        }
        let offsets = pairs.map(|(bound, at)| at.abs_diff(*bound.start()));
        Ok(offsets.zip(self.extents()).fold(0, |index, (offset, extent)| index * extent + offset))
    }

    pub(super) fn slot(&self, index: u64) -> Range<u64> {
        index * self.slot_bytes as u64..(index + 1) * self.slot_bytes as u64
    }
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
