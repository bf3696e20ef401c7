//! The definitions of tables and the names of subtypes, and their records.

use bincode::{Decode, Encode};
use lobstore_format::ValueSettings;

use super::data_type::{DataType, Length, Shape};
use super::encoding::{decode, encode};
use super::key;
use super::names::{TableId, TablePart, domain_key, sub_type_key};
use crate::blob::Locator;
use crate::catalog::blob::Blob;
use crate::catalog::name::Name;
use crate::catalog::place::TablePlace;
use crate::charset::{Charset, Collation};
use crate::error::{Error, Result};

const MAX_COLUMNS: usize = 1000;

#[derive(Debug, PartialEq)]
pub struct Column {
    pub name: String,
    pub data_type: DataType,
    pub is_not_null: bool,
    pub options: Vec<ColumnOption>,
}

/// What a column or a domain has beyond its type. Expressions are kept as SQL text.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
pub enum ColumnOption {
    Domain(String),
    DistinctType(String),
    Default(String),
    /// A condition on `VALUE`, which comes from the domain.
    ValueCheck(String),
    /// A condition on the columns of the row.
    RowCheck(String),
    /// How its long values are stored: encoded [`ValueSettings`].
    Settings([u8; ValueSettings::BYTES]),
}

impl Column {
    /// A column's own come before those of its domain, and so count first.
    pub fn settings(&self) -> ValueSettings {
        let said = self.options.iter().filter_map(|option| match option {
            ColumnOption::Settings(encoded) => ValueSettings::decode(*encoded).ok(),
            _ => None,
        });
        said.fold(ValueSettings::new(), ValueSettings::or)
    }

    pub fn domain(&self) -> Option<&str> {
        self.options.iter().find_map(|option| match option {
            ColumnOption::Domain(name) | ColumnOption::DistinctType(name) => Some(&**name),
            _ => None,
        })
    }

    pub fn distinct_type(&self) -> Option<&str> {
        self.options.iter().find_map(|option| match option {
            ColumnOption::DistinctType(name) => Some(&**name),
            _ => None,
        })
    }

    /// The record of a domain or distinct type, which is the column that it would make.
    pub fn domain_record(&self) -> Result<(Name, Blob)> {
        Ok((
            domain_key(&self.name),
            Locator::from(encode((column_record(self), &self.options))?).into(),
        ))
    }

    pub fn decode_domain(blob: &Blob) -> Result<Option<Self>> {
        Ok(decode(blob.data())?.and_then(column))
    }
}

/// What DECLARE FILTER keeps: the name under which a program registers the filter of two subtypes.
#[derive(Encode, Decode)]
pub struct FilterDeclaration {
    pub from: i16,
    pub to: i16,
    pub entry_point: String,
}

impl FilterDeclaration {
    pub fn record(&self) -> Result<Blob> {
        Ok(Locator::from(encode(self)?).into())
    }

    pub fn decode(blob: &Blob) -> Result<Option<Self>> {
        decode(blob.data())
    }
}

#[derive(Debug, PartialEq)]
pub struct Table {
    pub id: TableId,
    pub name: String,
    pub columns: Vec<Column>,
    pub key_column: Option<usize>,
}

impl Table {
    pub fn new(name: String, columns: Vec<Column>, key_column: Option<usize>) -> Result<Self> {
        let refuse = |sqlstate, message: &str| Err(Error::with_sqlstate(sqlstate, message));
        if !(1..=MAX_COLUMNS).contains(&columns.len()) {
            return refuse("54011", &format!("a table has from 1 to {MAX_COLUMNS} columns"));
        }
        let mut names = std::collections::HashSet::new();
        if let Some(column) = columns.iter().find(|column| !names.insert(&column.name)) {
            return refuse("42701", &format!("column {:?} is declared twice", column.name));
        }
        let is_short = |column: &&Column| {
            matches!(column.data_type, DataType::Boolean | DataType::Integer { .. })
        };
        if let Some(column) =
            columns.iter().filter(is_short).find(|it| it.settings() != ValueSettings::new())
        {
            return refuse(
                "42611",
                &format!("column {:?} holds no long values to compress or index", column.name),
            );
        }
        match key_column.map(|index| columns.get(index).map(|column| &column.data_type)) {
            Some(None) => refuse("42611", "the PRIMARY KEY is no column"),
            Some(Some(DataType::Array(_))) => {
                refuse("0A000", "an array as PRIMARY KEY is not supported")
            }
            Some(Some(DataType::Text { collation, .. })) if *collation != Collation::Binary => {
                refuse("0A000", &format!("a PRIMARY KEY with COLLATE {collation} is not supported"))
            }
            _ => Ok(Self { id: TableId::of(&name), name, columns, key_column }),
        }
    }

