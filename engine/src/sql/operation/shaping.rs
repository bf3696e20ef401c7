//! Functions that repeat, pad, strip and split strings.

use std::collections::HashSet;

use super::function::Takes::{Any, Integer, Octets, String};
use super::function::{Call, Function};
use super::strings::{aligned, blank_for, concat, mismatch, pair, spelt};
use crate::blob::Locator;
use crate::charset::Collation;
use crate::error::Result;
use crate::exec::repeats::repeat;
use crate::exec::{Bits, Text};
use crate::sql::state::{self, error};
use crate::sql::value::{Datum, Value, utf8_bytes};

pub static FUNCTIONS: &[Function] = &[
    Function::new("REPEAT", &[String, Integer], |call| {
        Ok(Datum::derived(repeated(&call[0].value, count(&call[1])?)?, [&call[0]]))
    })
    .editing(),
    Function::new("ZEROBLOB", &[Integer], |call| {
        repeat(&Locator::from(&[0]), count(&call[0])?).map(Datum::computed)
    }),
    Function::new("LPAD", &[Any, Integer, String], |call| pad(call, true)).optional(1).editing(),
    Function::new("RPAD", &[Any, Integer, String], |call| pad(call, false)).optional(1).editing(),
    Function::new("LTRIM", &[Octets, Octets], |call| strip(call, [true, false]))
        .optional(1)
        .editing(),
    Function::new("RTRIM", &[Octets, Octets], |call| strip(call, [false, true]))
        .optional(1)
        .editing(),
    Function::new("BTRIM", &[Octets, Octets], |call| strip(call, [true, true]))
        .optional(1)
        .editing(),
    Function::new("SPLIT_PART", &[Octets, Octets, Integer], split_part).editing(),
];

const WINDOW_BYTES: u64 = 16 << 10;

/// A negative count is none.
fn count(number: &Datum) -> Result<u64> {
    Ok(number.integer()?.max(0).unsigned_abs())
}

fn repeated(unit: &Value, count: u64) -> Result<Value> {
    Ok(match unit {
        Value::Text(text) => {
            let bytes = repeat(text.bytes(), count)?;
            Text::counted(bytes, text.charset(), text.char_len() * count)
                .with_collation(text.collation())
                .into()
        }
        Value::Bits(bits) => {
            // Eight copies end at the end of a byte.
            let eight = (0..3).try_fold(bits.clone(), |run, _| run.concat(&run))?;
            let bytes = repeat(&eight.to_locator()?, count.div_ceil(8))?;
            Bits::new(bytes, bits.len().saturating_mul(count))?.into()
        }
        other => repeat(&other.to_bytes()?, count)?.into(),
    })
}

fn pad(call: &Call, is_left: bool) -> Result<Datum> {
    let (string, length) = (spelt(call[0].clone())?, count(&call[1])?);
    let filler = call.get(2).cloned().unwrap_or_else(|| blank_for(&string));
    let [string, mut filler] = aligned([string, filler])?;
    if let (Value::Text(text), Value::Text(unit)) = (&string.value, &filler.value)
        && let Ok(unit) = unit.transliterate(text.charset())
    {
        filler.value = unit.into();
    }
    let (missing, unit) =
        (length.saturating_sub(string.value.unit_count()?), filler.value.unit_count()?);
    if missing == 0 || unit == 0 {
        return Ok(Datum::derived(string.value.slice(..length)?, [&string]));
    }
    let part = |value| Datum::derived(value, [&filler]);
    let padding = concat(
        part(repeated(&filler.value, missing / unit)?),
        part(filler.value.slice(..missing % unit)?),
    )?;
    if is_left { concat(padding, string) } else { concat(string, padding) }
}

/// The units of a string, from its start or from its end, a window at a time.
fn units(string: &Value, is_backward: bool, mut visit: impl FnMut(char) -> bool) -> Result<()> {
    let mut rest =
        if let Value::Text(text) = string { utf8_bytes(text)? } else { string.to_bytes()? };
    while !rest.is_empty() {
        let start = if is_backward { rest.len().saturating_sub(WINDOW_BYTES) } else { 0 };
        let bytes = rest.slice(start..start + WINDOW_BYTES).to_vec()?;
        let (mut window, mut used_bytes) =
            (Vec::from_iter(bytes.iter().copied().map(char::from)), bytes.len());
        if matches!(string, Value::Text(_)) {
            // A window may cut a character at its far end.
            window = bytes.utf8_chunks().flat_map(|part| part.valid().chars()).collect();
            used_bytes = window.iter().map(|unit| unit.len_utf8()).sum::<usize>().max(1);
        }
        if is_backward {
            window.reverse();
        }
        if !window.into_iter().all(&mut visit) {
            break;
        }
        rest = if is_backward {
            rest.slice(..rest.len() - used_bytes as u64)
        } else {
            rest.slice(used_bytes as u64..)
        };
    }
    Ok(())
}

/// Takes any of the second operand's units off the start, the end or both.
fn strip(call: &Call, ends: [bool; 2]) -> Result<Datum> {
    let set = call.get(1).cloned().unwrap_or_else(|| blank_for(&call[0]));
    let [string, set] = aligned([call[0].clone(), set])?;
    let (mut members, mut counts) = (HashSet::new(), [0, 0]);
    units(&set.value, false, |unit| {
        members.insert(unit);
        true
    })?;
    for end in (0..2).filter(|end| ends[*end]) {
        units(&string.value, end == 1, |unit| {
            members.contains(&unit).then(|| counts[end] += 1).is_some()
        })?;
    }
    Ok(Datum::derived(
        string.value.slice(counts[0]..string.value.unit_count()? - counts[1])?,
        [&string],
    ))
}

fn split_part(call: &Call) -> Result<Datum> {
    let [string, delimiter] = aligned(pair(call))?;
    let bytes = string.value.to_bytes()?;
    let width = match (&string.value, &delimiter.value) {
        (Value::Text(text), Value::Text(other)) => match other.transliterate(text.charset()) {
            Err(error) if error.sqlstate() == state::MALFORMED_TEXT => 0,
            other => other?.bytes().len(),
        },
        (Value::Binary(_), Value::Binary(other)) => other.len(),
        (string, other) => return Err(mismatch(string, other)),
    };
    // Where each field ends.
    let ends = || {
        let exact = |text: &Text| text.with_collation(Collation::Binary);
        let matches = (width > 0).then(|| match (&string.value, &delimiter.value) {
            (Value::Text(text), Value::Text(other)) => exact(text).byte_matches(exact(other)),
            (_, other) => bytes.matches(other.to_bytes().unwrap_or_default()),
        });
        let mut free = 0;
        let is_apart = move |found: &Result<u64>| {
            found.as_ref().map_or(true, |at| (*at >= free).then(|| free = at + width).is_some())
        };
        matches.into_iter().flatten().filter(is_apart).chain([Ok(bytes.len())])
    };
    let wanted = match call[2].integer()? {
        0 => return Err(error(state::BAD_ARGUMENT, "fields count from 1, or back from -1")),
        back @ ..0 => ends().try_fold(back + 1, |position, end| end.map(|_| position + 1))?,
        position => position,
    };
    let (mut start, mut field) = (0, Locator::default());
    for (position, end) in (1..=wanted).zip(ends()) {
        let end = end?;
        if position == wanted {
            field = bytes.slice(start..end);
        }
        start = end + width;
    }
    let value = match &string.value {
        Value::Text(text) => {
            Text::decode(field, text.charset())?.with_collation(text.collation()).into()
        }
        _ => field.into(),
    };
    Ok(Datum::derived(value, [&string]))
}
