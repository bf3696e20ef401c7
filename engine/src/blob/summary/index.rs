//! The summaries of one stored value, opened for reading.

use std::ops::Range;
use std::sync::Arc;

use lobstore_format::summary::{Cover, Map, Run, Slab};
use lobstore_format::v2::{Content, Record};

use super::clue::Clue;
use super::set::Bits;
use crate::blob::{Chunk, Locator, Origin, Piece, Stored};
use crate::error::Result;
use crate::pages::PageReader;

/// The stored value that a piece is a range of, if it has summaries.
pub(super) fn summarised(piece: &Piece) -> Option<&Arc<Stored>> {
    match &piece.origin {
        Origin::Stored(stored) if stored.summaries.is_some() => Some(stored),
        _ => None,
    }
}

/// How many bytes of `value` are in sets.
pub(crate) fn covered_bytes(value: &Locator) -> Result<u64> {
    let mut covered_bytes = 0;
    for piece in value.pieces() {
        let Some(stored) = summarised(piece) else { continue };
        for (_, run) in Index::open(stored)?.runs_in(piece.range.clone()) {
            if let Cover::Sets { .. } = run.cover {
                covered_bytes += run.length_bytes;
            }
        }
    }
    Ok(covered_bytes)
}

/// The same stored bytes, which get new summaries if they are stored with an index.
pub(crate) fn without_summaries(value: &Locator) -> Result<Locator> {
    value.pieces().try_fold(Locator::default(), |done, piece| {
        let Some(stored) = summarised(piece) else { return done.concat(piece.clone()) };
        let (content, pages) = (stored.content.clone(), stored.pages.clone());
        let bare =
            Stored { content, pages, label: stored.label.clone(), summaries: None, ..**stored };
        done.concat(Arc::new(bare).locator().slice(piece.range.clone()))
    })
}

/// The bytes of a plain tree.
pub(super) fn plain(content: Content, pages: Arc<PageReader>) -> Locator {
    Stored::binary(content, &Record::default(), pages)
}

pub(super) struct Index {
    pub map: Map,
    pub map_bytes: Locator,
    slabs: Locator,
    /// Where each run ends in the value, and each slab in `slabs`.
    run_ends: Vec<u64>,
    slab_ends: Vec<u64>,
}

impl Index {
    /// Reads the map. A value with no summaries is taken for damaged.
    pub fn open(stored: &Stored) -> Result<Self> {
        let pager = &stored.pages.pager;
        let summaries = stored.summaries.as_deref();
        let summaries = summaries.filter(|them| them.map.length_bytes() <= Map::MAX_BYTES as u64);
        let summaries =
            summaries.ok_or_else(|| pager.damaged(0, "the map of the summaries is too long"))?;
        // Rows lie far apart, and through the map each would bring its neighbours from the disk.
        let pages = stored.pages.unmapped(None);
        let [map_bytes, slabs] =
            [&summaries.map, &summaries.slabs].map(|part| plain(part.clone(), pages.clone()));
        let map = Map::decode(&map_bytes.to_vec()?, stored.content.length_bytes(), slabs.len());
        let map = map.map_err(pager.malformed(0))?;
        let run_ends = ends(map.runs.iter().map(|run| run.length_bytes));
        let slab_ends = ends(map.slabs.iter().map(|slab| slab.length_bytes()));
        Ok(Self { map, map_bytes, slabs, run_ends, slab_ends })
    }

    pub fn slab(&self, slot: u32) -> Slab {
        self.map.slabs[slot as usize]
    }

    /// Where a slab lies among the others.
    pub fn slab_range(&self, slot: u32) -> Range<u64> {
        let end = self.slab_ends[slot as usize];
        end - self.slab(slot).length_bytes()..end
    }

    pub fn slabs(&self) -> &Locator {
        &self.slabs
    }

    /// The parts of runs that make up `range` of the value, each with its run's place in the map.
    pub fn runs_in(&self, range: Range<u64>) -> impl Iterator<Item = (usize, Run)> {
        let first = self.run_ends.partition_point(|end| *end <= range.start);
        (first..self.map.runs.len()).map_while(move |place| {
            let (run, end) = (self.map.runs[place], self.run_ends[place]);
            let start = end - run.length_bytes;
            let part = || range.start.saturating_sub(start)..range.end.min(end) - start;
            (start < range.end).then(|| (place, run.slice(part())))
        })
    }

    /// The columns of a slab whose sets fit `clue`.
    pub fn hits(&self, slot: u32, clue: &Clue) -> Result<Bits> {
        let (slab, start) = (self.slab(slot), self.slab_range(slot).start);
        let count = usize::from(slab.column_count);
        let (mut hits, mut held) = (Bits::filled(count, false), None);
        for grams in &clue.alternatives {
            let mut columns = Bits::filled(count, true);
            for gram in grams {
                columns.keep(&self.row(
                    start,
                    gram.bit(slab.set_order) * count,
                    count,
                    &mut held,
                )?);
                if columns.is_empty() {
                    break;
                }
            }
            hits.add(&columns);
        }
        Ok(hits)
    }

    /// `count` bits of the slab at `start`. Grams ascend, so the page `held` often has them.
    fn row(
        &self,
        start: u64,
        first_bit: usize,
        count: usize,
        held: &mut Option<(u64, Chunk)>,
    ) -> Result<Bits> {
        let wanted = start + first_bit as u64 / 8..start + (first_bit + count).div_ceil(8) as u64;
        let mut bytes = Vec::new();
        while let Some(at) = wanted.clone().nth(bytes.len()) {
            let left_bytes = (wanted.end - at) as usize;
            let has =
                |(from, chunk): &(u64, Chunk)| (*from..from + chunk.len() as u64).contains(&at);
            let (from, chunk) = match held.take().filter(has) {
                Some(known) => held.insert(known),
                None => held.insert((at, self.slabs.chunk_at(at, left_bytes)?)),
            };
            let rest = &chunk[(at - *from) as usize..];
            bytes.extend_from_slice(&rest[..rest.len().min(left_bytes)]);
        }
        Ok(Bits::of_row(&bytes, first_bit % 8, count))
    }
}

fn ends(lengths: impl Iterator<Item = u64>) -> Vec<u64> {
    let add = |end: &mut u64, length| {
        *end += length;
        Some(*end)
    };
    lengths.scan(0, add).collect()
}
