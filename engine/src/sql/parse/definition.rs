//! Reads CREATE and DROP.

use sqlparser::parser::Parser;
use sqlparser::tokenizer::Token;

use super::cursor::Cursor;
use super::{data_type, refuse_clauses};
use crate::catalog::BlobType;
use crate::error::{Error, Result};
use crate::sql::state::{self, error, excerpt, unsupported};
use crate::sql::tree::{Change, ColumnSpec};

pub fn create(parser: &mut Parser) -> Result<Change> {
    if parser.accept("SUB_TYPE") {
        let name = parser.name()?;
        parser.require("AS")?;
        let sub_type = BlobType::user(data_type::sub_type_number(parser)?)?.sub_type();
        return Ok(Change::CreateSubType { name, sub_type });
    }
    if !parser.accept("TABLE") {
        return Err(other_object(parser, "CREATE"));
    }
    let if_not_exists = parser.accept("IF NOT EXISTS");
    let name = table_name(parser)?;
    refuse_clauses(&[
        (parser.accept("AS"), "CREATE TABLE AS"),
        (parser.accept("LIKE"), "CREATE TABLE LIKE"),
    ])?;
    parser.require_token(Token::LParen)?;
    let (mut columns, mut key_names) = (Vec::new(), Vec::new());
    parser.list(|parser| {
        match parser.accept("PRIMARY KEY") {
            true => key_names.push(key_column(parser)?),
            false => columns.push(column(parser, &mut key_names)?),
        }
        Ok(())
    })?;
    parser.require_token(Token::RParen)?;
    if key_names.len() > 1 {
        return Err(error(state::BAD_DEFINITION, "a table has one PRIMARY KEY at most"));
    }
    if let Some(key_name) = key_names.pop() {
        let key = columns.iter_mut().find(|column| column.name == key_name).ok_or_else(|| {
            error(state::UNKNOWN_COLUMN, format!("the PRIMARY KEY {key_name:?} is no column"))
        })?;
        (key.is_primary_key, key.is_not_null) = (true, true);
    }
    Ok(Change::CreateTable { name, columns, if_not_exists })
}

pub fn drop(parser: &mut Parser) -> Result<Change> {
    if parser.accept("SUB_TYPE") {
        return Ok(Change::DropSubType { name: parser.name()? });
    }
    if !parser.accept("TABLE") {
        return Err(other_object(parser, "DROP"));
    }
    let if_exists = parser.accept("IF EXISTS");
    let name = table_name(parser)?;
    refuse_clauses(&[(parser.consume_token(&Token::Comma), "DROP TABLE of several tables")])?;
    Ok(Change::DropTable { name, if_exists })
}

pub fn table_name(parser: &mut Parser) -> Result<String> {
    let name = parser.name()?;
    refuse_clauses(&[(parser.consume_token(&Token::Period), "a schema name")])?;
    Ok(name)
}

fn other_object(parser: &Parser, verb: &str) -> Error {
    match parser.peek_word().as_deref() {
        Some("OR") => unsupported(format!("{verb} OR REPLACE")),
        Some("UNIQUE") => unsupported(format!("{verb} UNIQUE INDEX")),
        Some(object) if sqlparser::keywords::ALL_KEYWORDS.contains(&object) => {
            unsupported(format!("{verb} {}", excerpt(object)))
        }
        _ => parser.unexpected("TABLE or SUB_TYPE"),
    }
}

fn key_column(parser: &mut Parser) -> Result<String> {
    parser.require_token(Token::LParen)?;
    let name = parser.name()?;
    refuse_clauses(&[(parser.consume_token(&Token::Comma), "a PRIMARY KEY of several columns")])?;
    parser.require_token(Token::RParen).map(|()| name)
}

fn column(parser: &mut Parser, key_names: &mut Vec<String>) -> Result<ColumnSpec> {
    for constraint in ["CONSTRAINT", "UNIQUE", "CHECK", "FOREIGN KEY"] {
        refuse_clauses(&[(parser.accept(constraint), constraint)])?;
    }
    let name = parser.name()?;
    let mut type_spec = data_type::type_spec(parser)?;
    let mut is_not_null = false;
    loop {
        if parser.accept("NOT NULL") {
            is_not_null = true;
        } else if parser.accept("PRIMARY KEY") {
            key_names.push(name.clone());
        } else if parser.accept("COLLATE") {
            data_type::collate(parser, &mut type_spec)?;
        } else if is_not_null || !parser.accept("NULL") {
            return Ok(ColumnSpec { name, type_spec, is_not_null, is_primary_key: false });
        }
    }
}
