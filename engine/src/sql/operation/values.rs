//! Functions that describe a value, or that make one of any class.

use super::function::Takes::{Any, Integer, String};
use super::function::{Call, Function};
use super::strings;
use crate::catalog::table::{DataType, Length};
use crate::error::Result;
use crate::sql::state::{self, error};
use crate::sql::value::{Array, Datum, Value, assign, equal};

pub static FUNCTIONS: &[Function] = &[
    Function::new("BIT_LENGTH", &[String], |call| bit_length(&call[0]).map(Datum::count))
        .ignoring_bytes(),
    Function::new("OCTET_LENGTH", &[String], octet_length).ignoring_bytes(),
    Function::new("CHAR_LENGTH, CHARACTER_LENGTH", &[String], char_length).ignoring_bytes(),
    Function::new("LENGTH", &[String], |call| call[0].value.unit_count().map(Datum::count))
        .ignoring_bytes(),
    Function::new("SUB_TYPE", &[String], |call| Ok(Datum::computed(i64::from(call[0].sub_type()))))
        .ignoring_bytes(),
    Function::new("CHARSET", &[String], charset).ignoring_bytes(),
    Function::new("NULLIF", &[Any, Any], null_if).seeing_nulls(),
    Function::new("BLOB_APPEND", &[Any], blob_append).variadic().seeing_nulls().ignoring_bytes(),
    Function::new("ARRAY[]", &[Any], |call| array(call.to_vec()).map(Datum::computed))
        .optional(1)
        .variadic()
        .seeing_nulls(),
    Function::new("[]", &[Any, Integer], element).optional(1).variadic(),
];

fn bit_length(string: &Datum) -> Result<u64> {
    match &string.value {
        Value::Text(text) => Ok(8 * text.bytes().len()),
        Value::Binary(bytes) => Ok(8 * bytes.len()),
        other => other.unit_count(),
    }
}

fn octet_length(call: &Call) -> Result<Datum> {
    Ok(Datum::count(bit_length(&call[0])?.div_ceil(8)))
}

fn char_length(call: &Call) -> Result<Datum> {
    match &call[0].value {
        Value::Text(text) => Ok(Datum::count(text.char_len())),
        _ => octet_length(call),
    }
}

fn charset(call: &Call) -> Result<Datum> {
    let Value::Text(text) = &call[0].value else { return Ok(Datum::NULL) };
    Ok(Datum::computed(text.charset().name()))
}

fn null_if(call: &Call) -> Result<Datum> {
    let is_equal = equal(call[0].clone(), call[1].clone())? == Some(true);
    Ok(if is_equal { Datum::NULL } else { call[0].clone() })
}

fn element(call: &Call) -> Result<Datum> {
    let Value::Array(array) = &call[0].value else {
        return Err(call[0].value.wrong_type("an array"));
    };
    let subscripts = call[1..].iter().map(Datum::integer).collect::<Result<Vec<_>>>()?;
    array.get(&subscripts).map(Datum::computed)
}

/// Concatenation that skips NULL, and converts the rest to the type of the first operand.
fn blob_append(call: &Call) -> Result<Datum> {
    let mut parts = call.iter().filter(|operand| !operand.is_null()).cloned().map(strings::spelt);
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
