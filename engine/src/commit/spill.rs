//! Sorted runs of a large transaction's records, in a temporary file.
//!
//! Leased pages could hold them too, but would be synced with the commit, and left as holes as large
//! as all the records.

use std::fs::File;
use std::ops::{Bound, Range, RangeBounds};
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use lobstore_format::checksum;
use parking_lot::Mutex;

use super::name_map::NameMap;
use super::name_ranges::NameRanges;
use crate::catalog::Name;
use crate::error::{Error, ErrorKind, Result};
use crate::pages::tree::Direction;
use crate::pages::{Holds, PageReader};

const BLOCK_BYTES: usize = 16 << 10;
const WRITE_BYTES: usize = 256 << 10;

/// What keeps the pages of a record, if it has any.
pub(super) type Pages = Option<Arc<PageReader>>;

/// It has no name, and only grows.
pub(super) struct SpillFile {
    file: File,
    end: AtomicU64,
}

impl SpillFile {
    pub fn new() -> Result<Arc<Self>> {
        Ok(Arc::new(Self { file: tempfile::tempfile().map_err(failed)?, end: AtomicU64::new(0) }))
    }

    /// Returns where the bytes start.
    fn append(&self, bytes: &[u8]) -> Result<u64> {
        let offset = self.end.fetch_add(bytes.len() as u64, Relaxed);
        self.file.write_all_at(bytes, offset).map(|()| offset).map_err(failed)
    }
}

fn failed(error: std::io::Error) -> Error {
    let folder = std::env::temp_dir();
    Error::from(error).context(format_args!("cannot keep a transaction's records in {folder:?}"))
}

#[derive(Clone)]
struct BlockPlace {
    bytes: Range<u64>,
    checksum: u32,
    pages: Pages,
}

/// Cells that each have two 16-bit lengths, a key and a record.
#[derive(Clone, Default)]
pub(super) struct Block {
    offset: u64,
    bytes: Vec<u8>,
    /// Where each key starts, and its record, and where that ends.
    cells: Vec<[usize; 3]>,
    pub pages: Pages,
}

impl Block {
    pub fn cell(&self, index: usize) -> Option<(&[u8], &[u8])> {
        let [key, record, end] = *self.cells.get(index)?;
        Some((&self.bytes[key..record], &self.bytes[record..end]))
    }

    fn push(&mut self, key: &[u8], record: &[u8]) {
        let start = self.bytes.len() + 4;
        self.cells.push([start, start + key.len(), start + key.len() + record.len()]);
        encode_cell(key, record, &mut self.bytes);
    }

    fn count_below(&self, key: &[u8]) -> usize {
        self.cells.partition_point(|[start, end, _]| self.bytes[*start..*end] < *key)
    }
}

/// A clone costs nothing, and later changes leave it alone.
#[derive(Clone)]
pub(super) struct Run {
    file: Arc<SpillFile>,
    /// By their first names.
    blocks: NameMap<BlockPlace>,
    /// The records after those, which are not written yet and have no pages.
    open: Option<Arc<Block>>,
    last: Vec<u8>,
    /// The names that were deleted since they were spilled.
    pub hidden: NameRanges,
    latest_block: Arc<Mutex<Option<Arc<Block>>>>,
    /// How often its records have been merged.
    pub tier: u32,
}

impl Run {
    pub fn new(file: Arc<SpillFile>, tier: u32) -> Self {
        let (blocks, last, hidden, latest_block) = Default::default();
        Self { file, blocks, open: None, last, hidden, latest_block, tier }
    }

    pub fn file(&self) -> &Arc<SpillFile> {
        &self.file
    }

    pub fn ends_before(&self, name: &Name) -> bool {
        *self.last < *name.catalog_key()
    }

    /// Adds a record that has no pages, and whose name is above all the others.
    pub fn push(&mut self, key: &[u8], record: &[u8]) -> Result<()> {
        if self.open.as_ref().is_some_and(|open| open.bytes.len() >= BLOCK_BYTES) {
            self.close()?;
        }
        Arc::make_mut(self.open.get_or_insert_default()).push(key, record);
        key.clone_into(&mut self.last);
        Ok(())
    }

