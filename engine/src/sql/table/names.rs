//! Where the parts of a table lie in the catalog. `docs/sql.md` has the layout.

use crate::catalog::{MAX_KEY_BYTES, Name, Namespace};
use crate::charset::Charset;
use crate::commit::{Blobs, Transaction};
use crate::error::Result;
use crate::exec::Bits;
use crate::sql::Value;
use crate::sql::data_type::DataType;
use crate::sql::state::{self, error};
use crate::sql::value::{Datum, align, utf8_bytes};

pub const TABLE_TAG: u8 = b't';
pub const SUB_TYPE_TAG: u8 = b's';

/// The 64-bit FNV-1a hash of a table's name. Rows whose schema a salvage has lost can therefore
/// still be found: DROP TABLE frees them, and the same CREATE TABLE brings them back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct TableId(pub [u8; 8]);

impl TableId {
    pub fn of(table_name: &str) -> Self {
        let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3);
        Self(table_name.bytes().fold(0xCBF2_9CE4_8422_2325, step).to_be_bytes())
    }

    pub fn schema_name(self) -> Name {
        Name::new(Namespace::Schema, &[&[TABLE_TAG][..], &self.0].concat())
    }

    pub fn row_name(self, key: &[u8]) -> Name {
        Name::new(Namespace::Row, &[&self.0, key].concat())
    }

    pub fn blob_name(self, id: &[u8]) -> Name {
        Name::new(Namespace::Cell, &[&self.0, id].concat())
    }

    /// The prefixes of the table's rows and of their blobs.
    pub fn contents(self) -> [Name; 2] {
        [self.row_name(&[]), self.blob_name(&[])]
    }

    /// Deletes all rows and their blobs without decoding any, and returns the count of rows.
    pub fn clear(self, transaction: &mut Transaction) -> Result<u64> {
        let [rows, blobs] = self.contents().map(|prefix| transaction.scan(prefix));
        let mut delete = |mut records: Blobs| {
            records.try_fold(0, |count, record| transaction.delete(record?.0).map(|_| count + 1))
        };
        delete(blobs)?;
        delete(rows)
    }
}

/// An id that is not in use. Ids ascend, so the rows of a table without a key keep their order.
pub fn fresh_id(transaction: &Transaction, name_of: impl Fn(&[u8]) -> Name) -> Result<[u8; 8]> {
    loop {
        // A salvaged store may not know every id that its rows were given.
        let id = transaction.new_id().to_bytes();
        if !transaction.contains(&name_of(&id))? {
            return Ok(id);
        }
    }
}

/// Encodes a key so that equal values, and only those, have equal bytes.
pub fn encode_key(value: &Value) -> Result<Vec<u8>> {
    let (bytes, suffix) = match value {
        Value::Integer(number) => return Ok((number ^ i64::MIN).to_be_bytes().to_vec()),
        Value::Boolean(truth) => return Ok(vec![u8::from(*truth)]),
        Value::Text(text) => (utf8_bytes(text)?, None),
        Value::Bits(bits) => (bits.to_locator()?, Some(((bits.len() + 7) % 8) as u8)),
        Value::Binary(bytes) => (bytes.clone(), None),
        other => return Err(other.wrong_type("a key")),
    };
    if bytes.len() > MAX_KEY_BYTES as u64 {
        let message = format!("a key of {} bytes passes the limit of {MAX_KEY_BYTES}", bytes.len());
        return Err(error(state::OVER_LIMIT, message));
    }
    Ok(bytes.to_vec()?.into_iter().chain(suffix).collect())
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
