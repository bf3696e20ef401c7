//! Logic, shifts and single bits, on bit strings, binary strings and integers.

use super::function::Takes::{Any, Integer, Octets, String};
use super::function::{Call, Function};
use super::strings::{aligned, mismatch, pair};
use crate::blob::Locator;
use crate::error::Result;
use crate::exec::Bits;
use crate::exec::encodings::combined;
use crate::exec::repeats::repeat;
use crate::sql::state::{self, error};
use crate::sql::value::{Datum, Value};

pub static FUNCTIONS: &[Function] = &[
    Function::new("&", &[Any, Any], |call| logic(pair(call), |a, b| a & b)),
    Function::new("|", &[Any, Any], |call| logic(pair(call), |a, b| a | b)),
    Function::new("#", &[Any, Any], |call| logic(pair(call), |a, b| a ^ b)),
    Function::new("~()", &[Any], not),
    Function::new("<<", &[Any, Integer], |call| shift(&call[0], call[1].integer()?)),
    Function::new(">>", &[Any, Integer], |call| {
        shift(&call[0], call[1].integer()?.saturating_neg())
    }),
    Function::new("BIT_COUNT", &[String], bit_count),
    Function::new("GET_BIT", &[String, Integer], get_bit),
    Function::new("SET_BIT", &[String, Integer, Integer], set_bit).editing(),
    Function::new("GET_BYTE", &[Octets, Integer], |call| {
        Ok(Datum::count(byte_at(call, 1)?.1.into()))
    }),
    Function::new("SET_BYTE", &[Octets, Integer, Integer], |call| {
        with_byte(call, byte_at(call, 1)?.0, call[2].integer()? as u8)
    })
    .editing(),
];

fn logic(
    operands: [Datum; 2],
    combine: impl Fn(u8, u8) -> u8 + Send + Sync + 'static,
) -> Result<Datum> {
    let operands = aligned(operands)?;
    let value = match operands.each_ref().map(|operand| &operand.value) {
        [Value::Integer(left), Value::Integer(right)] => {
            let bytes =
                |index: usize| combine(left.to_le_bytes()[index], right.to_le_bytes()[index]);
            i64::from_le_bytes(std::array::from_fn(bytes)).into()
        }
        [left @ Value::Binary(_), right @ Value::Binary(_)]
        | [left @ Value::Bits(_), right @ Value::Bits(_)] => {
            let [length, other] = [left.unit_count()?, right.unit_count()?];
            if length != other {
                return Err(error(
                    state::WRONG_LENGTH,
                    format!("the operands differ in length: {length} and {other}"),
                ));
            }
            let bytes = combined([left.to_bytes()?, right.to_bytes()?], combine)?;
            if matches!(left, Value::Bits(_)) {
                Bits::new(bytes, length)?.into()
            } else {
                bytes.into()
            }
        }
        [text @ Value::Text(_), _] => return Err(text.wrong_type(WANTED)),
        [left, right] => return Err(mismatch(left, right)),
    };
    Ok(Datum::derived(value, &operands))
}

const WANTED: &str = "an integer, a bit string or a binary string";

fn not(call: &Call) -> Result<Datum> {
    let ones = |length_bytes| repeat(&Locator::from(&[u8::MAX]), length_bytes);
    let mask: Value = match &call[0].value {
        Value::Bits(bits) => Bits::new(ones(bits.len().div_ceil(8))?, bits.len())?.into(),
        Value::Binary(bytes) => ones(bytes.len())?.into(),
        _ => return Ok(Datum::computed(!call[0].integer()?)),
    };
    logic([call[0].clone(), Datum::literal(mask)], |a, b| a ^ b)
}

/// To the left, or for a negative `count` to the right. A string keeps its length.
fn shift(operand: &Datum, count: i64) -> Result<Datum> {
    let shifted = |bits: &Bits| {
        let zeros = Bits::zeros(count.unsigned_abs().min(bits.len()))?;
        match count {
            0.. => bits.slice(zeros.len()..).concat(&zeros),
            _ => zeros.concat(&bits.slice(..bits.len() - zeros.len())),
        }
    };
    let places = count.unsigned_abs().min(64) as u32;
    let value = match &operand.value {
        Value::Bits(bits) => shifted(bits)?.into(),
        Value::Binary(bytes) => shifted(&Bits::from_bytes(bytes)?)?.to_locator()?.into(),
        _ if count >= 0 => operand.integer()?.unbounded_shl(places).into(),
        _ => operand.integer()?.unbounded_shr(places).into(),
    };
    Ok(Datum::derived(value, [operand]))
}

fn bit_count(call: &Call) -> Result<Datum> {
    let ones = |bytes: &[u8]| bytes.iter().map(|byte| u64::from(byte.count_ones())).sum::<u64>();
    call[0]
        .value
        .to_bytes()?
        .chunks()
        .map(|chunk| Ok(ones(&chunk?)))
        .sum::<Result<_>>()
        .map(Datum::count)
}

fn index(call: &Call, count: u64) -> Result<u64> {
    let index = call[1].integer()?;
    u64::try_from(index).ok().filter(|index| *index < count).ok_or_else(|| {
        error(
            state::BAD_SUBSCRIPT,
            format!("there is no index {index} among {count}, counted from 0"),
        )
    })
}

/// The index, and the byte that holds it where each byte has `per_byte` indexes.
fn byte_at(call: &Call, per_byte: u64) -> Result<(u64, u8)> {
    let bytes = call[0].value.to_bytes()?;
    let index = index(call, bytes.len() * per_byte)?;
    Ok((index, bytes.slice(index / per_byte..=index / per_byte).to_vec()?[0]))
}

fn with_byte(call: &Call, offset: u64, byte: u8) -> Result<Datum> {
    let bytes = call[0].value.to_bytes()?.splice(offset..=offset, &[byte])?;
    Ok(Datum::derived(bytes.into(), [&call[0]]))
}

/// As in PostgreSQL, the bits of an octet count from the lowest.
fn get_bit(call: &Call) -> Result<Datum> {
    Ok(Datum::count(
        match &call[0].value {
            Value::Bits(bits) => {
                bits.slice(index(call, bits.len())?..).slice(..1).to_locator()?.to_vec()?[0] >> 7
            }
            _ => byte_at(call, 8).map(|(index, byte)| byte >> (index % 8) & 1)?,
        }
        .into(),
    ))
}

fn set_bit(call: &Call) -> Result<Datum> {
    let Ok(bit @ (0 | 1)) = u8::try_from(call[2].integer()?) else {
        return Err(error(state::BAD_ARGUMENT, "a bit is 0 or 1"));
    };
    if let Value::Bits(bits) = &call[0].value {
        let index = index(call, bits.len())?;
        return bits.splice(index..=index, &Bits::new(&[bit << 7], 1)?).map(Datum::computed);
    }
    let (index, byte) = byte_at(call, 8)?;
    with_byte(call, index / 8, byte & !(1 << (index % 8)) | bit << (index % 8))
}
