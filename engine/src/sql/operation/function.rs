//! Sends a call with evaluated operands to the code that computes it.

use super::{segments, strings};
use crate::catalog::table::{DataType, Length};
use crate::charset::Collation;
use crate::error::Result;
use crate::exec::Ends;
use crate::sql::state::{self, error, unbound};
use crate::sql::value::{Array, Datum, Origin, Value, assign, equal};

/// An operation on evaluated operands.
#[derive(Clone, Copy, PartialEq)]
pub enum Function {
    Substring,
    Overlay,
    /// The value, then what to remove.
    Trim(Ends),
    /// The needle, the value, then the start.
    Position,
    BitLength,
    OctetLength,
    CharLength,
    Length,
    Left,
    Right,
    Upper,
    Lower,
    Replace,
    StartingWith,
    Containing,
    Collate(Collation),
    NullIf,
    BlobAppend,
    Array,
    /// The array, then the subscripts.
    Element,
    Segmented,
    Segment,
    SegmentCount,
    MaxSegmentLength,
    BlobKind,
    SubType,
    Charset,
}

impl Function {
    /// Whether the result depends on what the operands' bytes say, beyond their length and type.
    pub fn looks_at_bytes(self) -> bool {
        use Function::*;
        let describes =
            matches!(self, BitLength | OctetLength | CharLength | Length | SubType | Charset);
        let is_about_segments =
            matches!(self, Segmented | Segment | SegmentCount | MaxSegmentLength | BlobKind);
        !describes && !is_about_segments && self != BlobAppend
    }
}

pub fn call(function: Function, operands: Vec<Datum>) -> Result<Datum> {
    match (function, operands.as_slice()) {
        (Function::BlobAppend, _) => blob_append(operands),
        (Function::Array, _) => array(operands).map(Datum::computed),
        (Function::NullIf, [value, other]) => {
            let is_equal = equal(value.clone(), other.clone())? == Some(true);
            Ok(if is_equal { Datum::NULL } else { value.clone() })
        }
        _ if operands.iter().any(Datum::is_null) => Ok(Datum::NULL),
        (Function::Segmented, parts) => segments::segmented(parts),
        (_, operands) => call_without_nulls(function, operands),
    }
}

fn call_without_nulls(function: Function, operands: &[Datum]) -> Result<Datum> {
    let optional = |rest: &[Datum]| rest.first().map(Datum::integer).transpose();
    match (function, operands) {
        (Function::Substring, [string, start, length @ ..]) => {
            strings::substring(string, start.integer()?, optional(length)?)
        }
        (Function::Left, [string, length]) => {
            strings::substring(string, 1, Some(length.integer()?))
        }
        (Function::Right, [string, length]) => strings::right(string, length.integer()?),
        (Function::Overlay, [string, insert, start, length @ ..]) => {
            strings::overlay(string.clone(), insert.clone(), start.integer()?, optional(length)?)
        }
        (Function::Trim(ends), [string, unit @ ..]) => {
            strings::trim(string.clone(), ends, unit.first().cloned())
        }
        (Function::Replace, [string, old, new]) => {
            strings::replace([string, old, new].map(Clone::clone))
        }
        (Function::Upper, [string]) => strings::change_case(string, true),
        (Function::Lower, [string]) => strings::change_case(string, false),
        (Function::Position, [needle, string, start @ ..]) => {
            strings::position(needle.clone(), string.clone(), optional(start)?.unwrap_or(1))
                .map(Datum::count)
        }
        (Function::StartingWith, [string, prefix]) => {
            strings::starting_with([string.clone(), prefix.clone()]).map(Datum::computed)
        }
        (Function::Containing, [string, needle]) => {
            strings::containing([string.clone(), needle.clone()]).map(Datum::computed)
        }
        (Function::Element, [array, subscripts @ ..]) => {
            let Value::Array(array) = &array.value else {
                return Err(array.value.wrong_type("an array"));
            };
            let subscripts = subscripts.iter().map(Datum::integer).collect::<Result<Vec<_>>>()?;
            array.get(&subscripts).map(Datum::computed)
        }
        (Function::Segment, [blob, position]) => segments::segment(blob, position.integer()?),
        (_, [operand]) => describe(function, operand),
        _ => Err(unbound()),
    }
}

/// The functions of one operand that read no payload.
fn describe(function: Function, operand: &Datum) -> Result<Datum> {
    match (function, &operand.value) {
        (Function::BitLength, string) => strings::bit_length(string).map(Datum::count),
        (Function::Length, string) | (Function::CharLength, string @ Value::Text(_)) => {
            string.unit_count().map(Datum::count)
        }
        (Function::OctetLength | Function::CharLength, string) => {
            strings::bit_length(string).map(|length_bits| Datum::count(length_bits.div_ceil(8)))
        }
        (Function::Collate(collation), Value::Text(text)) => {
            Ok(Datum { value: text.with_collation(collation).into(), origin: Origin::Collated })
        }
        (Function::Collate(_), other) => Err(other.wrong_type("text")),
        (Function::Charset, Value::Text(text)) => Ok(Datum::computed(text.charset().name())),
        (Function::Charset, string) => string.unit_count().map(|_| Datum::NULL),
        (Function::SubType, string) => {
            string.unit_count().map(|_| Datum::computed(i64::from(operand.sub_type())))
        }
        (Function::BlobKind, _) => segments::kind(operand),
        (Function::SegmentCount, _) => segments::count(operand),
        (Function::MaxSegmentLength, _) => segments::longest(operand),
        _ => Err(unbound()),
    }
}

/// Concatenation that skips NULL, and converts the rest to the type of the first operand.
fn blob_append(operands: Vec<Datum>) -> Result<Datum> {
    let mut parts = operands.into_iter().filter(|operand| !operand.is_null()).map(strings::spelt);
    let Some(first) = parts.next().transpose()? else { return Ok(Datum::NULL) };
    let length = Length::Unlimited;
    let target = match &first.value {
        Value::Text(text) => DataType::Text {
            length,
            charset: text.charset(),
            collation: text.collation(),
            segment_size: None,
        },
        Value::Bits(_) => DataType::Bits { length },
        _ => DataType::Binary { length, sub_type: first.sub_type(), segment_size: None },
    };
    parts.try_fold(assign(first, &target)?, |whole, part| {
        strings::concat(whole, assign(part?, &target)?)
    })
}

/// `ARRAY[..]`. Elements that are arrays make one of more dimensions.
fn array(elements: Vec<Datum>) -> Result<Array> {
    const MAX_ELEMENTS: usize = 1 << 20;
    let bounds_of = |element: &Datum| match &element.value {
        Value::Array(inner) => inner.bounds().to_vec(),
        _ => Vec::new(),
    };
    let inner_bounds = elements.first().map(bounds_of).unwrap_or_default();
    let outer_bounds = 1..=elements.len() as i64;
    let mut values = Vec::new();
    for element in elements {
        if bounds_of(&element) != inner_bounds {
            return Err(error(state::BAD_SUBSCRIPT, "the rows of an array differ in their bounds"));
        }
        match element.value {
            Value::Array(inner) => {
                inner
                    .elements()
                    .take(MAX_ELEMENTS + 1)
                    .try_for_each(|value| value.map(|value| values.push(value)))?;
            }
            value => values.push(value),
        }
        if values.len() > MAX_ELEMENTS {
            return Err(error(
                state::OVER_LIMIT,
                format!("ARRAY[..] is limited to {MAX_ELEMENTS} elements"),
            ));
        }
    }
    Array::new([outer_bounds].into_iter().chain(inner_bounds), values)
}
