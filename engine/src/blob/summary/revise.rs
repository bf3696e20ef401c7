//! The summaries of a value that is being stored: those of its pieces, and new ones for the rest.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use lobstore_format::summary::{Cover, Map, Run, Slab};
use lobstore_format::v2::Summaries;

use super::index::{Index, plain, summarised};
use super::patchwork::Patchwork;
use super::plan::{Borrowed, Part, Plan};
use super::set::Shape;
use super::summariser::Summariser;
use crate::blob::tree::{Builder, Draft};
use crate::blob::{Locator, Stored, unrepeated_bytes};
use crate::error::{ErrorKind, Result};
use crate::pages::{Holds, PageReader, Space};

/// An edit makes three pieces. A value of more may mend one step more for each so many.
const PIECES_PER_STEP: u64 = 4;
/// How many of the latest lenders a piece is compared with.
const COMPARED_LENDERS: usize = 32;

/// The summaries of `value`, whose bytes have just been stored as `written`. New sets are made
/// from those, since a file that `value` reads may have changed. A short value has none.
pub(crate) fn revise(
    space: &Arc<Space>,
    shape: Shape,
    value: &Locator,
    written: &Draft,
) -> Result<Option<(Summaries, Holds)>> {
    if value.len() < shape.stretch_bytes() {
        return Ok(None);
    }
    let pages = PageReader::of_drafts(&space.pager, written.holds.clone());
    let written = &plain(written.content.clone(), pages);
    let attempt = |value| {
        let mut revision = Revision::new(space, shape);
        revision.borrow(value)?;
        revision.fill(written)?;
        revision.write()
    };
    match attempt(value) {
        // The bytes themselves may be sound, and `written` has no summaries to stumble over.
        Err(error) if error.kind() == ErrorKind::Damaged => attempt(written).map(Some),
        outcome => outcome.map(Some),
    }
}

/// Where slabs are taken from: the summaries of a stored value, or new ones.
struct Lender {
    slabs: Locator,
    index: Option<(Arc<Stored>, Arc<Index>)>,
    lent_bytes: u64,
}

struct Revision<'a> {
    space: &'a Arc<Space>,
    shape: Shape,
    plan: Plan,
    lenders: Vec<Lender>,
    /// For each slab of the plan, where it lies among its lender's.
    slab_ranges: Vec<Range<u64>>,
    borrowed: HashMap<(usize, u32), u32>,
}

impl<'a> Revision<'a> {
    fn new(space: &'a Arc<Space>, shape: Shape) -> Self {
        let (plan, lenders, slab_ranges, borrowed) = Default::default();
        Self { space, shape, plan, lenders, slab_ranges, borrowed }
    }

    /// Plans to use the summaries that the pieces of `value` have in this store.
    fn borrow(&mut self, value: &Locator) -> Result<()> {
        let (mut piece_count, mut is_copy) = (0, false);
        for piece in value.pieces() {
            piece_count += 1;
            // A search would read a shorter one with its seams anyway.
            let is_worth = |length_bytes| length_bytes > self.shape.stretch_bytes() / 16;
            let stored = summarised(piece)
                .filter(|_| piece.is_stored_in(&self.space.pager) && is_worth(piece.len()));
            let Some(stored) = stored else {
                // A hole of any length is made at once, and has no pages to skip.
                let is_hole = piece.origin.is_zeros() && piece.len() >= self.shape.stretch_bytes();
                self.plan
                    .push_bare(piece.len(), if is_hole { Cover::Opaque } else { Cover::Pending });
                continue;
            };
            is_copy = piece.len() == value.len() && piece.len() == stored.content.length_bytes();
            let (lender, index) = self.lender_of(stored)?;
            self.lenders[lender].lent_bytes += piece.len();
            for (place, run) in index.runs_in(piece.range.clone()) {
                let slab = |slot| (index.slab(slot), index.slab_range(slot));
                self.push(lender, run, Some(place), slab);
            }
        }
        if !is_copy {
            self.plan.mend(self.shape, 1 + piece_count / PIECES_PER_STEP);
        }
        Ok(())
    }

    fn lender_of(&mut self, stored: &Arc<Stored>) -> Result<(usize, Arc<Index>)> {
        let mut latest = self.lenders.iter().enumerate().rev().take(COMPARED_LENDERS);
        let known = latest.find_map(|(number, lender)| {
            let (known, index) = lender.index.as_ref()?;
            (known.summaries == stored.summaries).then(|| (number, index.clone()))
        });
        if let Some(known) = known {
            return Ok(known);
        }
        let index = Arc::new(Index::open(stored)?);
        let slabs = index.slabs().clone();
        self.lenders.push(Lender {
            slabs,
            index: Some((stored.clone(), index.clone())),
            lent_bytes: 0,
        });
        Ok((self.lenders.len() - 1, index))
    }

    fn push(
        &mut self,
        lender: usize,
        mut run: Run,
        place: Option<usize>,
        slab_at: impl Fn(u32) -> (Slab, Range<u64>),
    ) {
        if let Cover::Sets { slot, .. } = &mut run.cover {
            *slot = *self.borrowed.entry((lender, *slot)).or_insert_with(|| {
                let (slab, range) = slab_at(*slot);
                self.plan.slabs.push(Borrowed { slab, lender, slot: *slot });
                self.slab_ranges.push(range);
                self.slab_ranges.len() as u32 - 1
            });
        }
        self.plan.push(Part { run, place: place.map(|place| (lender, place)) });
    }

