//! Making the summaries of a stream of bytes, in bounded memory.

use std::io::{self, Read};
use std::sync::Arc;

use lobstore_format::summary::{Cover, Map, OVERLAP_BYTES, Run, Slab};
use lobstore_format::v2::Summaries;

use super::hashers::Hashers;
use super::set::{Bits, Shape, rows};
use crate::blob::tree::{Builder, Draft};
use crate::error::{Error, Result};
use crate::pages::{Holds, Space};

pub(crate) struct Summariser {
    space: Arc<Space>,
    shape: Shape,
    hashers: Hashers,
    /// The start of the next stretch.
    pending: Vec<u8>,
    /// The sets of the slab that is being filled.
    sets: Vec<Bits>,
    map: Map,
    slabs: Builder,
}

impl Summariser {
    pub fn new(space: &Arc<Space>, shape: Shape) -> Self {
        let slabs = Builder::new(space, None, space.pager.page_size.summary_bytes());
        let (hashers, (pending, sets, map)) = (Hashers::new(shape.0.set_order), Default::default());
        Self { space: space.clone(), shape, hashers, pending, sets, map, slabs }
    }

    pub fn push(&mut self, mut bytes: &[u8]) -> Result<()> {
        let stretch_bytes = self.shape.stretch_bytes() as usize;
        while !bytes.is_empty() {
            let missing_bytes = stretch_bytes + OVERLAP_BYTES - self.pending.len();
            let (taken, rest) = bytes.split_at(bytes.len().min(missing_bytes));
            self.pending.extend_from_slice(taken);
            bytes = rest;
            if taken.len() == missing_bytes {
                let overlap = self.pending[stretch_bytes..].to_vec();
                self.pending = self.hashers.push(std::mem::take(&mut self.pending));
                self.pending.reserve_exact(stretch_bytes + OVERLAP_BYTES);
                self.pending.extend(overlap);
                self.place_sets(false)?;
            }
        }
        Ok(())
    }

    /// Takes all the bytes that `consume` reads from `input`.
    pub fn overhear(
        &mut self,
        input: &mut dyn Read,
        consume: impl FnOnce(&mut dyn Read) -> Result<()>,
    ) -> Result<()> {
        let mut overheard = Overheard { input, summariser: self, failure: None };
        let outcome = consume(&mut overheard);
        overheard.failure.map_or(outcome, Err)
    }

    /// The summaries for a record. A stream shorter than a stretch has none.
    pub fn finish(self) -> Result<Option<(Summaries, Holds)>> {
        let space = self.space.clone();
        let (map, mut slabs) = self.into_parts()?;
        if map.runs.iter().all(|run| run.cover == Cover::Pending) {
            return Ok(None);
        }
        let room_bytes = space.pager.page_size.summary_bytes();
        let map = Builder::build(&space, None, room_bytes, &map.encode().into())?;
        slabs.holds.add(map.holds);
        Ok(Some((Summaries { map: map.content, slabs: slabs.content }, slabs.holds)))
    }

    pub(super) fn into_parts(mut self) -> Result<(Map, Draft)> {
        self.place_sets(true)?;
        let (rest, set_order) = (std::mem::take(&mut self.pending), self.shape.0.set_order);
        let length_bytes = rest.len() as u64;
        if length_bytes >= self.shape.stretch_bytes() {
            self.place(Bits::of_grams(&rest, set_order), length_bytes)?;
        } else if length_bytes > 0 && !self.widen_last_set(&rest) {
            self.map.runs.push(Run { length_bytes, cover: Cover::Pending });
        }
        self.write_slab()?;
        Ok((self.map, self.slabs.finish()?))
    }

    /// Has the last set cover the `rest` too, since one of its own would be out of proportion.
    fn widen_last_set(&mut self, rest: &[u8]) -> bool {
        let run = self.map.runs.last_mut().filter(|run| run.cover != Cover::Opaque);
        let (Some(run), Some(last)) = (run, self.sets.last_mut()) else { return false };
        let mut both = Bits::of_grams(rest, self.shape.0.set_order);
        both.add(last);
        if both.is_nearly_full() {
            return false;
        }
        *last = both;
        run.length_bytes += rest.len() as u64;
        true
    }

    fn place_sets(&mut self, waits: bool) -> Result<()> {
        while let Some(set) = self.hashers.pop(waits) {
            self.place(set, self.shape.stretch_bytes())?;
        }
        Ok(())
    }

    fn place(&mut self, set: Bits, length_bytes: u64) -> Result<()> {
        let mut cover = Cover::Opaque;
        if !set.is_nearly_full() && self.map.runs.len() + 2 < Map::MAX_ENTRIES {
            if self.sets.len() == usize::from(self.shape.0.column_count) {
                self.write_slab()?;
            }
            let position = (self.sets.len() as u64 * self.shape.stretch_bytes()) as u32;
            cover = Cover::Sets { slot: self.map.slabs.len() as u32, position };
            self.sets.push(set);
        }
        let goes_on = |last: &&mut Run| match (last.cover, cover) {
            (Cover::Sets { slot: before, .. }, Cover::Sets { slot, .. }) => before == slot,
            (before, _) => before == cover,
        };
        match self.map.runs.last_mut().filter(goes_on) {
            Some(last) => last.length_bytes += length_bytes,
            None => self.map.runs.push(Run { length_bytes, cover }),
        }
        Ok(())
    }

    fn write_slab(&mut self) -> Result<()> {
        let sets = std::mem::take(&mut self.sets);
        let Some(first) = sets.first() else { return Ok(()) };
        self.map.slabs.push(Slab { column_count: sets.len() as u16, ..self.shape.0 });
        (0..first.0.len()).try_for_each(|index| self.slabs.push_bytes(&rows(&sets, index)))
    }
}

struct Overheard<'a> {
    input: &'a mut dyn Read,
    summariser: &'a mut Summariser,
    /// Kept apart, so that a failure to write is not taken for one to read.
    failure: Option<Error>,
}

impl Read for Overheard<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // Bytes that are taken a stretch at a time are still in the processor's cache.
        let room_bytes = buffer.len().min(self.summariser.shape.stretch_bytes() as usize);
        let count = self.input.read(&mut buffer[..room_bytes])?;
        self.failure = self.summariser.push(&buffer[..count]).err();
        self.failure.as_ref().map_or(Ok(count), |_| Err(io::ErrorKind::Other.into()))
    }
}
