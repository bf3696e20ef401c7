//! Reads a type: SQL-99's, Firebird's BLOB clauses and array bounds, and DB2's CLOB and DBCLOB.

use sqlparser::parser::Parser;
use sqlparser::tokenizer::Token;

use super::cursor::{Cursor, bare_word, is_listed};
use crate::catalog::BlobType;
use crate::catalog::table::{DataType, Length};
use crate::charset::{Charset, Collation};
use crate::error::{Error, Result};
use crate::sql::state::{self, error, excerpt, unsupported};
use crate::sql::tree::TypeSpec;
use crate::sql::value::Shape;

/// The words that start a type of ours or of other systems. Any other is the name of a domain.
pub const TYPE_WORDS: &str = "BIGINT BINARY BIT BLOB BOOLEAN CHAR CHARACTER CLOB DATE DBCLOB \
    DECIMAL DOUBLE FLOAT GRAPHIC INT INTEGER LONG NATIONAL NCHAR NCLOB NUMERIC NVARCHAR REAL \
    SMALLINT TEXT TIME TIMESTAMP VARBINARY VARCHAR VARGRAPHIC";

pub fn type_spec(parser: &mut Parser) -> Result<TypeSpec> {
    if parser.accept("TYPE OF COLUMN") {
        let table = parser.name()?;
        parser.require_token(Token::Period)?;
        return Ok(TypeSpec::OfColumn { table, column: parser.name()? });
    }
    if parser.accept("TYPE OF") {
        return parser.name().map(TypeSpec::OfDomain);
    }
    if matches!(parser.peek_token_ref().token, Token::Word(_))
        && !parser.peek_word().is_some_and(|word| is_listed(TYPE_WORDS, &word))
        && parser.peek_nth_token_ref(1).token != Token::LParen
    {
        return parser.name().map(TypeSpec::Domain);
    }
    if parser.accept("BLOB") || parser.accept("BINARY LARGE OBJECT") {
        return blob(parser);
    }
    let mut data_type = scalar(parser)?;
    let mut bounds = Vec::new();
    while parser.consume_token(&Token::LBracket) {
        let first = parser.signed_integer()?;
        let has_both = parser.consume_token(&Token::Colon);
        bounds.push(if has_both { first..=parser.signed_integer()? } else { 1..=first });
        parser.require_token(Token::RBracket)?;
    }
    if let DataType::Text { length, charset, .. } = data_type {
        let charset = character_set(parser)?.unwrap_or(Some(charset));
        data_type = charset.map_or(DataType::binary(length), |set| DataType::text(length, set));
    }
    if let DataType::Text { collation, .. } = &mut data_type
        && parser.accept("COLLATE")
    {
        *collation = Collation::from_name(&label(parser)?)?;
    }
    if !bounds.is_empty() {
        data_type = DataType::Array(Shape::new(data_type, bounds)?);
    }
    Ok(TypeSpec::Known(data_type))
}

/// Reads the name after COLLATE into a text type.
fn collate(parser: &mut Parser, type_spec: &mut TypeSpec) -> Result<()> {
    let TypeSpec::Known(DataType::Text { collation, .. }) = type_spec else {
        return Err(invalid("COLLATE needs a text type"));
    };
    *collation = Collation::from_name(&label(parser)?)?;
    Ok(())
}

pub fn sub_type_number(parser: &mut Parser) -> Result<i16> {
    let number = parser.signed_integer()?;
    i16::try_from(number).ok().filter(|number| *number <= 1).ok_or_else(|| {
        invalid(format!("subtype {number} is not 0 (BINARY), 1 (TEXT) or from -1 to -32768"))
    })
}

