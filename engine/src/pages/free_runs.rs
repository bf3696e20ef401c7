//! The pages that may be handed out now, indexed by place and by length.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

pub(super) struct FreeRuns {
    /// The end of each hole, by its start.
    by_start: BTreeMap<u64, u64>,
    /// The length and start of each hole.
    by_length: BTreeSet<(u64, u64)>,
    hole_page_count: u64,
    /// Every page from here on is free.
    tail_start: u64,
}

impl FreeRuns {
    pub fn new(tail_start: u64) -> Self {
        Self {
            by_start: BTreeMap::new(),
            by_length: BTreeSet::new(),
            hole_page_count: 0,
            tail_start,
        }
    }

    pub fn hole_page_count(&self) -> u64 {
        self.hole_page_count
    }

    pub fn tail_start(&self) -> u64 {
        self.tail_start
    }

    pub fn longest_hole_pages(&self) -> u64 {
        self.by_length.last().map_or(0, |(length, _)| *length)
    }

    /// The holes, longest first.
    pub fn holes(&self) -> impl Iterator<Item = Range<u64>> {
        self.by_length.iter().rev().map(|(length, start)| *start..start + length)
    }

    pub fn insert(&mut self, mut pages: Range<u64>) {
        if let Some((&start, &end)) = self.by_start.range(..pages.start).next_back()
            && end == pages.start
        {
            pages.start = self.remove(start).start;
        }
        pages.end = self.remove(pages.end).end;
        if pages.end == self.tail_start {
            self.tail_start = pages.start;
        } else {
            self.by_start.insert(pages.start, pages.end);
            self.by_length.insert((pages.end - pages.start, pages.start));
            self.hole_page_count += pages.end - pages.start;
        }
    }

    /// Removes the hole at `start`. Where there is none, the answer is empty.
    fn remove(&mut self, start: u64) -> Range<u64> {
        let end = self.by_start.remove(&start).unwrap_or(start);
        self.by_length.remove(&(end - start, start));
        self.hole_page_count -= end - start;
        start..end
    }

    /// The start of the shortest hole that is long enough, else of the longest, else of the tail.
    pub fn best_fit(&self, want_pages: u64) -> u64 {
        let hole = self.by_length.range((want_pages, 0)..).next().or(self.by_length.last());
        hole.map_or(self.tail_start, |(_, start)| *start)
    }

    pub fn lowest(&self) -> u64 {
        self.by_start.first_key_value().map_or(self.tail_start, |(start, _)| *start)
    }

    /// Takes up to `want_pages` from the hole or tail that begins at `start`.
    pub fn take(&mut self, start: u64, want_pages: u64) -> Range<u64> {
        if start == self.tail_start {
            self.tail_start += want_pages;
            return start..self.tail_start;
        }
        let hole = self.remove(start);
        let end = hole.end.min(start + want_pages);
        if end < hole.end {
            self.insert(end..hole.end);
        }
        start..end
    }

    /// Takes every free page of `pages`, or with `spares_tail` those in holes. Returns the runs.
    pub fn take_all(&mut self, pages: &Range<u64>, spares_tail: bool) -> Vec<Range<u64>> {
        let below = self.by_start.range(..pages.end).rev();
        let starts = below.take_while(|(_, end)| **end > pages.start).map(|(start, _)| *start);
        let mut runs: Vec<_> =
            starts.collect::<Vec<_>>().into_iter().map(|start| self.remove(start)).collect();
        if !spares_tail && pages.end > self.tail_start {
            runs.push(self.take(self.tail_start, pages.end - self.tail_start));
        }
        for run in &mut runs {
            let taken = run.start.max(pages.start)..run.end.min(pages.end);
            let rests = [run.start..taken.start, taken.end..run.end];
            rests.into_iter().filter(|rest| !rest.is_empty()).for_each(|rest| self.insert(rest));
            *run = taken;
        }
        runs
    }

    /// The highest page that has `used_count` pages in use at or above it.
    pub fn page_below_used(&self, mut used_count: u64) -> u64 {
        let mut top = self.tail_start;
        for (&start, &end) in self.by_start.iter().rev() {
            if top - end >= used_count {
                break;
            }
            used_count -= top - end;
            top = start;
        }
        top.saturating_sub(used_count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_merge_with_each_other_and_with_the_tail() {
        let mut free = FreeRuns::new(100);
        [10..20, 30..35, 20..22, 8..10].into_iter().for_each(|pages| free.insert(pages));
        assert_eq!(free.holes().collect::<Vec<_>>(), [8..22, 30..35]);
        assert_eq!((free.hole_page_count(), free.lowest(), free.page_below_used(70)), (19, 8, 25));
        free.insert(35..100);
        assert_eq!((free.tail_start(), free.hole_page_count()), (30, 14));
    }

    #[test]
    fn taking_a_range_leaves_what_lies_on_both_sides() {
        let mut free = FreeRuns::new(100);
        [10..20, 30..35].into_iter().for_each(|pages| free.insert(pages));
        assert_eq!(free.take_all(&(15..120), true), [30..35, 15..20]);
        assert_eq!(free.take_all(&(110..120), false).first(), Some(&(110..120)));
        assert_eq!((free.holes().collect(), free.tail_start()), (vec![100..110, 10..15], 120));
    }

    #[test]
    fn the_shortest_hole_that_fits_is_best_and_the_tail_is_last() {
        let mut free = FreeRuns::new(100);
        [10..20, 30..35].into_iter().for_each(|pages| free.insert(pages));
        let taken =
            [4, 50, 50, 50].map(|want_pages| free.take(free.best_fit(want_pages), want_pages));
        assert_eq!(taken, [30..34, 10..20, 34..35, 100..150]);
    }
}
