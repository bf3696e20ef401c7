//! Searches within one value.

use lobstore::{Pattern, RegexOptions};
use pyo3::prelude::*;

use crate::batches::Batches;
use crate::error::Result;
use crate::value::{Input, Value};

/// How many plain passes over a value a pattern can cost.
const PATTERN_COST: u64 = 64;
const FIRST_WINDOW_BYTES: u64 = 64 << 10;
const LAST_WINDOW_BYTES: u64 = 64 << 20;

#[pyfunction]
pub fn position(py: Python<'_>, value: &Value, needle: Input) -> Result<Option<u64>> {
    value.scan_with(py, &needle, |data, needle| data.position(needle))
}

/// The engine searches forwards, so this gives it ever larger windows from the end.
#[pyfunction]
pub fn position_of_last(py: Python<'_>, value: &Value, needle: Input) -> Result<Option<u64>> {
    value.scan_with(py, &needle, |data, needle| {
        let (mut end, mut window_bytes) = (data.len(), FIRST_WINDOW_BYTES);
        loop {
            let start = end.saturating_sub(window_bytes.max(needle.len()));
            let window = data.slice(start..end + needle.len());
            match window.matches(needle).last().transpose()? {
                None if start > 0 => end = start,
                last => return Ok(last.map(|offset| start + offset)),
            }
            window_bytes = LAST_WINDOW_BYTES.min(window_bytes * 2);
        }
    })
}

/// Counts matches that do not overlap, as `bytes.count` does.
#[pyfunction]
pub fn count(py: Python<'_>, value: &Value, needle: Input) -> Result<u64> {
    value.scan_with(py, &needle, |data, needle| {
        if needle.is_empty() {
            return Ok(data.len() + 1);
        }
        let (mut count, mut free_from) = (0, 0);
        for offset in data.matches(needle) {
            let offset = offset?;
            if offset >= free_from {
                (count, free_from) = (count + 1, offset + needle.len());
            }
        }
        Ok(count)
    })
}

#[pyfunction]
pub fn offsets(value: &Value, needle: Input, ignore_case: bool) -> Result<Batches> {
    let (data, bytes) = (value.data(), value.comparable(&needle)?);
    let matches = if ignore_case { data.matches_ignoring_case(bytes) } else { data.matches(bytes) };
    Ok(Batches::of_search(matches, value.reach.max(needle.0.reach), data.len()))
}

#[pyfunction]
pub fn like(py: Python<'_>, value: &Value, pattern: Input, escape: Option<u8>) -> Result<bool> {
    let pattern = value.comparable(&pattern)?;
    value
        .reach
        .run(py, pattern_cost(value), || Ok(value.data().like(&Pattern::new(pattern, escape)?)?))
}

fn pattern_cost(value: &Value) -> u64 {
    value.blob.len().saturating_mul(PATTERN_COST)
}

/// A compiled regular expression.
#[pyclass(frozen, module = "lobstore._native")]
pub struct Regex(lobstore::Regex);

#[pymethods]
impl Regex {
    #[new]
    fn new(py: Python<'_>, pattern: &str, ignore_case: bool) -> Result<Self> {
        Ok(Self(py.detach(|| RegexOptions::new().ignore_case(ignore_case).build(pattern))?))
    }

    fn spans(&self, value: &Value) -> Result<Batches> {
        value.require_utf8()?;
        let spans = self.0.matches(value.data()).map(|span| span.map(|it| (it.start, it.end)));
        Ok(Batches::of_search(spans, value.reach, pattern_cost(value)))
    }
}
