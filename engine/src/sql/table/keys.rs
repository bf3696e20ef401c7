//! The keys that rows are filed under.

use crate::catalog::Name;
use crate::catalog::table::{DataType, Key};
use crate::charset::Charset;
use crate::commit::Transaction;
use crate::error::Result;
use crate::exec::Bits;
use crate::sql::value::{Datum, Value, align};

/// An id that is not in use. Ids ascend, so the rows of a table without a key keep their order.
pub fn fresh_id(transaction: &Transaction, name_of: impl Fn(&[u8]) -> Name) -> Result<[u8; 8]> {
    loop {
        // A salvaged store may not know every id that its rows were given.
        let id = transaction.new_id()?.to_bytes();
        if !transaction.contains(name_of(&id))? {
            return Ok(id);
        }
    }
}

pub fn encode_key(value: &Value) -> Result<Vec<u8>> {
    let key = match value {
        Value::Integer(number) => Key::Integer(*number),
        Value::Boolean(truth) => Key::Boolean(*truth),
        Value::Text(text) => Key::Text(text),
        Value::Bits(bits) => Key::Bits(bits),
        Value::Binary(bytes) => Key::Binary(bytes),
        other => return Err(other.wrong_type("a key")),
    };
    key.encode()
}

/// The key of the rows that compare equal to `datum`. `key_type` is `None` for `blobs`.
pub fn search_key(datum: &Datum, key_type: Option<&DataType>) -> Option<Vec<u8>> {
    // Comparing with a sample of the column converts `datum` just as the condition will.
    let sample = match key_type {
        Some(DataType::Boolean) => Value::from(true),
        Some(DataType::Integer { .. }) => Value::from(0),
        Some(DataType::Bits { .. }) => Bits::zeros(0).ok()?.into(),
        Some(DataType::Binary { .. }) => Vec::new().into(),
        _ => Value::from(""),
    };
    let mut pair = [Datum::computed(sample), datum.clone()];
    align(&mut pair).ok()?;
    let is_exact = match (&pair[1].value, key_type) {
        (Value::Binary(_), Some(DataType::Text { charset, .. })) => *charset == Charset::UTF8,
        (Value::Text(text), None) => text.charset() == Charset::UTF8,
        (value, _) => value.class() == pair[0].value.class(),
    };
    encode_key(&pair[1].value).ok().filter(|_| is_exact)
}
