//! Brings the operands of one operation to a common class.

use super::{Datum, Origin, Value, assign};
use crate::charset::Collation;
use crate::error::Result;
use crate::exec::Bits;
use crate::sql::data_type::DataType;

/// Makes the conversions that SQL makes without a CAST. Operands that still differ afterwards
/// are left for the operation to refuse.
pub fn align(operands: &mut [Datum]) -> Result<()> {
    let has = |test: fn(&Value) -> bool| operands.iter().any(|operand| test(&operand.value));
    if has(|value| matches!(value, Value::Bits(_))) {
        for operand in operands.iter_mut().filter(|operand| operand.yields()) {
            if let Value::Binary(bytes) = &operand.value {
                operand.value = Value::Bits(Bits::from_bytes(bytes)?);
            }
        }
    } else if has(|value| matches!(value, Value::Binary(_))) {
        for operand in operands {
            if let Value::Text(text) = &operand.value {
                *operand = Datum::computed(text.bytes().clone());
            }
        }
    } else if has(|value| matches!(value, Value::Integer(_))) {
        parse_parameters(operands, &DataType::BIGINT)?;
    } else if has(|value| matches!(value, Value::Boolean(_))) {
        parse_parameters(operands, &DataType::Boolean)?;
    } else {
        share_collation(operands);
    }
    Ok(())
}

fn parse_parameters(operands: &mut [Datum], data_type: &DataType) -> Result<()> {
    for operand in operands {
        if matches!((&operand.value, &operand.origin), (Value::Text(_), Origin::Parameter)) {
            *operand = assign(operand.clone(), data_type)?;
        }
    }
    Ok(())
}

/// The first explicit collation wins, or else the first that is not binary.
fn share_collation(operands: &mut [Datum]) {
    let collation_of = |operand: &Datum| match &operand.value {
        Value::Text(text) => Some(text.collation()),
        _ => None,
    };
    let explicit = operands.iter().find(|operand| matches!(operand.origin, Origin::Collated));
    let mut implicit = operands.iter().filter_map(collation_of);
    let shared =
        explicit.and_then(collation_of).or_else(|| implicit.find(|own| *own != Collation::Binary));
    let Some(shared) = shared else { return };
    for operand in operands {
        if let Value::Text(text) = &mut operand.value {
            *text = text.with_collation(shared);
        }
    }
}
