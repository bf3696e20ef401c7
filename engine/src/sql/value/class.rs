//! A value of any class.

use super::array::Array;
use crate::blob::Locator;
use crate::charset::Charset;
use crate::error::{Error, Result};
use crate::exec::{Bits, Text};
use crate::sql::state;

/// A parameter, or a column of a result.
///
/// Strings and arrays are locators: they take no memory for their length, are read only when
/// asked, and keep their content whatever later statements do.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Value {
    /// NULL, which is also the truth value UNKNOWN.
    Null,
    /// A BOOLEAN.
    Boolean(bool),
    /// A SMALLINT, INTEGER or BIGINT.
    Integer(i64),
    /// A binary string, of any subtype but TEXT.
    Binary(Locator),
    /// A character string.
    Text(Text),
    /// A bit string.
    Bits(Bits),
    /// An array.
    Array(Array),
}

impl Value {
    /// Whether the value is NULL.
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    /// The truth value, if this is a boolean.
    pub fn as_boolean(&self) -> Option<bool> {
        if let Self::Boolean(truth) = self { Some(*truth) } else { None }
    }

    /// The number, if this is an integer.
    pub fn as_integer(&self) -> Option<i64> {
        if let Self::Integer(number) = self { Some(*number) } else { None }
    }

    /// The bare bytes. Text is in its own character set, bits are padded with zeros to a whole
    /// byte, NULL is empty, and any other value is its literal.
    pub fn to_bytes(&self) -> Result<Locator> {
        match self {
            Self::Null => Ok(Locator::default()),
            Self::Binary(bytes) => Ok(bytes.clone()),
            Self::Text(text) => Ok(text.bytes().clone()),
            Self::Bits(bits) => bits.to_locator(),
            Self::Boolean(_) | Self::Integer(_) | Self::Array(_) => {
                Ok(self.to_literal()?.into_bytes().into())
            }
        }
    }

    /// The name of the value's class, for messages.
    pub(in crate::sql) fn class(&self) -> &'static str {
        match self {
            Self::Null => "NULL",
            Self::Boolean(_) => "a boolean",
            Self::Integer(_) => "an integer",
            Self::Binary(_) => "a binary string",
            Self::Text(_) => "text",
            Self::Bits(_) => "a bit string",
            Self::Array(_) => "an array",
        }
    }

    pub(in crate::sql) fn wrong_type(&self, wanted: &str) -> Error {
        let message = format!("{} stands where {wanted} is needed; use CAST", self.class());
        state::error(state::WRONG_TYPE, message)
    }

    /// The length of a string in its own units: octets, bits or characters.
    pub(in crate::sql) fn unit_count(&self) -> Result<u64> {
        match self {
            Self::Binary(bytes) => Ok(bytes.len()),
            Self::Bits(bits) => Ok(bits.len()),
            Self::Text(text) => Ok(text.char_len()),
            other => Err(other.wrong_type("a string")),
        }
    }

    /// The units of a string at `range`, clipped to it.
    pub(in crate::sql) fn slice(&self, range: impl std::ops::RangeBounds<u64>) -> Result<Self> {
        match self {
            Self::Binary(bytes) => Ok(Self::Binary(bytes.slice(range))),
            Self::Bits(bits) => Ok(Self::Bits(bits.slice(range))),
            Self::Text(text) => text.slice(range).map(Self::Text),
            other => Err(other.wrong_type("a string")),
        }
    }
}

/// The bytes of `text` in UTF-8.
pub fn utf8_bytes(text: &Text) -> Result<Locator> {
    Ok(text.transliterate(Charset::UTF8)?.bytes().clone())
}

macro_rules! value_from {
    ($($inner:ty => $variant:ident),*) => {$(
        impl From<$inner> for Value {
            fn from(inner: $inner) -> Self {
                Self::$variant(inner.into())
            }
        }
    )*};
}

value_from!(
    bool => Boolean, i32 => Integer, i64 => Integer, &str => Text, String => Text, Text => Text,
    Bits => Bits, Array => Array, &[u8] => Binary, Vec<u8> => Binary, Locator => Binary,
    &Locator => Binary
);

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}
