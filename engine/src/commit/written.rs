//! The records that a transaction has set: the latest in memory, and the rest in sorted runs.

use std::ops::Bound;
use std::sync::Arc;

use super::name_map::NameMap;
use super::spill::{Block, Pages, Run, RunWriter, SpillFile};
use crate::catalog::Name;
use crate::error::Result;
use crate::pages::PageReader;
use crate::pages::tree::Direction;

/// Records leave memory past this much.
const HELD_BYTES: usize = if cfg!(test) { 20 << 10 } else { 16 << 20 };
/// About what a record takes beside its bytes and its key's.
const OVERHEAD_BYTES: usize = 96;
/// This many runs of one tier become one of the next, so that a look-up meets few.
const MERGED_RUNS: usize = 6;

/// Takes a key, its record, and what keeps the record's pages.
type Visit<'a> = &'a mut dyn FnMut(&[u8], &[u8], &Pages) -> Result<()>;

/// A record that no commit holds yet.
#[derive(Clone)]
pub(super) struct DraftRecord {
    pub encoded: Arc<[u8]>,
    /// Holds the record's pages, if it has any.
    pub pages: Option<Arc<PageReader>>,
}

impl From<(Arc<Block>, usize)> for DraftRecord {
    fn from((block, index): (Arc<Block>, usize)) -> Self {
        Self { encoded: block.cell(index).unwrap_or_default().1.into(), pages: block.pages.clone() }
    }
}

/// A clone costs nothing, and later changes leave it alone.
#[derive(Clone, Default)]
pub(super) struct Written {
    held: NameMap<DraftRecord>,
    held_bytes: usize,
    /// Oldest first. A later record of a name replaces an earlier.
    runs: Option<Arc<Vec<Run>>>,
    spilled_count: usize,
}

impl Written {
    fn runs(&self) -> &[Run] {
        self.runs.as_ref().map_or(&[], |runs| runs)
    }

    /// The count of records, or more if some that were spilled have been replaced or removed.
    pub fn len(&self) -> usize {
        self.held.len() + self.spilled_count
    }

    pub fn has_spilled(&self) -> bool {
        self.runs.is_some()
    }

    pub fn may_have_pages(&self) -> bool {
        self.has_spilled() || self.held.iter().any(|(_, draft)| draft.pages.is_some())
    }

    pub fn get(&self, name: &Name) -> Result<Option<DraftRecord>> {
        if let Some(draft) = self.held.get(name) {
            return Ok(Some(draft.clone()));
        }
        let found = self.runs().iter().rev().find_map(|run| run.get(name).transpose());
        Ok(found.transpose()?.map(DraftRecord::from))
    }

    /// The first record from `start` on, or the last one before it. No `start` is the end.
    pub fn nearest(
        &self,
        start: Option<&Name>,
        direction: Direction,
    ) -> Result<Option<(Name, DraftRecord)>> {
        let is_rising = direction == Direction::Rising;
        let bound = start
            .map_or(Bound::Unbounded, if is_rising { Bound::Included } else { Bound::Excluded });
        let mut best =
            self.held.nearest(bound, direction).map(|(name, draft)| (name.clone(), draft.clone()));
        for run in self.runs().iter().rev() {
            if let Some((name, block, index)) = run.nearest(start.cloned(), direction)?
                && best
                    .as_ref()
                    .is_none_or(|(best, _)| if is_rising { name < *best } else { name > *best })
            {
                best = Some((name, (block, index).into()));
            }
        }
        Ok(best)
    }

    /// Visits each key and record in order.
    pub fn try_for_each(&self, visit: Visit<'_>) -> Result<()> {
        let mut spilled = Merge::new(self.runs())?;
        for (name, draft) in self.held.iter() {
            spilled.visit_before(Some(name.catalog_key()), visit)?;
            visit(name.catalog_key(), &draft.encoded, &draft.pages)?;
        }
        spilled.visit_before(None, visit)
    }

    pub fn insert(&mut self, name: Name, record: &[u8], pages: Pages) {
        if self.held_bytes > HELD_BYTES {
            // Where there is no temporary folder, or it is full, the records stay in memory.
            let _ = self.spill();
            self.held_bytes = 0;
        }
        if pages.is_none() && self.extend_last_run(&name, record) {
            return;
        }
        let draft = DraftRecord { encoded: record.into(), pages };
        // A name that is set again and again takes no more memory, and is no reason to spill.
        let (count, bytes) =
            (self.held.len(), name.catalog_key().len() + draft.encoded.len() + OVERHEAD_BYTES);
        self.held.insert(name, draft);
        self.held_bytes += (self.held.len() - count) * bytes;
    }

    /// The rest of a large load in rising order needs no map. False if the record is not of one.
    fn extend_last_run(&mut self, name: &Name, record: &[u8]) -> bool {
        let follows = self.held.len() == 0
            && self.runs().last().is_some_and(|run| run.ends_before(name) && run.hidden.is_empty());
        let runs = self.runs.as_mut().filter(|_| follows);
        let run = runs.and_then(|runs| Arc::make_mut(runs).last_mut());
        let is_added = run.is_some_and(|run| run.push(name.catalog_key(), record).is_ok());
        self.spilled_count += usize::from(is_added);
        is_added
    }