fn scalar(parser: &mut Parser) -> Result<DataType> {
    let mut accept = |phrases: &[&str]| phrases.iter().any(|phrase| parser.accept(phrase));
    let utf8 = |length| DataType::text(length, Charset::UTF8);
    let utf16 = |length| DataType::text(length, Charset::UTF16BE);
    let bits = |length| DataType::Bits { length };
    let varying_text = [
        "VARCHAR",
        "CHARACTER VARYING",
        "CHAR VARYING",
        "NVARCHAR",
        "NCHAR VARYING",
        "NATIONAL CHARACTER VARYING",
        "NATIONAL CHAR VARYING",
    ];
    let large_text = [
        "CLOB",
        "TEXT",
        "CHARACTER LARGE OBJECT",
        "CHAR LARGE OBJECT",
        "NCLOB",
        "NCHAR LARGE OBJECT",
        "NATIONAL CHARACTER LARGE OBJECT",
    ];
    if accept(&["BOOLEAN"]) {
        Ok(DataType::Boolean)
    } else if accept(&["SMALLINT"]) {
        Ok(DataType::Integer { width_bytes: 2 })
    } else if accept(&["INTEGER", "INT"]) {
        Ok(DataType::Integer { width_bytes: 4 })
    } else if accept(&["BIGINT"]) {
        Ok(DataType::BIGINT)
    } else if accept(&["VARBINARY", "BINARY VARYING"]) {
        varying(parser).map(DataType::binary)
    } else if accept(&["BINARY"]) {
        fixed(parser).map(DataType::binary)
    } else if accept(&["BIT VARYING"]) {
        varying(parser).map(bits)
    } else if accept(&["BIT"]) {
        fixed(parser).map(bits)
    } else if accept(&varying_text) || accept(&large_text) {
        varying(parser).map(utf8)
    } else if accept(&["CHARACTER", "CHAR", "NCHAR", "NATIONAL CHARACTER", "NATIONAL CHAR"]) {
        fixed(parser).map(utf8)
    } else if accept(&["LONG VARCHAR"]) {
        Ok(utf8(Length::AtMost(32_700)))
    } else if accept(&["LONG VARGRAPHIC"]) {
        Ok(utf16(Length::AtMost(16_350)))
    } else if accept(&["GRAPHIC"]) {
        fixed(parser).map(utf16)
    } else if accept(&["DBCLOB", "VARGRAPHIC"]) {
        varying(parser).map(utf16)
    } else {
        match parser.peek_word() {
            Some(name) => Err(unsupported(format!("the type {}", excerpt(&name)))),
            None => Err(parser.unexpected("a type")),
        }
    }
}

fn varying(parser: &mut Parser) -> Result<Length> {
    Ok(optional_length(parser)?.map_or(Length::Unlimited, Length::AtMost))
}

fn fixed(parser: &mut Parser) -> Result<Length> {
    Ok(Length::Exactly(optional_length(parser)?.unwrap_or(1)))
}

fn optional_length(parser: &mut Parser) -> Result<Option<u64>> {
    if !parser.consume_token(&Token::LParen) {
        return Ok(None);
    }
    let length = length(parser)?;
    parser.require_token(Token::RParen).map(|()| Some(length))
}

/// A positive number, which K, M or G may follow.
fn length(parser: &mut Parser) -> Result<u64> {
    let number = parser.signed_integer()?;
    let units = [("K", 1 << 10), ("M", 1 << 20), ("G", 1 << 30)];
    let unit = units.into_iter().find(|(letter, _)| parser.accept(letter));
    let length = number.checked_mul(unit.map_or(1, |(_, factor)| factor));
    let length = length.filter(|length| *length > 0).map(i64::unsigned_abs);
    length.ok_or_else(|| invalid(format!("a length is from 1 to {}", i64::MAX)))
}

enum SubType {
    Number(i16),
    Name(String),
}

fn sub_type(parser: &mut Parser) -> Result<SubType> {
    if parser.accept("BINARY") {
        Ok(SubType::Number(0))
    } else if parser.accept("TEXT") {
        Ok(SubType::Number(1))
    } else if matches!(parser.peek_token_ref().token, Token::Word(_)) {
        parser.name().map(SubType::Name)
    } else {
        sub_type_number(parser).map(SubType::Number)
    }
}

