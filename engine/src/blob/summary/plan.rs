//! The map of a new value while it is worked out, and which of its runs to summarise afresh.
//!
//! Edits leave seams, which a search must read, and parts of slabs that nothing uses. Each edit
//! mends a bounded amount of either, so neither piles up and no edit is costly.

use std::cmp::Reverse;

use lobstore_format::summary::{Cover, Map, Run, Slab};

use super::set::Shape;

/// So many seams within [`CROWD_STRETCHES`] are worth one new slab.
const CROWD_SEAMS: usize = 7;
const CROWD_STRETCHES: u64 = 10;
/// How much one step moves out of slabs that are mostly unused.
const MOVED_STRETCHES: u64 = 8;
/// Slabs may describe this many hundredths of the value's length, which makes 3.125% into 4%.
const SLACK_PERCENT: u128 = 126;

/// A run, with its place in the map of the lender that it is from.
#[derive(Clone, Copy)]
pub(super) struct Part {
    pub run: Run,
    pub place: Option<(usize, usize)>,
}

/// A slab, with the lender and the slot that it is from.
#[derive(Clone, Copy)]
pub(super) struct Borrowed {
    pub slab: Slab,
    pub lender: usize,
    pub slot: u32,
}

/// The slots of its runs count in `slabs`.
#[derive(Default)]
pub(super) struct Plan {
    pub parts: Vec<Part>,
    pub slabs: Vec<Borrowed>,
}

impl Plan {
    /// Runs with sets are never joined: the grams across their seam may be in no set.
    pub fn push(&mut self, mut part: Part) {
        let is_full = self.parts.len() + 1 >= Map::MAX_ENTRIES;
        if is_full {
            part.run.cover = Cover::Opaque;
        }
        let is_bare = !matches!(part.run.cover, Cover::Sets { .. });
        match self.parts.last_mut().filter(|last| is_bare && last.run.cover == part.run.cover) {
            Some(last) => last.run.length_bytes += part.run.length_bytes,
            None => self.parts.push(part),
        }
    }

    pub fn push_bare(&mut self, length_bytes: u64, cover: Cover) {
        if length_bytes > 0 {
            self.push(Part { run: Run { length_bytes, cover }, place: None });
        }
    }

    /// For each slab, the bytes of the value that it covers.
    pub fn used_bytes(&self) -> Vec<u64> {
        let mut used = vec![0; self.slabs.len()];
        for part in &self.parts {
            if let Cover::Sets { slot, .. } = part.run.cover {
                used[slot as usize] += part.run.length_bytes;
            }
        }
        used
    }

    /// Makes some runs pending, for up to `step_count` small slabs.
    pub fn mend(&mut self, shape: Shape, step_count: u64) {
        let left_count = step_count - self.clear_crowds(shape, step_count);
        self.leave_slabs(shape, left_count * MOVED_STRETCHES * shape.stretch_bytes());
    }

    /// Returns how many it has cleared.
    fn clear_crowds(&mut self, shape: Shape, most: u64) -> u64 {
        let parts = std::mem::take(&mut self.parts);
        // Summarising again would only bring back a seam between sets and opaque bytes.
        let is_mendable = |pair: &&[Part]| {
            let has = |cover| pair.iter().any(|part| part.run.cover == cover);
            has(Cover::Pending) || !has(Cover::Opaque)
        };
        let (mut rest, mut count) = (&parts[..], 0);
        while let Some(first) = rest.first() {
            let mut length_bytes = 0;
            let near = rest.iter().take(64).take_while(|part| {
                let fits =
                    length_bytes + part.run.length_bytes < CROWD_STRETCHES * shape.stretch_bytes();
                length_bytes += if fits { part.run.length_bytes } else { 0 };
                fits && count < most
            });
            let near = &rest[..near.count()];
            if near.windows(2).filter(is_mendable).count() >= CROWD_SEAMS {
                self.push_bare(length_bytes, Cover::Pending);
                (rest, count) = (&rest[near.len()..], count + 1);
            } else {
                self.push(*first);
                rest = &rest[1..];
            }
        }
        count
    }

    /// While the slabs are too large for the value, gives up the least used of them.
    fn leave_slabs(&mut self, shape: Shape, mut budget_bytes: u64) {
        let used = self.used_bytes();
        let described = |slot: usize| {
            let slab = self.slabs[slot].slab;
            u128::from(slab.column_count) << slab.stretch_order
        };
        let mut slots: Vec<_> = (0..used.len()).filter(|slot| used[*slot] > 0).collect();
        let value_bytes: u64 = self.parts.iter().map(|part| part.run.length_bytes).sum();
        let allowed = u128::from(value_bytes) * SLACK_PERCENT / 100;
        let mut excess =
            slots.iter().map(|slot| described(*slot)).sum::<u128>().saturating_sub(allowed);
        // What is gained for each byte moved. It rises as a slab is left, so that one is finished.
        slots.sort_by_key(|slot| Reverse((described(*slot) << 16) / u128::from(used[*slot])));
        let (mut is_left, mut planned_bytes) = (vec![false; used.len()], 0);
        for slot in slots {
            if excess == 0 || planned_bytes >= budget_bytes {
                break;
            }
            is_left[slot] = true;
            planned_bytes += used[slot] + shape.stretch_bytes();
            excess = excess.saturating_sub(described(slot).saturating_sub(used[slot].into()));
        }
        for part in std::mem::take(&mut self.parts) {
            let moved_bytes = match part.run.cover {
                Cover::Sets { slot, .. } if is_left[slot as usize] => {
                    part.run.length_bytes.min(budget_bytes)
                }
                _ => 0,
            };
            let is_whole = moved_bytes == part.run.length_bytes;
            if !is_whole && moved_bytes < shape.stretch_bytes() {
                self.push(part);
                continue;
            }
            // Pending neighbours may add up to a stretch to what is written.
            budget_bytes = budget_bytes.saturating_sub(moved_bytes + shape.stretch_bytes());
            self.push_bare(moved_bytes, Cover::Pending);
            if !is_whole {
                self.push(Part { run: part.run.slice(moved_bytes..part.run.length_bytes), ..part });
            }
        }
    }
}
