//! Brings the operands of one operation to a common class.

use super::{Datum, Origin, Value, assign};
use crate::catalog::table::DataType;
use crate::charset::Collation;
use crate::error::Result;
use crate::exec::Bits;

/// Makes the conversions that SQL makes without a CAST. Operands that still differ afterwards
/// are left for the operation to refuse.
pub fn align(operands: &mut [Datum]) -> Result<()> {
    Alignment::default().with_all(&*operands).apply(operands)
}

/// What a set of operands is brought to. Each overrules those before it, and of two collations of
/// one kind the first holds.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Alignment {
    #[default]
    AsTheyAre,
    OwnCollation(Collation),
    ExplicitCollation(Collation),
    Boolean,
    Integer,
    Octets,
    Bits,
}

impl Alignment {
    pub fn with_all<'a>(self, operands: impl IntoIterator<Item = &'a Datum>) -> Self {
        let stronger = |held: Self, next: Self| if next.rank() > held.rank() { next } else { held };
        operands.into_iter().map(Self::of).fold(self, stronger)
    }

    fn of(operand: &Datum) -> Self {
        match (&operand.value, &operand.origin) {
            (Value::Bits(_), _) => Self::Bits,
            (Value::Binary(_), _) => Self::Octets,
            (Value::Integer(_), _) => Self::Integer,
            (Value::Boolean(_), _) => Self::Boolean,
            (Value::Text(text), Origin::Collated) => Self::ExplicitCollation(text.collation()),
            (Value::Text(text), _) if text.collation() != Collation::Binary => {
                Self::OwnCollation(text.collation())
            }
            _ => Self::AsTheyAre,
        }
    }

    fn rank(self) -> u8 {
        match self {
            Self::AsTheyAre => 0,
            Self::OwnCollation(_) => 1,
            Self::ExplicitCollation(_) => 2,
            Self::Boolean => 3,
            Self::Integer => 4,
            Self::Octets => 5,
            Self::Bits => 6,
        }
    }

    pub fn apply(self, operands: &mut [Datum]) -> Result<()> {
        for operand in operands {
            match (self, &operand.value, &operand.origin) {
                (Self::Bits, Value::Binary(bytes), _) if operand.yields() => {
                    operand.value = Bits::from_bytes(bytes)?.into();
                }
                (Self::Octets, Value::Text(text), _) => *operand = Datum::computed(text.bytes()),
                (Self::Integer, Value::Text(_), Origin::Parameter) => {
                    *operand = assign(operand.clone(), &DataType::BIGINT)?;
                }
                (Self::Boolean, Value::Text(_), Origin::Parameter) => {
                    *operand = assign(operand.clone(), &DataType::Boolean)?;
                }
                (
                    Self::OwnCollation(shared) | Self::ExplicitCollation(shared),
                    Value::Text(text),
                    _,
                ) => {
                    operand.value = text.with_collation(shared).into();
                }
                _ => {}
            }
        }
        Ok(())
    }
}