/// A subtype by itself, as the type of a BLOB.
pub fn blob_of_sub_type(parser: &mut Parser) -> Result<TypeSpec> {
    let (length, segment_size) = (Length::Unlimited, None);
    Ok(match sub_type(parser)? {
        SubType::Number(1) => TypeSpec::Known(DataType::text(length, Charset::UTF8)),
        SubType::Number(sub_type) => {
            TypeSpec::Known(DataType::Binary { length, sub_type, segment_size })
        }
        SubType::Name(name) => TypeSpec::NamedSubType(DataType::binary(length), name),
    })
}

/// What follows the word BLOB.
fn blob(parser: &mut Parser) -> Result<TypeSpec> {
    let (mut max_length, mut segment_size, mut kind) = (None, None, None);
    if parser.consume_token(&Token::LParen) {
        let has_number = parser.peek_token_ref().token != Token::Comma;
        let number = has_number.then(|| length(parser)).transpose()?;
        if parser.consume_token(&Token::Comma) {
            (segment_size, kind) = (number, Some(sub_type(parser)?));
        } else {
            max_length = number;
        }
        parser.require_token(Token::RParen)?;
    }
    if kind.is_none() && parser.accept("SUB_TYPE") {
        kind = Some(sub_type(parser)?);
    }
    if segment_size.is_none() && parser.accept("SEGMENT SIZE") {
        segment_size = Some(length(parser)?);
    }
    let length = max_length.map_or(Length::Unlimited, Length::AtMost);
    let binary = |sub_type| DataType::Binary { length, sub_type, segment_size };
    let mut type_spec = match (kind, character_set(parser)?) {
        (None | Some(SubType::Number(0)), None)
        | (None | Some(SubType::Number(0 | 1)), Some(None)) => TypeSpec::Known(binary(0)),
        (None | Some(SubType::Number(1)), charset) => {
            let (charset, collation) = (charset.flatten().unwrap_or_default(), Collation::Binary);
            TypeSpec::Known(DataType::Text { length, charset, collation, segment_size })
        }
        (Some(_), Some(_)) => return Err(invalid("CHARACTER SET needs SUB_TYPE TEXT")),
        (Some(SubType::Number(number)), None) => {
            TypeSpec::Known(binary(BlobType::user(number)?.sub_type()))
        }
        (Some(SubType::Name(name)), None) => TypeSpec::NamedSubType(binary(0), name),
    };
    if parser.accept("COLLATE") {
        collate(parser, &mut type_spec)?;
    }
    if parser.peek_token_ref().token == Token::LBracket {
        return Err(unsupported("an array of BLOB"));
    }
    Ok(type_spec)
}

/// None without the clause, and `Some(None)` for a name that stands for bytes.
fn character_set(parser: &mut Parser) -> Result<Option<Option<Charset>>> {
    if parser.accept("FOR BIT DATA") {
        return Ok(Some(None));
    }
    if !parser.accept("CHARACTER SET") {
        return Ok(None);
    }
    // SQL-99 means 16-bit characters by this name, with the high byte first.
    if parser.accept("UNICODE") {
        return Ok(Some(Some(Charset::UTF16BE)));
    }
    Charset::from_name_or_binary(&label(parser)?).map(Some)
}

/// The name of a character set or collation. Labels such as `UTF-8` are several tokens.
pub fn label(parser: &mut Parser) -> Result<String> {
    let first = parser.peek_token();
    let mut label = match first.token {
        Token::Word(word) => word.value,
        Token::SingleQuotedString(label) => label,
        _ => return Err(parser.unexpected("a name")),
    };
    parser.advance_token();
    while parser.peek_token_ref().span.start == parser.get_current_token().span.end {
        match &parser.peek_token_ref().token {
            token if bare_word(token).is_some() => label += &token.to_string(),
            token @ (Token::Minus | Token::Number(..)) => label += &token.to_string(),
            _ => break,
        }
        parser.advance_token();
    }
    Ok(label)
}

fn invalid(message: impl Into<String>) -> Error {
    error(state::BAD_DEFINITION, message)
}
