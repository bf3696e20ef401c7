//! The body of a catalog or space page: keys and values in key order.
//!
//! | Size | Field |
//! |--:|---|
//! | 4 per cell | the end of its key and the end of its value, 2 bytes each, counted from the first key |
//! | the rest | each key followed by its value |
//!
//! In a branch, a value is a [`PageRef`](crate::PageRef) and its key is the child's lower bound.

use crate::{HEADER_BYTES, Header, Malformed};

/// What a cell takes beyond its key and value.
pub const CELL_OVERHEAD_BYTES: usize = 4;

/// A key and its value.
type Cell<'a> = (&'a [u8], &'a [u8]);

/// The cells of one page, read in place.
#[derive(Clone, Copy, Debug)]
pub struct Cells<'a> {
    slots: &'a [[u8; CELL_OVERHEAD_BYTES]],
    heap: &'a [u8],
}

impl<'a> Cells<'a> {
    /// The cells of a whole page with this header.
    pub fn new(header: &Header, page: &'a [u8]) -> Result<Self, Malformed> {
        let slot_bytes = usize::from(header.count) * CELL_OVERHEAD_BYTES;
        let body = page.get(HEADER_BYTES..).and_then(|body| body.split_at_checked(slot_bytes));
        let (slots, heap) = body.ok_or(Malformed("more cells than fit in a page"))?;
        Ok(Self { slots: slots.as_chunks().0, heap })
    }

    /// Lays cells out in a whole page. They must fit its body.
    pub fn encode<'c>(cells: impl ExactSizeIterator<Item = (&'c [u8], &'c [u8])>, page: &mut [u8]) {
        let (slots, heap) = page[HEADER_BYTES..].split_at_mut(cells.len() * CELL_OVERHEAD_BYTES);
        let mut end = 0;
        let parts = cells.flat_map(|(key, value)| [key, value]);
        for (part, slot) in parts.zip(slots.as_chunks_mut().0) {
            heap[end..end + part.len()].copy_from_slice(part);
            end += part.len();
            *slot = (end as u16).to_le_bytes();
        }
    }

    /// The key and value of a cell.
    #[inline]
    pub fn get(&self, index: usize) -> Result<Cell<'a>, Malformed> {
        let ends = |index: usize| {
            let [key_low, key_high, value_low, value_high] = *self.slots.get(index)?;
            let key_end = usize::from(u16::from_le_bytes([key_low, key_high]));
            Some((key_end, usize::from(u16::from_le_bytes([value_low, value_high]))))
        };
        let cell = || {
            let start = index.checked_sub(1).and_then(ends).map_or(0, |(_, end)| end);
            let (key_end, value_end) = ends(index)?;
            Some((self.heap.get(start..key_end)?, self.heap.get(key_end..value_end)?))
        };
        cell().ok_or(Malformed("a cell lies outside its page"))
    }

    /// Every cell, after checking that the keys rise.
    pub fn all(&self) -> Result<Vec<Cell<'a>>, Malformed> {
        let cells = (0..self.slots.len()).map(|index| self.get(index));
        let cells = cells.collect::<Result<Vec<_>, _>>()?;
        let is_sorted = cells.is_sorted_by(|before, after| before.0 < after.0);
        if is_sorted { Ok(cells) } else { Err(Malformed("keys are out of order")) }
    }

    /// The index of the cell with `key`, or else of the place where it would go.
    pub fn search(&self, key: &[u8]) -> Result<Result<usize, usize>, Malformed> {
        let (mut low, mut high) = (0, self.slots.len());
        while low < high {
            let middle = low.midpoint(high);
            match self.get(middle)?.0.cmp(key) {
                std::cmp::Ordering::Less => low = middle + 1,
                std::cmp::Ordering::Equal => return Ok(Ok(middle)),
                std::cmp::Ordering::Greater => high = middle,
            }
        }
        Ok(Err(low))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::PageKind;
    use crate::bytes::testing::{hex, patched, refusal};

    const CELLS: [Cell<'_>; 3] = [(b"", b"x"), (b"b", b""), (b"dd", b"yz")];

    fn page() -> Vec<u8> {
        let mut page = vec![0; 64];
        Cells::encode(CELLS.into_iter(), &mut page);
        page
    }

    fn cells(page: &[u8], count: u16) -> Result<Cells<'_>, Malformed> {
        let kind = PageKind::Catalog;
        Cells::new(&Header { kind, height: 0, count, page: 2, born: 0, store_id: 0 }, page)
    }

    #[test]
    fn cells_have_their_golden_bytes_and_are_found_by_key() {
        let page = page();
        assert!(
            page[HEADER_BYTES..].starts_with(&hex("00000100 02000200 04000600 78 62 6464797a"))
        );
        let cells = cells(&page, 3).unwrap();
        assert_eq!(cells.all().unwrap(), CELLS);
        let places =
            ["", "a", "b", "d", "dd", "e"].map(|key| cells.search(key.as_bytes()).unwrap());
        assert_eq!(places, [Ok(0), Err(1), Ok(1), Err(2), Ok(2), Err(3)]);
    }

    #[test]
    fn unsound_cells_are_refused() {
        assert_eq!(refusal(cells(&page(), 9)), "more cells than fit in a page");
        assert_eq!(refusal(cells(&page(), 3).unwrap().get(3)), "a cell lies outside its page");
        for (offset, byte, reason) in [
            (10, 21, "a cell lies outside its page"),
            (8, 1, "a cell lies outside its page"),
            (13, b'e', "keys are out of order"),
        ] {
            let page = patched(&page(), HEADER_BYTES + offset, &[byte]);
            assert_eq!(refusal(cells(&page, 3).unwrap().all()), reason);
        }
    }
}
