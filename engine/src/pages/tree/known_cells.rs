//! What is kept of a verified leaf: enough to find one cell, and to verify it alone.

use lobstore_format::checksum;

/// One after another they fill the leaf's heap, so each ends where the next starts.
#[derive(Clone, Copy)]
struct KnownCell {
    sum: u32,
    key_tag: u16,
    length_bytes: u16,
}

pub(super) struct KnownCells {
    first_offset: usize,
    cells: Box<[KnownCell]>,
}

fn tag_of(key: &[u8]) -> u16 {
    let mix = |hash: u32, byte: &u8| (hash ^ u32::from(*byte)).wrapping_mul(0x0100_0193);
    let hash = key.iter().rev().take(16).fold(key.len() as u32, mix);
    (hash ^ hash >> 16) as u16
}

/// With the key's length in it, no key passes for a shorter or longer one.
fn sum_of(cell: &[u8], key_bytes: usize) -> u32 {
    checksum(cell) ^ key_bytes as u32
}

impl KnownCells {
    /// `cells` are all those of the verified `page`, in order.
    pub fn new(page: &[u8], cells: &[(&[u8], &[u8])]) -> Self {
        let offset_of = |key: &[u8]| key.as_ptr().addr() - page.as_ptr().addr();
        let known = cells.iter().map(|(key, value)| {
            let cell = &page[offset_of(key)..][..key.len() + value.len()];
            let (sum, length_bytes) = (sum_of(cell, key.len()), cell.len() as u16);
            KnownCell { sum, key_tag: tag_of(key), length_bytes }
        });
        let first_offset = cells.first().map_or(0, |(key, _)| offset_of(key));
        Self { first_offset, cells: known.collect() }
    }

    pub fn memory_bytes(cell_count: usize) -> usize {
        2 * size_of::<Self>() + cell_count * size_of::<KnownCell>()
    }

    /// The value of `key` in an unverified `page`, if its cell is as it was.
    pub fn value_of<'a>(&self, page: &'a [u8], key: &[u8]) -> Option<&'a [u8]> {
        let (key_tag, mut end) = (tag_of(key), self.first_offset);
        self.cells.iter().find_map(|known| {
            let start = end;
            end += usize::from(known.length_bytes);
            let cell = page.get(start..end).filter(|_| known.key_tag == key_tag)?;
            cell.strip_prefix(key).filter(|_| sum_of(cell, key.len()) == known.sum)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_cell_that_is_as_it_was_is_found() {
        let mut page = b"....ab1abc22".to_vec();
        let known =
            KnownCells::new(&page, &[(&page[4..6], &page[6..7]), (&page[7..10], &page[10..])]);
        let find = |page: &[u8], key: &[u8]| known.value_of(page, key).map(<[u8]>::to_vec);
        assert_eq!(
            [find(&page, b"ab"), find(&page, b"abc")],
            [Some(b"1".into()), Some(b"22".into())]
        );
        assert_eq!(
            [find(&page, b"a"), find(&page, b"ab1"), find(&page[..11], b"abc")],
            [None, None, None]
        );
        page[11] ^= 1;
        assert_eq!([find(&page, b"ab"), find(&page, b"abc")], [Some(b"1".into()), None]);
    }
}
