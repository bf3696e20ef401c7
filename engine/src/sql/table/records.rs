//! The bytes of schemas and rows: bincode's standard configuration, with a size limit.
//!
//! The order of fields and variants here is part of the file format. Add new ones at the end.

use bincode::{Decode, Encode};

use super::schema::{Column, Table};
use crate::blob::Locator;
use crate::charset::{Charset, Collation};
use crate::error::{Error, Result};
use crate::sql::data_type::{DataType, Length};
use crate::sql::value::Shape;

/// No valid record is longer, and none may make the decoder allocate more.
const RECORD_BYTES: usize = 2 << 20;

/// One column of a row.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
pub enum Cell {
    Null,
    Boolean(bool),
    Integer(i64),
    /// A short string or array. `unused_bits` is 0 but for a bit string.
    Short {
        bytes: Vec<u8>,
        unused_bits: u8,
    },
    /// The id of a blob that the row owns.
    Blob([u8; 8]),
}

#[derive(Encode, Decode)]
enum SchemaRecord {
    Table { name: String, columns: Vec<ColumnRecord>, key_column: Option<u32> },
}

#[derive(Encode, Decode)]
struct ColumnRecord {
    name: String,
    scalar: ScalarRecord,
    /// Empty unless the column is an array of `scalar`.
    bounds: Vec<(i64, i64)>,
    is_not_null: bool,
}

#[derive(Encode, Decode)]
enum ScalarRecord {
    Boolean,
    Integer { width_bytes: u8 },
    Binary { length: Length, sub_type: i16, segment_size: Option<u64> },
    Bits { length: Length },
    Text { length: Length, charset_id: u16, collation_id: u8, segment_size: Option<u64> },
}

fn config() -> impl bincode::config::Config {
    bincode::config::standard().with_limit::<RECORD_BYTES>()
}

pub fn encode(record: impl Encode) -> Result<Vec<u8>> {
    bincode::encode_to_vec(record, config()).map_err(|error| Error::invalid(error.to_string()))
}

/// The outer error is a failure to read. `None` means that the bytes are no such record.
pub fn decode<T: Decode<()>>(stored: &Locator) -> Result<Option<T>> {
    let bytes = stored.slice(..RECORD_BYTES as u64).to_vec()?;
    let decoded = bincode::decode_from_slice(&bytes, config()).ok();
    Ok(decoded
        .filter(|(_, used_bytes)| *used_bytes as u64 == stored.len())
        .map(|(record, _)| record))
}

pub fn encode_table(table: &Table) -> Result<Vec<u8>> {
    let column = |Column { name, data_type, is_not_null }: &Column| {
        let (scalar, bounds) = type_record(data_type);
        ColumnRecord { name: name.clone(), scalar, bounds, is_not_null: *is_not_null }
    };
    encode(SchemaRecord::Table {
        name: table.name.clone(),
        columns: table.columns.iter().map(column).collect(),
        key_column: table.key_column.map(|index| index as u32),
    })
}

pub fn decode_table(stored: &Locator) -> Result<Option<Table>> {
    Ok(decode(stored)?.and_then(|SchemaRecord::Table { name, columns, key_column }| {
        let columns = columns.into_iter().map(column).collect::<Option<Vec<_>>>()?;
        Table::new(name, columns, key_column.map(|index| index as usize)).ok()
    }))
}

fn type_record(data_type: &DataType) -> (ScalarRecord, Vec<(i64, i64)>) {
    let scalar = match *data_type {
        DataType::Boolean => ScalarRecord::Boolean,
        DataType::Integer { width_bytes } => ScalarRecord::Integer { width_bytes },
        DataType::Binary { length, sub_type, segment_size } => {
            ScalarRecord::Binary { length, sub_type, segment_size }
        }
        DataType::Bits { length } => ScalarRecord::Bits { length },
        DataType::Text { length, charset, collation, segment_size } => ScalarRecord::Text {
            length,
            charset_id: charset.id(),
            collation_id: collation.id(),
            segment_size,
        },
        DataType::Array(ref shape) => {
            let bounds = shape.bounds().iter().map(|bound| (*bound.start(), *bound.end()));
            return (type_record(shape.element()).0, bounds.collect());
        }
    };
    (scalar, Vec::new())
}