    fn close(&mut self) -> Result<()> {
        let Some(open) = &self.open else { return Ok(()) };
        let (offset, checksum) = (self.file.append(&open.bytes)?, checksum(&open.bytes));
        let place =
            BlockPlace { bytes: offset..offset + open.bytes.len() as u64, checksum, pages: None };
        self.blocks.insert(Name::from_catalog_key(open.cell(0).unwrap_or_default().0), place);
        self.open = None;
        Ok(())
    }

    /// The block that a walk over first names from `start` comes to.
    pub fn block(&self, start: Bound<&Name>, direction: Direction) -> Result<Option<Arc<Block>>> {
        let start_key = start.map(Name::catalog_key);
        let ahead = match direction {
            Direction::Rising => (start_key, Bound::Unbounded),
            Direction::Falling => (Bound::Unbounded, start_key),
        };
        let is_ahead = |open: &&Arc<Block>| {
            RangeBounds::<[u8]>::contains(&ahead, open.cell(0).unwrap_or_default().0)
        };
        let open = self.open.as_ref().filter(is_ahead).cloned();
        let place = match self.blocks.nearest(start, direction) {
            Some((_, place)) if open.is_none() || direction == Direction::Rising => place,
            _ => return Ok(open),
        };
        let mut latest = self.latest_block.lock();
        if latest.as_ref().is_none_or(|block| block.offset != place.bytes.start) {
            let mut bytes = vec![0; (place.bytes.end - place.bytes.start) as usize];
            self.file.file.read_exact_at(&mut bytes, place.bytes.start).map_err(failed)?;
            let cells = (checksum(&bytes) == place.checksum).then(|| cells_of(&bytes)).flatten();
            let cells = cells.ok_or_else(|| {
                Error::new(
                    ErrorKind::Io,
                    "the temporary file of a transaction's records is damaged",
                )
            })?;
            *latest = Some(Arc::new(Block {
                offset: place.bytes.start,
                bytes,
                cells,
                pages: place.pages.clone(),
            }));
        }
        Ok(latest.clone())
    }

    /// The first cell from `name` on, or the last one before it, hidden or not.
    fn cell_near(
        &self,
        name: Option<&Name>,
        direction: Direction,
    ) -> Result<Option<(Arc<Block>, usize)>> {
        let count_below = |block: &Block| {
            name.map_or(block.cells.len(), |name| block.count_below(name.catalog_key()))
        };
        if direction == Direction::Falling {
            let block = self.block(name.map_or(Bound::Unbounded, Bound::Excluded), direction)?;
            return Ok(
                block.and_then(|block| Some((block.clone(), count_below(&block).checked_sub(1)?)))
            );
        }
        let Some(name) = name.filter(|name| !self.ends_before(name)) else { return Ok(None) };
        if let Some(block) = self.block(Bound::Included(name), Direction::Falling)?
            && let index = count_below(&block)
            && index < block.cells.len()
        {
            return Ok(Some((block, index)));
        }
        Ok(self.block(Bound::Excluded(name), direction)?.map(|block| (block, 0)))
    }

    /// The first visible record from `start` on, or the last one before it. No `start` is the end.
    pub fn nearest(
        &self,
        mut start: Option<Name>,
        direction: Direction,
    ) -> Result<Option<(Name, Arc<Block>, usize)>> {
        while let Some((block, index)) = self.cell_near(start.as_ref(), direction)? {
            let name = Name::from_catalog_key(block.cell(index).unwrap_or_default().0);
            start = Some(match (self.hidden.around(&name), direction) {
                (None, _) => return Ok(Some((name, block, index))),
                (Some((_, end)), Direction::Rising) => end.clone(),
                (Some((first, _)), Direction::Falling) => first.clone(),
            });
        }
        Ok(None)
    }

