//! TRIM. A run of repeats is a stretch that equals itself moved by one repeat, so a unit of any
//! length needs no memory.

use std::cmp::Ordering;
use std::ops::ControlFlow;

use super::compare::{ends_with, starts_with, zip_chunks};
use crate::blob::Locator;
use crate::error::Result;
use crate::exec::search::common_prefix_bytes;

/// Backward reading starts with this much and doubles.
const FIRST_STEP_BYTES: u64 = 256;
const LONGEST_STEP_BYTES: u64 = 8 << 20;

/// The ends of a value that a trim works on.
///
/// ```
/// let padded = lobstore::Locator::from("..a.b..");
/// assert_eq!(padded.trim(lobstore::Ends::Trailing, b'.')?.to_vec()?, b"..a.b");
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Ends {
    /// The start.
    Leading,
    /// The end.
    Trailing,
    /// The start, then the end of what is left.
    #[default]
    Both,
}

/// The length of the whole repeats of `unit` that a trim of `ends` takes from the start.
pub(in crate::exec) fn leading_repeat_bytes(
    value: &Locator,
    unit: &Locator,
    ends: Ends,
) -> Result<u64> {
    if ends == Ends::Trailing || unit.is_empty() || !starts_with(value, unit)? {
        return Ok(0);
    }
    let mut run_bytes = unit.len();
    zip_chunks(value.chunks(), value.slice(unit.len()..).chunks(), |earlier, later| {
        let count = common_prefix_bytes(earlier, later);
        run_bytes += count as u64;
        if count < later.len() {
            return ControlFlow::Break(Ordering::Equal);
        }
        ControlFlow::Continue(())
    })?;
    Ok(run_bytes - run_bytes % unit.len())
}

/// The length of the whole repeats of `unit` that a trim of `ends` takes from the end.
pub(in crate::exec) fn trailing_repeat_bytes(
    value: &Locator,
    unit: &Locator,
    ends: Ends,
) -> Result<u64> {
    if ends == Ends::Leading || unit.is_empty() || !ends_with(value, unit)? {
        return Ok(0);
    }
    let (mut run_start, mut step_bytes) = (value.len() - unit.len(), FIRST_STEP_BYTES);
    while run_start > 0 {
        let start = run_start.saturating_sub(step_bytes);
        let earlier = value.slice(start..run_start);
        let later = value.slice(start + unit.len()..run_start + unit.len());
        run_start -= common_suffix_bytes(&earlier, &later)?;
        if run_start > start {
            break;
        }
        step_bytes = LONGEST_STEP_BYTES.min(step_bytes * 2);
    }
    let run_bytes = value.len() - run_start;
    Ok(run_bytes - run_bytes % unit.len())
}

/// The count of bytes with which two values of one length end alike.
fn common_suffix_bytes(left: &Locator, right: &Locator) -> Result<u64> {
    let mut count = 0;
    zip_chunks(left.chunks(), right.chunks(), |left, right| {
        count = if left == right {
            count + left.len() as u64
        } else {
            left.iter().zip(right).rev().take_while(|(left, right)| left == right).count() as u64
        };
        ControlFlow::Continue(())
    })?;
    Ok(count)
}
