//! A row's PRIMARY KEY as the bytes that the row is filed under, and back into words.

use std::fmt::Write;

use super::data_type::DataType;
use crate::blob::Locator;
use crate::catalog::name::MAX_KEY_BYTES;
use crate::charset::Charset;
use crate::error::{Error, Result};
use crate::exec::{Bits, Text};

pub enum Key<'a> {
    Boolean(bool),
    Integer(i64),
    Binary(&'a Locator),
    Bits(&'a Bits),
    Text(&'a Text),
}

impl Key<'_> {
    /// Equal values, and only those, have equal bytes.
    pub fn encode(self) -> Result<Vec<u8>> {
        let (bytes, suffix) = match self {
            Self::Integer(number) => return Ok((number ^ i64::MIN).to_be_bytes().to_vec()),
            Self::Boolean(truth) => return Ok(vec![u8::from(truth)]),
            Self::Text(text) => (text.transliterate(Charset::UTF8)?.bytes().clone(), None),
            Self::Bits(bits) => (bits.to_locator()?, Some(((bits.len() + 7) % 8) as u8)),
            Self::Binary(bytes) => (bytes.clone(), None),
        };
        if bytes.len() > MAX_KEY_BYTES as u64 {
            let message =
                format!("a key of {} bytes passes the limit of {MAX_KEY_BYTES}", bytes.len());
            return Err(Error::with_sqlstate("54000", message));
        }
        Ok(bytes.to_vec()?.into_iter().chain(suffix).collect())
    }
}

/// An encoded key as the SQL literal that finds its row. `key_type` is `None` if the table has no
/// key. Bytes that are no key of the type come out in hexits.
pub(super) fn literal(key: &[u8], key_type: Option<&DataType>) -> String {
    match (key_type, key, <[u8; 8]>::try_from(key)) {
        (None, _, Ok(id)) => format!("#{}", u64::from_be_bytes(id)),
        (Some(DataType::Integer { .. }), _, Ok(bytes)) => {
            (i64::from_be_bytes(bytes) ^ i64::MIN).to_string()
        }
        (Some(DataType::Boolean), [0], _) => "FALSE".into(),
        (Some(DataType::Boolean), [1], _) => "TRUE".into(),
        (Some(DataType::Bits { .. }), [bytes @ .., last_bit @ 0..8], _) => {
            let mut bits = String::from_iter(bytes.iter().map(|byte| format!("{byte:08b}")));
            bits.truncate(bits.len().saturating_sub(7 - usize::from(*last_bit)));
            format!("B'{bits}'")
        }
        (Some(DataType::Text { .. }), ..) if let Ok(text) = str::from_utf8(key) => quoted(text),
        _ => {
            let mut literal = String::from("X'");
            key.iter().for_each(|byte| _ = write!(literal, "{byte:02X}"));
            literal + "'"
        }
    }
}

fn quoted(text: &str) -> String {
    let mut literal = String::from("'");
    for character in text.chars() {
        match character {
            '\'' => literal.push_str("''"),
            '"' | '\\' => literal.push(character),
            _ => literal.extend(character.escape_debug()),
        }
    }
    literal + "'"
}

#[cfg(test)]
mod tests {
    use super::super::data_type::Length;
    use super::*;

    #[test]
    fn a_key_of_each_type_is_put_back_into_words() {
        let words = |key: Key, key_type| literal(&key.encode().unwrap(), Some(&key_type));
        let length = Length::Unlimited;
        assert_eq!(words(Key::Integer(-7), DataType::BIGINT), "-7");
        assert_eq!(words(Key::Boolean(true), DataType::Boolean), "TRUE");
        assert_eq!(words(Key::Binary(&b"\0\xFF".into()), DataType::binary(length)), "X'00FF'");
        for (count, expected) in [(0, "B''"), (3, "B'101'"), (8, "B'10100001'")] {
            let bits = Bits::new(Locator::from(b"\xA1"), count).unwrap();
            assert_eq!(words(Key::Bits(&bits), DataType::Bits { length }), expected);
        }
        let text = Text::decode("it's é\n\x1B", Charset::UTF8).unwrap();
        let text_type = DataType::text(length, Charset::UTF8);
        assert_eq!(words(Key::Text(&text), text_type.clone()), r"'it''s é\n\u{1b}'");
        assert_eq!(literal(b"\xFF", Some(&text_type)), "X'FF'");
        assert_eq!(literal(&5u64.to_be_bytes(), None), "#5");
    }
}