    pub fn get(&self, name: &Name) -> Result<Option<(Arc<Block>, usize)>> {
        let cell = self.cell_near(Some(name), Direction::Rising)?;
        let is_it = |(block, index): &(Arc<Block>, usize)| {
            block.cell(*index).is_some_and(|cell| cell.0 == name.catalog_key())
        };
        Ok(cell.filter(is_it).filter(|_| self.hidden.around(name).is_none()))
    }

    pub fn hide(&mut self, name: &Name) -> Result<()> {
        if self.get(name)?.is_some() {
            let successor = Name::from_catalog_key(&[name.catalog_key(), &[0]].concat());
            let next = self.cell_near(Some(&successor), Direction::Rising)?;
            let next =
                next.and_then(|(block, index)| Some(Name::from_catalog_key(block.cell(index)?.0)));
            self.hidden.insert(name.clone(), next.unwrap_or(successor));
        }
        Ok(())
    }
}

fn encode_cell(key: &[u8], record: &[u8], out: &mut Vec<u8>) {
    let lengths = [key.len(), record.len()].map(|length| (length as u16).to_le_bytes());
    [lengths.as_flattened(), key, record].into_iter().for_each(|part| out.extend_from_slice(part));
}

fn cells_of(bytes: &[u8]) -> Option<Vec<[usize; 3]>> {
    let (mut cells, mut start) = (Vec::new(), 0);
    while let Some([key_low, key_high, low, high]) = bytes.get(start..)?.first_chunk() {
        let record = start + 4 + usize::from(u16::from_le_bytes([*key_low, *key_high]));
        let end = record + usize::from(u16::from_le_bytes([*low, *high]));
        cells.push([start + 4, record, end]);
        start = end;
    }
    Some(cells)
}

/// Adds records to the end of a run, in rising order.
pub(super) struct RunWriter {
    run: Run,
    unwritten: Vec<u8>,
    /// The blocks in it, with offsets from its start.
    places: Vec<(Name, BlockPlace)>,
    /// The first name of the block being filled, its start, and the pages of its records.
    open: Option<(Name, usize, Vec<Arc<PageReader>>)>,
}

impl RunWriter {
    pub fn new(mut run: Run) -> Result<Self> {
        run.close()?;
        Ok(Self { run, unwritten: Vec::new(), places: Vec::new(), open: None })
    }

    pub fn push(&mut self, key: &[u8], record: &[u8], pages: &Pages) -> Result<()> {
        let (_, start, readers) = self
            .open
            .get_or_insert_with(|| (Name::from_catalog_key(key), self.unwritten.len(), Vec::new()));
        readers.extend(pages.iter().cloned());
        encode_cell(key, record, &mut self.unwritten);
        key.clone_into(&mut self.run.last);
        if self.unwritten.len() - *start >= BLOCK_BYTES {
            self.close_block();
            if self.unwritten.len() >= WRITE_BYTES {
                self.write()?;
            }
        }
        Ok(())
    }

    fn close_block(&mut self) {
        let Some((first, start, mut readers)) = self.open.take() else { return };
        readers.dedup_by(|reader, previous| Arc::ptr_eq(reader, previous));
        let pages = readers.first().map(|reader| reader.pager.clone()).map(|pager| {
            let mut holds = Holds::default();
            readers.iter().for_each(|reader| holds.add_pins_of(&reader.holds));
            holds.add_leases(readers);
            PageReader::of_drafts(&pager, holds)
        });
        let (bytes, checksum) =
            (start as u64..self.unwritten.len() as u64, checksum(&self.unwritten[start..]));
        self.places.push((first, BlockPlace { bytes, checksum, pages }));
    }

    fn write(&mut self) -> Result<()> {
        let offset = self.run.file.append(&self.unwritten)?;
        self.unwritten.clear();
        for (first, place) in self.places.drain(..) {
            let bytes = offset + place.bytes.start..offset + place.bytes.end;
            self.run.blocks.insert(first, BlockPlace { bytes, ..place });
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Run> {
        self.close_block();
        self.write().map(|()| self.run)
    }
}