    pub fn remove(&mut self, name: &Name) -> Result<()> {
        if let Some(runs) = &self.runs {
            let mut runs = Vec::clone(runs);
            runs.iter_mut().try_for_each(|run| run.hide(name))?;
            self.runs = Some(runs.into());
        }
        self.held.remove(name);
        Ok(())
    }

    fn spill(&mut self) -> Result<()> {
        let mut runs = self.runs().to_vec();
        let Some((first, _)) = self.held.iter().next() else { return Ok(()) };
        let file = runs.first().map_or_else(SpillFile::new, |run| Ok(run.file().clone()))?;
        // A load in rising order makes one run, which is never merged.
        let run =
            runs.pop_if(|run| run.ends_before(first)).unwrap_or_else(|| Run::new(file.clone(), 0));
        let mut writer = RunWriter::new(run)?;
        for (name, draft) in self.held.iter() {
            writer.push(name.catalog_key(), &draft.encoded, &draft.pages)?;
        }
        runs.push(writer.finish()?);
        while let Some(start) = runs.len().checked_sub(MERGED_RUNS)
            && runs[start].tier == runs[runs.len() - 1].tier
        {
            let mut writer = RunWriter::new(Run::new(file.clone(), runs[start].tier + 1))?;
            Merge::new(&runs[start..])?
                .visit_before(None, &mut |key, record, pages| writer.push(key, record, pages))?;
            runs.truncate(start);
            runs.push(writer.finish()?);
        }
        self.spilled_count += std::mem::take(&mut self.held).len();
        self.runs = Some(runs.into());
        Ok(())
    }
}

/// A place in each run that has records left, the newest run first.
struct Merge<'a>(Vec<(&'a Run, Arc<Block>, usize)>);

impl<'a> Merge<'a> {
    fn new(runs: &'a [Run]) -> Result<Self> {
        let mut places = Vec::new();
        for run in runs.iter().rev() {
            places.extend(
                run.block(Bound::Unbounded, Direction::Rising)?.map(|block| (run, block, 0)),
            );
        }
        Ok(Self(places))
    }

    /// Visits the records below `end`, and passes over those of `end` itself.
    fn visit_before(&mut self, end: Option<&[u8]>, visit: Visit<'_>) -> Result<()> {
        let mut previous = None::<Vec<u8>>;
        loop {
            let cells =
                self.0.iter().map(|(_, block, index)| block.cell(*index).unwrap_or_default());
            let lowest = cells.enumerate().min_by_key(|(_, (key, _))| *key);
            let Some((which, (key, record))) =
                lowest.filter(|(_, (key, _))| end.is_none_or(|end| *key <= end))
            else {
                return Ok(());
            };
            let (run, block, _) = &self.0[which];
            let is_hidden =
                !run.hidden.is_empty() && run.hidden.around(&Name::from_catalog_key(key)).is_some();
            if !is_hidden && Some(key) != end && Some(key) != previous.as_deref() {
                visit(key, record, &block.pages)?;
                key.clone_into(previous.get_or_insert_default());
            }
            self.advance(which)?;
        }
    }

    fn advance(&mut self, which: usize) -> Result<()> {
        let (run, block, index) = &mut self.0[which];
        if block.cell(*index + 1).is_some() {
            *index += 1;
            return Ok(());
        }
        let last = Name::from_catalog_key(block.cell(*index).unwrap_or_default().0);
        match run.block(Bound::Excluded(&last), Direction::Rising)? {
            Some(next) => (*block, *index) = (next, 0),
            None => drop(self.0.remove(which)),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn spilled_records_behave_as_one_ordered_map_and_leave_clones_alone() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut written, mut model, mut earlier) =
            (Written::default(), BTreeMap::new(), Vec::new());
        let bytes_of = |draft: DraftRecord| draft.encoded.to_vec();
        for step in 0..12_000u32 {
            // Rising names at first, and then any.
            let mut pick =
                || Name::from(&(if step < 2000 { step } else { random.u32(..3000) }).to_be_bytes());
            let (name, probe) = (pick(), pick());
            if step % 5 == 0 {
                written.remove(&name).unwrap();
                model.remove(&name);
            } else {
                let record = step.to_be_bytes().repeat(random.usize(..100));
                written.insert(name.clone(), &record, None);
                model.insert(name, record);
            }
            assert_eq!(written.get(&probe).unwrap().map(bytes_of).as_ref(), model.get(&probe));
            let nearest = |direction| {
                written
                    .nearest(Some(&probe), direction)
                    .unwrap()
                    .map(|(name, draft)| (name, bytes_of(draft)))
            };
            let owned = |(name, record): (&Name, &Vec<u8>)| (name.clone(), record.clone());
            assert_eq!(nearest(Direction::Rising), model.range(&probe..).next().map(owned));
            assert_eq!(nearest(Direction::Falling), model.range(..&probe).next_back().map(owned));
            assert!(written.runs().len() <= if step < 2000 { 1 } else { 3 * MERGED_RUNS });
            if step % 1999 == 0 {
                earlier.push((written.clone(), model.clone()));
            }
        }
        assert!(written.runs().iter().any(|run| run.tier == 2));
        for (written, model) in earlier {
            let mut all = Vec::new();
            let mut note = |key: &[u8], record: &[u8], _: &Pages| {
                all.push((Name::from_catalog_key(key), record.to_vec()));
                Ok(())
            };
            written.try_for_each(&mut note).unwrap();
            assert!(all.into_iter().eq(model));
        }
    }
}