    pub fn has_options(&self) -> bool {
        self.columns.iter().any(|column| !column.options.is_empty())
    }

    /// The name to look a table up by. Errors in reading the definition then name the table.
    pub fn definition_name(table_name: &str) -> Name {
        let place = TablePlace { table: table_name.into(), row: None, column: None };
        TableId::of(table_name).schema_name().at(place)
    }

    /// The error is a failure to read. `None` means that the bytes are no definition.
    pub fn decode(blob: &Blob) -> Result<Option<Self>> {
        decode_table(blob.data())
    }

    pub fn record(&self) -> Result<(Name, Blob)> {
        Ok((self.id.schema_name(), Locator::from(encode_table(self)?).into()))
    }

    /// The place of the record called `name`, which has a row if that record is one.
    pub fn place(&self, name: &Name, column: Option<usize>) -> TablePlace {
        let key_type = self.key_column.map(|index| &self.columns[index].data_type);
        let row = match TablePart::of(name) {
            Some(TablePart::Row(_, key)) => Some(key::literal(key, key_type)),
            _ => None,
        };
        let column = column.map(|index| self.columns[index].name.clone());
        TablePlace { table: self.name.clone(), row, column }
    }
}

pub fn sub_type_record(name: &str, sub_type: i16) -> Result<(Name, Blob)> {
    Ok((sub_type_key(name), Locator::from(encode(sub_type)?).into()))
}

pub fn decode_sub_type(blob: &Blob) -> Result<Option<i16>> {
    Ok(decode(blob.data())?.filter(|sub_type| *sub_type < 0))
}

#[derive(Encode, Decode)]
enum SchemaRecord {
    Table {
        name: String,
        columns: Vec<ColumnRecord>,
        key_column: Option<u32>,
    },
    /// Needs the feature "SQL definitions".
    TableWithOptions {
        name: String,
        columns: Vec<(ColumnRecord, Vec<ColumnOption>)>,
        key_column: Option<u32>,
    },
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

fn column_record(Column { name, data_type, is_not_null, .. }: &Column) -> ColumnRecord {
    let (scalar, bounds) = type_record(data_type);
    ColumnRecord { name: name.clone(), scalar, bounds, is_not_null: *is_not_null }
}

fn encode_table(table: &Table) -> Result<Vec<u8>> {
    let (name, key_column) = (table.name.clone(), table.key_column.map(|index| index as u32));
    let columns =
        table.columns.iter().map(|column| (column_record(column), column.options.clone()));
    encode(match table.has_options() {
        true => SchemaRecord::TableWithOptions { name, columns: columns.collect(), key_column },
        false => SchemaRecord::Table {
            name,
            columns: columns.map(|(plain, _)| plain).collect(),
            key_column,
        },
    })
}

fn decode_table(stored: &Locator) -> Result<Option<Table>> {
    let (name, columns, key_column) = match decode(stored)? {
        Some(SchemaRecord::Table { name, columns, key_column }) => {
            (name, columns.into_iter().map(|plain| (plain, Vec::new())).collect(), key_column)
        }
        Some(SchemaRecord::TableWithOptions { name, columns, key_column }) => {
            (name, columns, key_column)
        }
        None => return Ok(None),
    };
    let columns = columns.into_iter().map(column).collect::<Option<Vec<_>>>();
    Ok(columns
        .and_then(|columns| Table::new(name, columns, key_column.map(|index| index as usize)).ok()))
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

fn column((record, options): (ColumnRecord, Vec<ColumnOption>)) -> Option<Column> {
    let ColumnRecord { name, scalar, bounds, is_not_null } = record;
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
    Some(Column { name, data_type, is_not_null, options })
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
            options: Vec::new(),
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
}
