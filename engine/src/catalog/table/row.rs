//! A row: its short values, and an 8-byte blob id for each long one.

use bincode::{Decode, Encode};

use super::data_type::DataType;
use super::definition::{Column, Table};
use super::encoding::{decode, encode};
use crate::blob::Locator;
use crate::catalog::blob::Blob;
use crate::catalog::blob_type::BlobType;
use crate::catalog::name::Name;
use crate::error::Result;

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

/// What a cell stands for.
pub enum StoredValue {
    Null,
    Boolean(bool),
    Integer(i64),
    /// A string or an array, of the column's type.
    Blob(Blob),
    /// The cell's blob is not there.
    Missing,
    WrongType,
}

pub struct RowRecord {
    pub name: Name,
    /// One for each column.
    pub cells: Vec<Cell>,
}

impl RowRecord {
    /// The error is a failure to read. `None` means that the bytes are no row of this table.
    pub fn decode(table: &Table, name: &Name, blob: &Blob) -> Result<Option<Self>> {
        let cells = decode::<Vec<Cell>>(blob.data())?;
        let cells = cells.filter(|cells| cells.len() == table.columns.len());
        Ok(cells.map(|cells| Self { name: name.clone(), cells }))
    }

    pub fn encode(self) -> Result<(Name, Blob)> {
        Ok((self.name, Locator::from(encode(self.cells)?).into()))
    }

    /// The blobs that the row owns, each with the index of its column.
    pub fn blob_ids(&self) -> impl Iterator<Item = (usize, &[u8; 8])> {
        self.cells.iter().enumerate().filter_map(|(index, cell)| match cell {
            Cell::Blob(id) => Some((index, id)),
            _ => None,
        })
    }

    /// The value of a column. `find` looks a blob up, by a name that says where it belongs.
    pub fn value(
        &self,
        table: &Table,
        index: usize,
        find: impl FnOnce(Name) -> Result<Option<Blob>>,
    ) -> Result<StoredValue> {
        let Column { data_type, is_not_null, .. } = &table.columns[index];
        let blob = match (&self.cells[index], data_type) {
            (Cell::Null, _) if !is_not_null => return Ok(StoredValue::Null),
            (Cell::Boolean(truth), DataType::Boolean) => return Ok(StoredValue::Boolean(*truth)),
            (Cell::Integer(number), DataType::Integer { .. }) => {
                return Ok(StoredValue::Integer(*number));
            }
            (Cell::Short { bytes, unused_bits: unused_bits @ 0..8 }, _) => {
                let is_bits = matches!(data_type, DataType::Bits { .. });
                let blob_type =
                    if is_bits { BlobType::bits(*unused_bits) } else { data_type.blob_type()? };
                Blob::new(Locator::from(&bytes[..])).with_type(blob_type)
            }
            (Cell::Blob(id), _) => {
                match find(table.id.blob_name(id).at(table.place(&self.name, Some(index))))? {
                    Some(blob) => blob,
                    None => return Ok(StoredValue::Missing),
                }
            }
            _ => return Ok(StoredValue::WrongType),
        };
        Ok(if is_of_type(&blob, data_type) {
            StoredValue::Blob(blob)
        } else {
            StoredValue::WrongType
        })
    }
}

fn is_of_type(blob: &Blob, data_type: &DataType) -> bool {
    match (blob.blob_type().charset(), blob.blob_type().unused_bits(), data_type) {
        (Some(found), _, DataType::Text { charset, .. }) => found == *charset,
        (None, None, DataType::Array(shape)) => blob.len() == shape.length_bytes(),
        (None, None, DataType::Binary { .. }) | (None, Some(_), DataType::Bits { .. }) => true,
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