    /// Summarises each pending run that is long enough.
    fn fill(&mut self, written: &Locator) -> Result<()> {
        let mut end = 0;
        for part in std::mem::take(&mut self.plan.parts) {
            let mut start = end;
            end += part.run.length_bytes;
            if part.run.cover != Cover::Pending || end - start < self.shape.stretch_bytes() {
                self.plan.push(part);
                continue;
            }
            if unrepeated_bytes(&written.slice(start..end)).is_some() {
                // It would take hours to read, and its index would dwarf it.
                self.plan.push_bare(end - start, Cover::Opaque);
                continue;
            }
            while start < end {
                start += self.summarise(&written.slice(start..end))?;
                // Damage nearby must not stop an edit. A search that gets there will report it.
                let damaged_bytes = self.shape.stretch_bytes().min(end - start);
                self.plan.push_bare(damaged_bytes, Cover::Opaque);
                start += damaged_bytes;
            }
        }
        Ok(())
    }

    /// Plans new summaries for `bytes` up to their first damage, and returns how far that is.
    fn summarise(&mut self, bytes: &Locator) -> Result<u64> {
        let (mut summariser, mut done_bytes) = (Summariser::new(self.space, self.shape), 0);
        for chunk in bytes.chunks() {
            let chunk = match chunk {
                Err(error) if error.kind() == ErrorKind::Damaged => break,
                chunk => chunk?,
            };
            summariser.push(&chunk)?;
            done_bytes += chunk.len() as u64;
        }
        let (map, draft) = summariser.into_parts()?;
        let slabs = plain(draft.content, PageReader::of_drafts(&self.space.pager, draft.holds));
        self.lenders.push(Lender { slabs, index: None, lent_bytes: 0 });
        let slab_at = |slot: u32| {
            let (slab, full) = (map.slabs[slot as usize], map.slabs[0].length_bytes());
            (slab, u64::from(slot) * full..u64::from(slot) * full + slab.length_bytes())
        };
        map.runs.iter().for_each(|run| self.push(self.lenders.len() - 1, *run, None, slab_at));
        Ok(done_bytes)
    }

    /// For each slot of the new map, its slab in the plan. Those of `base` keep their slots, so
    /// that its runs keep their bytes.
    fn slots(&self, base: Option<usize>) -> Vec<Option<usize>> {
        let used = self.plan.used_bytes();
        let (kept, added): (Vec<_>, Vec<_>) = (0..used.len())
            .filter(|number| used[*number] > 0)
            .partition(|number| Some(self.plan.slabs[*number].lender) == base);
        let slot_of = |number: usize| self.plan.slabs[number].slot as usize;
        let mut slots =
            vec![None; kept.iter().map(|number| slot_of(*number) + 1).max().unwrap_or(0)];
        kept.into_iter().for_each(|number| slots[slot_of(number)] = Some(number));
        let mut added = added.into_iter();
        slots.iter_mut().filter(|slot| slot.is_none()).for_each(|slot| *slot = added.next());
        slots.extend(added.map(Some));
        slots
    }

    /// Stores the plan, sharing all that it can with the summaries that lent the most.
    fn write(self) -> Result<(Summaries, Holds)> {
        let base = (0..self.lenders.len()).max_by_key(|number| self.lenders[*number].lent_bytes);
        let old = base.and_then(|base| Some(&*self.lenders[base].index.as_ref()?.1));
        let old_map = old.map(|old| &old.map);
        let slots = self.slots(base);
        let mut map = Patchwork::default();
        let mut slabs = Patchwork::default();
        let old_bytes = old.map(|old| old.map_bytes.clone()).unwrap_or_default();
        let mut entry = |bytes: &[u8], old_start: Option<usize>| match old_start {
            Some(start) => map.share(0, &old_bytes, start as u64..(start + bytes.len()) as u64),
            None => {
                map.add(bytes);
                Ok(())
            }
        };
        let old_count = old_map.map(|old| old.slabs.len());
        entry(&(slots.len() as u32).to_le_bytes(), (old_count == Some(slots.len())).then_some(0))?;
        let mut new_slots = vec![0; self.plan.slabs.len()];
        for (slot, number) in slots.iter().enumerate() {
            let slab = number.map(|number| self.plan.slabs[number].slab).unwrap_or_default();
            let is_same = old_map.is_some_and(|old| old.slabs.get(slot) == Some(&slab));
            entry(
                &slab.encode(),
                is_same.then_some(Map::HEADER_BYTES + slot * Slab::ENCODED_BYTES),
            )?;
            if let Some(number) = *number {
                let lender = self.plan.slabs[number].lender;
                slabs.share(
                    lender,
                    &self.lenders[lender].slabs,
                    self.slab_ranges[number].clone(),
                )?;
                new_slots[number] = slot as u32;
            }
        }
        let runs_start = Map::HEADER_BYTES + old_count.unwrap_or(0) * Slab::ENCODED_BYTES;
        for Part { mut run, place } in self.plan.parts.iter().copied() {
            if let Cover::Sets { slot, .. } = &mut run.cover {
                *slot = new_slots[*slot as usize];
            }
            let is_same =
                |place: &usize| old_map.is_some_and(|old| old.runs.get(*place) == Some(&run));
            let place = place.map(|(_, place)| place).filter(is_same);
            entry(&run.encode(), place.map(|place| runs_start + place * Run::ENCODED_BYTES))?;
        }
        let room_bytes = self.space.pager.page_size.summary_bytes();
        let mut map = Builder::build(self.space, None, room_bytes, &map.finish()?)?;
        let slabs = Builder::build(self.space, None, room_bytes, &slabs.finish()?)?;
        map.holds.add(slabs.holds);
        Ok((Summaries { map: map.content, slabs: slabs.content }, map.holds))
    }
}