fn column(ColumnRecord { name, scalar, bounds, is_not_null }: ColumnRecord) -> Option<Column> {
    let mut data_type = match scalar {
        ScalarRecord::Boolean => DataType::Boolean,
        ScalarRecord::Integer { width_bytes: width_bytes @ (2 | 4 | 8) } => {
            DataType::Integer { width_bytes }
        }
        ScalarRecord::Integer { .. } | ScalarRecord::Binary { sub_type: 1.., .. } => return None,
        ScalarRecord::Binary { length, sub_type, segment_size } => {
            DataType::Binary { length, sub_type, segment_size }
        }
        ScalarRecord::Bits { length } => DataType::Bits { length },
        ScalarRecord::Text { length, charset_id, collation_id, segment_size } => {
            let (charset, collation) =
                (Charset::from_id(charset_id)?, Collation::from_id(collation_id)?);
            DataType::Text { length, charset, collation, segment_size }
        }
    };
    if !bounds.is_empty() {
        let bounds = bounds.into_iter().map(|(lower, upper)| lower..=upper).collect();
        data_type = DataType::Array(Shape::new(data_type, bounds).ok()?);
    }
    Some(Column { name, data_type, is_not_null })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_schema_has_the_documented_bytes() {
        let column = |name: &str, data_type| Column {
            name: name.into(),
            data_type,
            is_not_null: name == "k",
        };
        let columns = vec![
            column("k", DataType::Integer { width_bytes: 4 }),
            column(
                "b",
                DataType::Binary {
                    length: Length::AtMost(2048),
                    sub_type: -1,
                    segment_size: Some(80),
                },
            ),
            column("f", DataType::Bits { length: Length::Exactly(3) }),
            column("t", DataType::text(Length::Unlimited, Charset::UTF16BE)),
            column("a", DataType::Array(Shape::new(DataType::Boolean, vec![-1..=2]).unwrap())),
        ];
        let table = Table::new("t".into(), columns, Some(0)).unwrap();
        let golden: &[&[u8]] = &[
            &[0, 1, b't', 5],
            &[1, b'k', 1, 4, 0, 1],
            &[1, b'b', 2, 1, 251, 0, 8, 1, 1, 80, 0, 0],
            &[1, b'f', 3, 2, 3, 0, 0],
            &[1, b't', 4, 0, 5, 0, 0, 0, 0],
            &[1, b'a', 0, 1, 1, 4, 0],
            &[1, 0],
        ];
        assert_eq!(encode_table(&table).unwrap(), golden.concat());
        assert_eq!(decode_table(&golden.concat().into()).unwrap(), Some(table));
    }

    #[test]
    fn a_row_has_the_documented_bytes() {
        let cells = vec![
            Cell::Null,
            Cell::Boolean(true),
            Cell::Integer(-300),
            Cell::Short { bytes: vec![0xA0], unused_bits: 5 },
            Cell::Blob(*b"12345678"),
        ];
        let golden = b"\x05\x00\x01\x01\x02\xFB\x57\x02\x03\x01\xA0\x05\x0412345678";
        assert_eq!(encode(&cells).unwrap(), golden);
        assert_eq!(decode(&golden.into()).unwrap(), Some(cells));
    }

    #[test]
    fn a_record_that_claims_a_huge_length_or_has_a_tail_is_refused() {
        let huge = b"\x01\x03\xFD\xFF\xFF\xFF\xFF\xFF\xFF\xFF\x7F";
        assert_eq!(decode::<Vec<Cell>>(&huge.into()).unwrap(), None);
        assert_eq!(decode::<Vec<Cell>>(&b"\x01\x00\x00".into()).unwrap(), None);
    }
}
