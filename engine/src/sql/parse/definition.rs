//! Reads CREATE and DROP.

use lobstore_format::{Compression, ValueSettings};
use sqlparser::ast;
use sqlparser::parser::Parser;
use sqlparser::tokenizer::Token;

use super::cursor::{Cursor, is_listed};
use super::{Converter, data_type, refuse_clauses};
use crate::catalog::BlobType;
use crate::catalog::table::ColumnOption;
use crate::charset::Collation;
use crate::error::{Error, Result};
use crate::sql::state::{self, error, excerpt, unsupported};
use crate::sql::tree::{Change, ColumnSpec};

/// Above every comparison, so that a DEFAULT ends before NOT NULL.
const VALUE_PRECEDENCE: u8 = 24;

pub fn create(converter: Converter, parser: &mut Parser) -> Result<Change> {
    let is_distinct = parser.accept("DISTINCT TYPE");
    if is_distinct || parser.accept("DOMAIN") {
        if parser.peek_word().is_some_and(|word| is_listed(data_type::TYPE_WORDS, &word)) {
            return Err(parser.unexpected("a name that no type has"));
        }
        let name = parser.name()?;
        parser.accept("AS");
        let mut spec = typed(converter, parser, name.clone(), ColumnOption::ValueCheck)?;
        let has_constraints = spec.is_not_null || !spec.options.is_empty();
        refuse_clauses(&[
            (spec.is_primary_key, "PRIMARY KEY in a domain"),
            (is_distinct && has_constraints, "a constraint or a setting in a distinct type"),
        ])?;
        let _ = is_distinct && parser.accept("WITH COMPARISONS");
        spec.options.insert(
            0,
            if is_distinct { ColumnOption::DistinctType(name) } else { ColumnOption::Domain(name) },
        );
        return Ok(Change::CreateDomain(spec));
    }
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
            false => columns.push(column(converter, parser, &mut key_names)?),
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

/// What follows DECLARE FILTER. The module is never loaded, so its name is not kept.
pub fn declare_filter(parser: &mut Parser) -> Result<Change> {
    let name = parser.name()?;
    let mut sub_type =
        |word| parser.require(word).and_then(|()| data_type::blob_of_sub_type(parser));
    let sub_types = [sub_type("INPUT_TYPE")?, sub_type("OUTPUT_TYPE")?];
    parser.require("ENTRY_POINT")?;
    let entry_point = data_type::label(parser)?;
    if parser.accept("MODULE_NAME") {
        data_type::label(parser)?;
    }
    Ok(Change::DeclareFilter { name, sub_types, entry_point })
}

pub fn drop(parser: &mut Parser) -> Result<Change> {
    let is_distinct = parser.accept("DISTINCT TYPE");
    if is_distinct || parser.accept("DOMAIN") {
        let (if_exists, name) = (parser.accept("IF EXISTS"), parser.name()?);
        parser.accept("RESTRICT");
        return Ok(Change::DropDomain { name, is_distinct, if_exists });
    }
    if parser.accept("FILTER") {
        return Ok(Change::DropFilter { name: parser.name()? });
    }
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

/// What follows `ALTER DATABASE`.
pub fn alter_database(parser: &mut Parser) -> Result<Change> {
    parser.require("SET DEFAULT")?;
    let mut settings = ValueSettings::new();
    while read_setting(parser, &mut settings)? {}
    match settings == ValueSettings::new() {
        true => Err(parser.unexpected("COMPRESSION, INDEXED or NOT INDEXED")),
        false => Ok(Change::SetDefaults(settings)),
    }
}

/// Whether one that `settings` leaves unsaid came next.
fn read_setting(parser: &mut Parser, settings: &mut ValueSettings) -> Result<bool> {
    if settings.said_compression().is_none() && parser.accept("COMPRESSION") {
        let compression = parser.peek_word().as_deref().and_then(Compression::from_name);
        let compression = compression.ok_or_else(|| parser.unexpected("lz4, zstd or none"))?;
        parser.next_token();
        *settings = settings.with_compression(compression);
    } else if settings.said_index().is_none() && parser.accept("INDEXED") {
        *settings = settings.with_index(true);
    } else if settings.said_index().is_none() && parser.accept("NOT INDEXED") {
        *settings = settings.with_index(false);
    } else {
        return Ok(false);
    }
    Ok(true)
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
        Some("FILTER") => unsupported("CREATE FILTER, in place of DECLARE FILTER,"),
        Some(object) if sqlparser::keywords::ALL_KEYWORDS.contains(&object) => {
            unsupported(format!("{verb} {}", excerpt(object)))
        }
        _ if verb == "DROP" => {
            parser.unexpected("TABLE, DOMAIN, DISTINCT TYPE, FILTER or SUB_TYPE")
        }
        _ => parser.unexpected("TABLE, DOMAIN, DISTINCT TYPE or SUB_TYPE"),
    }
}

fn key_column(parser: &mut Parser) -> Result<String> {
    parser.require_token(Token::LParen)?;
    let name = parser.name()?;
    refuse_clauses(&[(parser.consume_token(&Token::Comma), "a PRIMARY KEY of several columns")])?;
    parser.require_token(Token::RParen).map(|()| name)
}

fn column(
    converter: Converter,
    parser: &mut Parser,
    key_names: &mut Vec<String>,
) -> Result<ColumnSpec> {
    for constraint in ["CONSTRAINT", "UNIQUE", "CHECK", "FOREIGN KEY"] {
        refuse_clauses(&[(parser.accept(constraint), constraint)])?;
    }
    let name = parser.name()?;
    let spec = typed(converter, parser, name, ColumnOption::RowCheck)?;
    key_names.extend(spec.is_primary_key.then(|| spec.name.clone()));
    Ok(spec)
}

/// A type and its constraints.
fn typed(
    converter: Converter,
    parser: &mut Parser,
    name: String,
    check: fn(String) -> ColumnOption,
) -> Result<ColumnSpec> {
    let type_spec = data_type::type_spec(parser)?;
    let mut spec = ColumnSpec {
        name,
        type_spec,
        is_not_null: false,
        is_primary_key: false,
        collation: None,
        options: Vec::new(),
    };
    let mut settings = ValueSettings::new();
    loop {
        let has_default =
            spec.options.iter().any(|option| matches!(option, ColumnOption::Default(_)));
        if parser.accept("NOT NULL") {
            spec.is_not_null = true;
        } else if !spec.is_primary_key && parser.accept("PRIMARY KEY") {
            spec.is_primary_key = true;
        } else if parser.accept("COLLATE") {
            spec.collation = Some(Collation::from_name(&data_type::label(parser)?)?);
        } else if !has_default && parser.accept("DEFAULT") {
            spec.options.push(ColumnOption::Default(written(converter, parser, VALUE_PRECEDENCE)?));
        } else if parser.accept("CHECK") {
            parser.require_token(Token::LParen)?;
            spec.options.push(check(written(converter, parser, 0)?));
            parser.require_token(Token::RParen)?;
        } else if !read_setting(parser, &mut settings)?
            && (spec.is_not_null || !parser.accept("NULL"))
        {
            break;
        }
    }
    if settings != ValueSettings::new() {
        spec.options.push(ColumnOption::Settings(settings.encode()));
    }
    Ok(spec)
}

/// Reads an expression, and gives it as text that means the same.
fn written(converter: Converter, parser: &mut Parser, precedence: u8) -> Result<String> {
    let start = parser.index();
    let expr = converter.grammar.checked(parser.parse_subexpr(precedence))?;
    // A COLLATE after a DEFAULT is that of the column.
    if precedence == VALUE_PRECEDENCE && matches!(expr, ast::Expr::Collate { .. }) {
        parser.prev_token();
        parser.prev_token();
    }
    let mut text = String::new();
    for index in start..parser.index() {
        let token = parser.token_at(index);
        text.extend(
            (index > start && parser.token_at(index - 1).span.end != token.span.start)
                .then_some(' '),
        );
        text += &match &token.token {
            Token::SingleQuotedString(value) => format!("'{}'", value.replace('\'', "''")),
            Token::NationalStringLiteral(value) => format!("G'{}'", value.replace('\'', "''")),
            Token::Word(word) if word.quote_style.is_some() => {
                format!("\"{}\"", word.value.replace('"', "\"\""))
            }
            other => other.to_string(),
        };
    }
    Ok(text)
}
