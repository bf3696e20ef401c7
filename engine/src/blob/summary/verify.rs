//! Checking summaries against the bytes, since a missing bit would hide a match.

use lobstore_format::summary::{Cover, OVERLAP_BYTES};

use super::index::{Index, summarised};
use super::set::Bits;
use crate::blob::{Locator, Stored};
use crate::error::Result;

/// Reads a stored value, and fails as damaged at the first gram that its summaries lack.
pub(crate) fn verify(value: &Locator) -> Result<()> {
    value
        .pieces()
        .filter_map(summarised)
        .try_for_each(|stored| verify_stored(stored, &stored.locator()))
}

fn verify_stored(stored: &Stored, value: &Locator) -> Result<()> {
    let (index, mut end) = (Index::open(stored)?, 0);
    let mut runs = Vec::new();
    for run in &index.map.runs {
        end += run.length_bytes;
        if let Cover::Sets { slot, position } = run.cover {
            runs.push((slot, u64::from(position), end - run.length_bytes, end));
        }
    }
    // Each slab is then loaded once.
    runs.sort_unstable();
    for runs in runs.chunk_by(|one, other| one.0 == other.0) {
        let slab = index.slab(runs[0].0);
        let rows = index.slabs().slice(index.slab_range(runs[0].0)).to_vec()?;
        for (_, position, start, end) in runs {
            let mut at = *start;
            while at < *end {
                let column = slab.column_at(position + at - start);
                let stretch_end = (start + slab.end_of(column) - position).min(*end);
                let bytes =
                    value.slice(at..(stretch_end + OVERLAP_BYTES as u64).min(*end)).to_vec()?;
                let is_stored = |bit: usize| {
                    let bit = bit * usize::from(slab.column_count) + column;
                    rows[bit / 8] >> (bit % 8) & 1 == 1
                };
                if !Bits::of_grams(&bytes, slab.set_order).ones().all(is_stored) {
                    return Err(stored
                        .pages
                        .pager
                        .damaged(0, "a summary lacks a bit of its bytes"));
                }
                at = stretch_end;
            }
        }
    }
    Ok(())
}
