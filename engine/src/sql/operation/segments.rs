//! Segmented blobs in SQL.

use super::function::Function;
use super::function::Takes::{Integer, Octets, String};
use crate::blob::Locator;
use crate::catalog::{Blob, Boundaries};
use crate::error::Result;
use crate::sql::state::unbound;
use crate::sql::value::{Datum, Value};

pub static FUNCTIONS: &[Function] = &[
    Function::new("SEGMENTED", &[Octets], |call| segmented(call)).variadic().ignoring_bytes(),
    Function::new("SEGMENT", &[String, Integer], |call| segment(&call[0], call[1].integer()?))
        .ignoring_bytes(),
    Function::new("SEGMENT_COUNT", &[String], |call| count(&call[0])).ignoring_bytes(),
    Function::new("MAX_SEGMENT_LENGTH", &[String], |call| longest(&call[0])).ignoring_bytes(),
    Function::new("BLOB_KIND", &[String], |call| kind(&call[0])).ignoring_bytes(),
];

/// `SEGMENTED(a, b, ..)`: the operands joined as by `||`, with each as one segment.
fn segmented(parts: &[Datum]) -> Result<Datum> {
    let [first, ..] = parts else { return Err(unbound()) };
    let blob_type = blob_of(first)?.blob_type().with_bom(false);
    let (mut data, mut ends, mut longest_bytes) = (Locator::default(), Vec::new(), 0);
    for part in parts {
        let bytes = match (&part.value, blob_type.charset()) {
            (Value::Text(text), Some(charset)) => text.transliterate(charset)?.bytes().clone(),
            (Value::Text(_) | Value::Binary(_), _) => part.value.to_bytes()?,
            (other, _) => return Err(other.wrong_type("a binary string or text")),
        };
        longest_bytes = bytes.len().max(longest_bytes);
        data = data.concat(bytes)?;
        ends.extend(data.len().to_le_bytes());
    }
    let mut blob = Blob::new(data).with_type(blob_type);
    blob.boundaries = Some(Boundaries { ends: ends.into(), longest_bytes });
    Ok(Datum::from_blob(blob)?.edited(0))
}

/// `SEGMENT(blob, position)`. It is binary, as a segment may end inside a character.
fn segment(blob: &Datum, position: i64) -> Result<Datum> {
    let index = usize::try_from(position).ok().and_then(|position| position.checked_sub(1));
    let mut segments = blob_of(blob)?.segments();
    Ok(Datum::computed(index.and_then(|index| segments.nth(index)).transpose()?))
}

fn kind(blob: &Datum) -> Result<Datum> {
    let is_segmented = blob_of(blob)?.segment_info().is_some();
    Ok(Datum::computed(if is_segmented { "segmented" } else { "stream" }))
}

/// A stream blob counts as one segment, or none if it is empty.
fn count(blob: &Datum) -> Result<Datum> {
    let blob = blob_of(blob)?;
    Ok(Datum::count(blob.segment_info().map_or((!blob.is_empty()).into(), |info| info.count)))
}

fn longest(blob: &Datum) -> Result<Datum> {
    let blob = blob_of(blob)?;
    Ok(Datum::count(blob.segment_info().map_or(blob.len(), |info| info.longest_bytes)))
}

fn blob_of(operand: &Datum) -> Result<Blob> {
    operand.clone().into_blob()
}
