//! The types of columns and casts.

use std::fmt;

use super::value::Shape;
use crate::catalog::BlobType;
use crate::charset::{Charset, Collation};
use crate::error::Result;

#[derive(Clone, Debug, PartialEq)]
pub enum DataType {
    Boolean,
    Integer {
        width_bytes: u8,
    },
    /// `segment_size` is advice to the programs that read the column, as in Firebird.
    Binary {
        length: Length,
        sub_type: i16,
        segment_size: Option<u64>,
    },
    Bits {
        length: Length,
    },
    Text {
        length: Length,
        charset: Charset,
        collation: Collation,
        segment_size: Option<u64>,
    },
    Array(Shape),
}

/// In octets, bits or characters, as the type counts.
#[derive(Clone, Copy, Debug, PartialEq, bincode::Encode, bincode::Decode)]
pub enum Length {
    Unlimited,
    AtMost(u64),
    Exactly(u64),
}

impl DataType {
    pub const BIGINT: Self = Self::Integer { width_bytes: 8 };

    pub fn binary(length: Length) -> Self {
        Self::Binary { length, sub_type: 0, segment_size: None }
    }

    pub fn text(length: Length, charset: Charset) -> Self {
        Self::Text { length, charset, collation: Collation::Binary, segment_size: None }
    }

    /// The type of a blob that holds a value of this type. Bits and arrays count as binary.
    pub fn blob_type(&self) -> Result<BlobType> {
        match *self {
            Self::Text { charset, collation, .. } => {
                Ok(BlobType::text(charset).with_collation(collation))
            }
            Self::Binary { sub_type, .. } if sub_type != 0 => BlobType::user(sub_type),
            _ => Ok(BlobType::BINARY),
        }
    }
}

/// Prints the type as SQL that means the same.
impl fmt::Display for DataType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sized = |length: &Length, [unlimited, varying, fixed]: [&str; 3]| match length {
            Length::Unlimited => unlimited.to_string(),
            Length::AtMost(length) => format!("{varying}({length})"),
            Length::Exactly(length) => format!("{fixed}({length})"),
        };
        match self {
            Self::Boolean => f.write_str("BOOLEAN"),
            Self::Integer { width_bytes: 2 } => f.write_str("SMALLINT"),
            Self::Integer { width_bytes: 4 } => f.write_str("INTEGER"),
            Self::Integer { .. } => f.write_str("BIGINT"),
            Self::Bits { length } => {
                f.write_str(&sized(length, ["BIT VARYING", "BIT VARYING", "BIT"]))
            }
            Self::Binary { length, sub_type, segment_size } => {
                f.write_str(&sized(length, ["BLOB", "BLOB", "BINARY"]))?;
                if *sub_type != 0 {
                    write!(f, " SUB_TYPE {sub_type}")?;
                }
                segment_size.map_or(Ok(()), |size| write!(f, " SEGMENT SIZE {size}"))
            }
            Self::Text { length, segment_size: Some(size), .. } => {
                let name = sized(length, ["BLOB"; 3]);
                write!(f, "{name} SUB_TYPE TEXT SEGMENT SIZE {size}{}", self.text_clauses())
            }
            Self::Text { length, .. } => {
                write!(f, "{}{}", sized(length, ["CLOB", "VARCHAR", "CHAR"]), self.text_clauses())
            }
            Self::Array(shape) => {
                let (element, clauses) =
                    (shape.element().to_string(), shape.element().text_clauses());
                let bound = |bound: &std::ops::RangeInclusive<i64>| {
                    format!("{}:{}", bound.start(), bound.end())
                };
                let bounds = Vec::from_iter(shape.bounds().iter().map(bound)).join(", ");
                write!(f, "{}[{bounds}]{clauses}", element.trim_end_matches(&clauses))
            }
        }
    }
}

impl DataType {
    fn text_clauses(&self) -> String {
        let mut clauses = String::new();
        if let Self::Text { charset, collation, .. } = *self {
            if charset != Charset::UTF8 {
                clauses += &format!(" CHARACTER SET {charset}");
            }
            if collation != Collation::Binary {
                clauses += &format!(" COLLATE {collation}");
            }
        }
        clauses
    }
}
