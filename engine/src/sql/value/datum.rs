//! A value with what evaluation has to know of where it came from.

use lobstore_format::ValueSettings;

use super::Value;
use crate::catalog::table::{DataType, Length};
use crate::catalog::{Blob, BlobType};
use crate::charset::Collation;
use crate::error::Result;
use crate::exec::{Bits, Text};

#[derive(Clone)]
pub struct Datum {
    pub value: Value,
    pub origin: Origin,
}

#[derive(Clone)]
pub enum Origin {
    Computed,
    /// Yields to the other operand: `X'..'` becomes bits, and text takes its character set.
    Literal,
    /// Yields as a literal does. Text also becomes a number or a boolean where one is needed.
    Parameter,
    /// Text under an explicit COLLATE, which overrules the collations of other operands.
    Collated,
    /// Text of a `CHAR(n)`, which compares as if blanks followed it and the other operand.
    Padded,
    /// The whole of this blob, whose subtype, segments and byte-order mark go where it goes.
    Blob(Blob),
    /// As `Blob`, for a user subtype whose bytes no filter made as they are, so that they may not
    /// decode. The first `sound_bytes` are whole values of that subtype, one after another.
    Edited {
        blob: Blob,
        sound_bytes: u64,
    },
}

impl Datum {
    pub const NULL: Self = Self { value: Value::Null, origin: Origin::Computed };

    pub fn computed(value: impl Into<Value>) -> Self {
        Self { value: value.into(), origin: Origin::Computed }
    }

    /// No value has more units than a BIGINT can count.
    pub fn count(unit_count: u64) -> Self {
        Self::computed(unit_count.cast_signed())
    }

    pub fn literal(value: Value) -> Self {
        Self { value, origin: Origin::Literal }
    }

    pub fn from_blob(blob: Blob) -> Result<Self> {
        let blob_type = blob.blob_type();
        let value = if blob_type.charset().is_some() {
            Value::Text(Text::try_from(&blob)?)
        } else if blob_type.unused_bits().is_some() {
            Value::Bits(Bits::try_from(&blob)?)
        } else {
            Value::Binary(blob.data().clone())
        };
        Ok(Self { value, origin: Origin::Blob(blob) })
    }

    pub fn into_blob(self) -> Result<Blob> {
        match (self.origin, self.value) {
            (Origin::Blob(blob) | Origin::Edited { blob, .. }, _) => Ok(blob),
            (_, Value::Binary(bytes)) => Ok(bytes.into()),
            (_, Value::Text(text)) => Ok(text.into()),
            (_, Value::Bits(bits)) => Blob::try_from(&bits),
            (_, other) => Err(other.wrong_type("a string")),
        }
    }

    /// A string made from the strings `operands`, which hand on what they have in common.
    pub fn derived<'a>(value: Value, operands: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut origin = Origin::Literal;
        for operand in operands {
            origin = match (origin, &operand.origin, &value) {
                (kept @ (Origin::Collated | Origin::Edited { .. }), ..) => kept,
                (_, Origin::Collated, Value::Text(_)) => Origin::Collated,
                (_, Origin::Blob(blob) | Origin::Edited { blob, .. }, Value::Binary(bytes))
                    if operand.sub_type() < 0 =>
                {
                    let blob = Blob::new(bytes.clone()).with_type(blob.blob_type());
                    Origin::Edited { blob, sound_bytes: 0 }
                }
                (Origin::Literal, Origin::Literal | Origin::Parameter, _) => Origin::Literal,
                _ => Origin::Computed,
            };
        }
        Self { value, origin }
    }

    /// Marks a value of `data_type` as [`Origin::Padded`], if that is a `CHAR(n)`.
    pub fn padded_if_fixed(self, data_type: &DataType) -> Self {
        let is_fixed = matches!(data_type, DataType::Text { length: Length::Exactly(_), .. });
        let has_segments = self.blob().is_some_and(|blob| blob.segment_info().is_some());
        if is_fixed && !has_segments { Self { origin: Origin::Padded, ..self } } else { self }
    }

    pub fn is_padded(&self) -> bool {
        matches!(self.origin, Origin::Padded)
    }

    /// The text under an explicit COLLATE.
    pub fn collated(self, collation: Collation) -> Result<Self> {
        match &self.value {
            Value::Null => Ok(self),
            Value::Text(text) => {
                Ok(Self { value: text.with_collation(collation).into(), origin: Origin::Collated })
            }
            other => Err(other.wrong_type("text")),
        }
    }

    /// Marks a value of a user subtype as [`Origin::Edited`].
    pub fn edited(self, sound_bytes: u64) -> Self {
        match self.origin {
            Origin::Blob(blob) | Origin::Edited { blob, .. } if blob.blob_type().sub_type() < 0 => {
                Self { value: self.value, origin: Origin::Edited { blob, sound_bytes } }
            }
            _ => self,
        }
    }

    /// How many bytes from the start are known to be whole values of `sub_type`.
    pub fn sound_bytes(&self, sub_type: i16) -> u64 {
        match &self.origin {
            _ if self.sub_type() != sub_type => 0,
            Origin::Blob(blob) => blob.len(),
            Origin::Edited { sound_bytes, .. } => *sound_bytes,
            _ => 0,
        }
    }

    pub fn is_null(&self) -> bool {
        self.value.is_null()
    }

    pub fn yields(&self) -> bool {
        matches!(self.origin, Origin::Literal | Origin::Parameter)
    }

    pub fn blob(&self) -> Option<&Blob> {
        match &self.origin {
            Origin::Blob(blob) | Origin::Edited { blob, .. } => Some(blob),
            _ => None,
        }
    }

    /// What WITH_COMPRESSION and WITH_INDEX have asked for.
    pub fn asked_settings(&self) -> ValueSettings {
        self.blob().map(|blob| blob.asked).unwrap_or_default()
    }

    pub fn sub_type(&self) -> i16 {
        match &self.value {
            Value::Text(text) => BlobType::text(text.charset()).sub_type(),
            _ => self.blob().map_or(0, |blob| blob.blob_type().sub_type()),
        }
    }
}

impl From<Value> for Datum {
    fn from(value: Value) -> Self {
        Self::computed(value)
    }
}
