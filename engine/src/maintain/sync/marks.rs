//! What the destination remembers of where its records came from.
//!
//! A mark says that the record with some version here equals some write of some store. Neither ever
//! changes, so a mark cannot go stale: any later write, on either side, has another version. A mark
//! that is lost costs one comparison of the bytes.

use std::io::Read;
use std::sync::Arc;

use super::pairs::Stamp;
use super::sketch::Sketch;
use crate::catalog::{self, Name, Namespace};
use crate::commit::{Committer, Snapshot, until_committed};
use crate::error::{ErrorKind, Result};
use crate::pages::tree::{Direction, KeyRange};

const MARK_BYTES: usize = 48;
/// Fewer marks than this are not worth weeding.
const FEW_MARKS: usize = 256;

#[derive(Clone, Copy)]
pub(super) struct Mark {
    pub to_version: u64,
    pub from: Stamp,
    pub sketch: Sketch,
}

impl Mark {
    fn encode(&self) -> impl Iterator<Item = u8> + use<> {
        let Stamp { store_id, version, modified_micros } = self.from;
        let words = [self.to_version, store_id, version, modified_micros];
        let sketch = self.sketch.0.into_iter().flat_map(u32::to_le_bytes);
        words.into_iter().flat_map(u64::to_le_bytes).chain(sketch)
    }

    fn decode(bytes: &[u8; MARK_BYTES]) -> Self {
        let [to_version, store_id, version, modified_micros] =
            std::array::from_fn(|index| u64::from_le_bytes(bytes.as_chunks().0[index]));
        let sketch =
            std::array::from_fn(|index| u32::from_le_bytes(bytes.as_chunks().0[8 + index]));
        let from = Stamp { store_id, version, modified_micros };
        Self { to_version, from, sketch: Sketch(sketch) }
    }
}

pub(super) fn marks_name() -> Name {
    Name::new(Namespace::Marks, &[])
}

pub(super) struct Marks {
    /// By version, and for one version in the order of their making.
    known: Vec<Mark>,
    /// Whether the stored list can be added to.
    is_sound: bool,
}

impl Marks {
    pub fn load(to: &Snapshot) -> Result<Self> {
        let (mut known, is_sound) = match read_marks(to) {
            Err(error) if error.kind() == ErrorKind::Damaged => (Vec::new(), false),
            marks => marks?.map_or((Vec::new(), false), |marks| (marks, true)),
        };
        known.sort_by_key(|mark| mark.to_version);
        Ok(Self { known, is_sound })
    }

    /// The newest mark that the run began with for a version of the destination.
    pub fn of(&self, to_version: u64) -> Option<&Mark> {
        let end = self.known.partition_point(|mark| mark.to_version <= to_version);
        self.known[..end].last().filter(|mark| mark.to_version == to_version)
    }

    pub fn add(&mut self, committer: &Arc<Committer>, marks: &[Mark]) -> Result<()> {
        let bytes: Vec<u8> = marks.iter().flat_map(Mark::encode).collect();
        until_committed(committer, |transaction| match self.is_sound {
            true => transaction.append(marks_name(), &bytes[..]),
            false => transaction.set(marks_name(), &bytes[..]),
        })?;
        self.is_sound = true;
        Ok(())
    }

    /// Drops the marks of records that are gone, if those are most. `met_count` records are there.
    pub fn weed(&self, committer: &Arc<Committer>, met_count: usize) -> Result<()> {
        if self.known.len() < 2 * met_count + FEW_MARKS {
            return Ok(());
        }
        let now = Snapshot::new(committer.space.newest()?);
        let (mut all, mut live) = (Self::load(&now)?, Vec::new());
        for cell in catalog::tree_of(&now.view).cells(KeyRange::under(&[]), Direction::Rising) {
            live.extend(all.of(Stamp::of(&now.view, &cell?).version));
        }
        all.is_sound = false;
        if all.known.len() < 2 * live.len() { Ok(()) } else { all.add(committer, &live) }
    }
}

/// `None` if the record is missing, or is no list of marks.
fn read_marks(to: &Snapshot) -> Result<Option<Vec<Mark>>> {
    let blob = to.blob(marks_name())?;
    // A list shares no page with itself, so a longer one is not worth the memory.
    let file_bytes = to.view.root.page_size.offset_of(to.view.root.page_count);
    let Some(blob) = blob.filter(|b| b.len() % MARK_BYTES as u64 == 0 && b.len() <= file_bytes)
    else {
        return Ok(None);
    };
    let (mut reader, mut bytes) = (blob.data().reader(), [0; MARK_BYTES]);
    let count = blob.len() as usize / MARK_BYTES;
    let mut marks = Vec::with_capacity(count);
    for _ in 0..count {
        reader.read_exact(&mut bytes)?;
        marks.push(Mark::decode(&bytes));
    }
    Ok(Some(marks))
}
