//! The types of columns and casts.

use std::fmt;
use std::ops::RangeInclusive;

use crate::blob::Locator;
use crate::catalog::blob_type::BlobType;
use crate::charset::{Charset, Collation};
use crate::error::{Error, Result};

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
                let bound =
                    |bound: &RangeInclusive<i64>| format!("{}:{}", bound.start(), bound.end());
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

/// A text slot starts with the length of its text.
pub const TEXT_HEADER_BYTES: usize = 4;
const MAX_TEXT_CHARS: u64 = 32767;
const ARRAY_DIMENSIONS: usize = 16;

/// The type of an array: that of its elements, and the subscripts of each dimension.
#[derive(Clone, Debug, PartialEq)]
pub struct Shape {
    element: Box<DataType>,
    bounds: Vec<RangeInclusive<i64>>,
    pub slot_bytes: usize,
    pub element_count: u64,
}

impl Shape {
    pub fn new(element: DataType, bounds: Vec<RangeInclusive<i64>>) -> Result<Self> {
        let slot_bytes = match element {
            DataType::Boolean => 1,
            DataType::Integer { width_bytes } => width_bytes.into(),
            DataType::Text { length: Length::AtMost(chars @ ..=MAX_TEXT_CHARS), .. } => {
                TEXT_HEADER_BYTES + chars as usize * crate::charset::MAX_CHAR_BYTES
            }
            _ => {
                let message = format!("an array of {element} is not supported");
                return Err(Error::with_sqlstate("0A000", message));
            }
        };
        if bounds.is_empty() || bounds.iter().any(RangeInclusive::is_empty) {
            return Err(Error::with_sqlstate(
                "2202E",
                "each dimension of an array needs an element",
            ));
        }
        let element_count = (bounds.iter())
            .try_fold(1u64, |count, bound| count.checked_mul(extent(bound)))
            .filter(|count| *count <= Locator::MAX_BYTES / slot_bytes as u64)
            .filter(|_| bounds.len() <= ARRAY_DIMENSIONS)
            .ok_or_else(|| {
                let limits =
                    format!("{ARRAY_DIMENSIONS} dimensions and {} bytes", Locator::MAX_BYTES);
                Error::with_sqlstate("54000", format!("an array is limited to {limits}"))
            })?;
        Ok(Self { element: Box::new(element), bounds, slot_bytes, element_count })
    }

    pub fn element(&self) -> &DataType {
        &self.element
    }

    pub fn bounds(&self) -> &[RangeInclusive<i64>] {
        &self.bounds
    }

    pub fn length_bytes(&self) -> u64 {
        self.element_count * self.slot_bytes as u64
    }

    pub fn extents(&self) -> impl Iterator<Item = u64> {
        self.bounds.iter().map(extent)
    }
}

fn extent(bound: &RangeInclusive<i64>) -> u64 {
    bound.end().abs_diff(*bound.start()).saturating_add(1)
}
