//! The hooks by which sqlparser reads our expressions.

use std::cell::{Cell, RefCell};

use sqlparser::ast::{self, CastKind, Expr, Ident, ObjectName};
use sqlparser::dialect::{Dialect, GenericDialect, Precedence};
use sqlparser::keywords::Keyword;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{Location, Token, TokenWithSpan};

use super::cursor::{Cursor, bare_word, is_listed, is_reserved, is_word, mismatch, syntax_error};
use super::signatures::signature;
use super::{data_type, literal};
use crate::error::{Error, Result};
use crate::sql::limits;
use crate::sql::state::{excerpt, unsupported};
use crate::sql::tree::TypeSpec;

/// Between comparison and addition, as in PostgreSQL.
const CONCAT_PRECEDENCE: u8 = 25;
/// Below LIKE, IN and BETWEEN, and above IS, as in PostgreSQL.
const COMPARISON_PRECEDENCE: u8 = 18;
/// Operators of other systems, which sqlparser would stumble over or take for an alias.
const FOREIGN_OPERATORS: &str = "DIV ISNULL MATCH NOTNULL OPERATOR OVERLAPS";
/// sqlparser backtracks. It may start this many operands for each token, which keeps it linear.
const OPERANDS_PER_TOKEN: usize = 16;

type Parsed<T> = std::result::Result<T, ParserError>;

/// The dialect, with what its hooks have to pass around sqlparser.
pub struct Grammar {
    /// The targets of casts. sqlparser's tree holds an index into this list.
    types: RefCell<Vec<TypeSpec>>,
    /// The error with which a hook stopped the parser.
    refusal: RefCell<Option<Error>>,
    operands_left: Cell<usize>,
    end: Location,
}

impl Grammar {
    pub fn new(tokens: &[TokenWithSpan]) -> Self {
        Self {
            types: RefCell::default(),
            refusal: RefCell::default(),
            operands_left: Cell::new(tokens.len() * OPERANDS_PER_TOKEN),
            end: tokens.last().map_or(Location::empty(), |last| last.span.end),
        }
    }

    pub fn type_spec(&self, data_type: &ast::DataType) -> Option<TypeSpec> {
        let ast::DataType::Custom(index, _) = data_type else { return None };
        self.types.borrow().get(index.to_string().parse::<usize>().ok()?).cloned()
    }

    /// Turns sqlparser's error into ours.
    pub fn checked<T>(&self, parsed: Parsed<T>) -> Result<T> {
        if let Some(refusal) = self.refusal.take() {
            return Err(refusal);
        }
        parsed.map_err(|error| match error {
            ParserError::RecursionLimitExceeded => limits::too_deep(),
            ParserError::ParserError(message) | ParserError::TokenizerError(message) => {
                let (problem, location) = split_location(&message).unwrap_or((&message, self.end));
                match problem
                    .strip_prefix("Expected: ")
                    .and_then(|rest| rest.split_once(", found: "))
                {
                    Some((expected, found)) => mismatch(location, expected, found),
                    None => syntax_error(location, excerpt(problem)),
                }
            }
        })
    }

    /// Stops the parser with the one error that it never backtracks from.
    fn stop(&self, refusal: Error) -> ParserError {
        self.refusal.borrow_mut().get_or_insert(refusal);
        ParserError::RecursionLimitExceeded
    }

    /// An operand that starts with a word, or `None` for the forms that sqlparser reads well.
    fn word_operand(&self, parser: &mut Parser, word: &str) -> Option<Parsed<Expr>> {
        let after = &parser.peek_nth_token_ref(1).token;
        let refuse = |feature: String| Some(Err(self.stop(unsupported(excerpt(&feature)))));
        match (word, after) {
            ("NULL" | "TRUE" | "FALSE" | "NOT" | "CASE", _) | ("ARRAY", Token::LBracket) => None,
            ("EXISTS" | "OVERLAY" | "TRIM", Token::LParen) => None,
            ("CAST", Token::LParen) => Some(self.cast(parser)),
            ("SUBSTRING" | "SUBSTR", Token::LParen) => Some(substring(parser)),
            ("POSITION", Token::LParen) => Some(position(parser)),
            ("UNKNOWN", _) => {
                parser.advance_token();
                Some(Ok(Expr::value(ast::Value::Null)))
            }
            _ if is_reserved(word) => Some(parser.expected_ref("a value", parser.peek_token_ref())),
            (_, Token::LParen) if signature(word).is_some() => Some(call(parser, word)),
            (_, Token::LParen) => Some(
                self.cast_function(parser)
                    .map_err(|_| self.stop(unsupported(excerpt(&format!("the function {word}"))))),
            ),
            (_, Token::SingleQuotedString(_)) => refuse(format!("a literal of type {word}")),
            ("TOP" | "INTERVAL", Token::Number(..)) => refuse(word.into()),
            _ if is_listed("DEFAULT CURRENT_DATE CURRENT_TIME CURRENT_TIMESTAMP", word) => {
                refuse(word.into())
            }
            _ => Some(parser.parse_identifier().map(Expr::Identifier)),
        }
    }

    /// Whether the word just taken can be an alias, although no AS stands before it.
    fn is_bare_alias(&self, parser: &Parser) -> bool {
        let (before, alias) = (parser.get_previous_token(), parser.get_current_token());
        let Some(word) = bare_word(&alias.token) else { return true };
        if matches!(before.token, Token::Number(..)) && before.span.end == alias.span.start {
            self.stop(literal::foreign_number());
        }
        let starts_upsert =
            word.eq_ignore_ascii_case("ON") && is_word(&parser.peek_token_ref().token, "CONFLICT");
        !starts_upsert && !is_reserved(word) && !word.eq_ignore_ascii_case("ESCAPE")
    }

    fn cast(&self, parser: &mut Parser) -> Parsed<Expr> {
        parser.advance_token();
        parser.expect_token(&Token::LParen)?;
        let expr = Box::new(parser.parse_expr()?);
        parser.expect_keyword_is(Keyword::AS)?;
        let type_spec = data_type::type_spec(parser).map_err(|error| self.stop(error))?;
        self.close_cast(parser, expr, type_spec)
    }

    /// Any other call of one operand may be that of a distinct type.
    fn cast_function(&self, parser: &mut Parser) -> Parsed<Expr> {
        let name = parser.name().map_err(|error| self.stop(error))?;
        parser.advance_token();
        let expr = Box::new(parser.parse_expr()?);
        self.close_cast(parser, expr, TypeSpec::Called(name))
    }

    fn close_cast(
        &self,
        parser: &mut Parser,
        expr: Box<Expr>,
        type_spec: TypeSpec,
    ) -> Parsed<Expr> {
        parser.expect_token(&Token::RParen)?;
        let mut types = self.types.borrow_mut();
        let data_type =
            ast::DataType::Custom(Ident::new(types.len().to_string()).into(), Vec::new());
        types.push(type_spec);
        Ok(Expr::Cast { kind: CastKind::Cast, expr, data_type, format: None })
    }
}

impl Dialect for Grammar {
    fn is_identifier_start(&self, _: char) -> bool {
        false
    }

    fn is_identifier_part(&self, _: char) -> bool {
        false
    }

    fn is_reserved_for_identifier(&self, _: Keyword) -> bool {
        true
    }

    fn supports_comma_separated_trim(&self) -> bool {
        true
    }

    // This is read only so that it can be refused by name.
    fn supports_limit_comma(&self) -> bool {
        true
    }

    fn supports_string_literal_column_alias(&self, _: bool) -> bool {
        false
    }

    fn supports_string_literal_table_alias(&self, _: bool) -> bool {
        false
    }

    fn is_select_item_alias(&self, has_as: bool, word: &Keyword, parser: &mut Parser) -> bool {
        has_as || (self.is_column_alias(word, parser) && self.is_bare_alias(parser))
    }

    fn is_table_factor_alias(&self, has_as: bool, word: &Keyword, parser: &mut Parser) -> bool {
        has_as || (self.is_table_alias(word, parser) && self.is_bare_alias(parser))
    }

    fn prec_value(&self, precedence: Precedence) -> u8 {
        match precedence {
            Precedence::Eq => COMPARISON_PRECEDENCE,
            Precedence::Like => GenericDialect.prec_value(Precedence::Between),
            other => GenericDialect.prec_value(other),
        }
    }

    fn get_next_precedence(&self, parser: &Parser) -> Option<Parsed<u8>> {
        let is_negated = is_word(&parser.peek_token_ref().token, "NOT");
        let operator = bare_word(&parser.peek_nth_token_ref(is_negated.into()).token);
        if let Some(word) = operator.filter(|word| is_listed(FOREIGN_OPERATORS, word)) {
            return Some(Err(
                self.stop(unsupported(format!("the operator {}", word.to_uppercase())))
            ));
        }
        match &parser.peek_token_ref().token {
            Token::StringConcat => Some(Ok(CONCAT_PRECEDENCE)),
            Token::CustomBinaryOperator(word) if is_listed("CONCAT & | # << >>", word) => {
                Some(Ok(CONCAT_PRECEDENCE))
            }
            Token::CustomBinaryOperator(_) => Some(Ok(self.prec_value(Precedence::Like))),
            Token::Colon => Some(Ok(self.prec_unknown())),
            // With no TO it belongs to SUBSTRING.
            token
                if is_word(token, "SIMILAR")
                    && !is_word(&parser.peek_nth_token_ref(1).token, "TO") =>
            {
                Some(Ok(self.prec_unknown()))
            }
            _ => None,
        }
    }

    fn parse_prefix(&self, parser: &mut Parser) -> Option<Parsed<Expr>> {
        let Some(operands_left) = self.operands_left.get().checked_sub(1) else {
            return Some(Err(ParserError::RecursionLimitExceeded));
        };
        self.operands_left.set(operands_left);
        match &parser.peek_token_ref().token {
            Token::CustomBinaryOperator(word) if word == "CONCAT" => Some(call(parser, "CONCAT")),
            Token::Tilde => {
                parser.advance_token();
                let operand = parser.parse_subexpr(CONCAT_PRECEDENCE).map(Box::new);
                Some(operand.map(|expr| Expr::UnaryOp { op: ast::UnaryOperator::BitwiseNot, expr }))
            }
            token if literal::is_literal(token) => Some(parser.parse_value().map(Expr::Value)),
            _ => self.word_operand(parser, &parser.peek_word()?),
        }
    }
}

impl std::fmt::Debug for Grammar {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Grammar")
    }
}

fn call(parser: &mut Parser, name: &str) -> Parsed<Expr> {
    let name = Ident::with_span(parser.next_token().span, name);
    parser.parse_function(ObjectName::from(vec![name]))
}

/// Reads both forms of POSITION in one pass, where sqlparser would try one and then the other.
fn position(parser: &mut Parser) -> Parsed<Expr> {
    parser.advance_token();
    parser.expect_token(&Token::LParen)?;
    let expr = Box::new(parser.parse_subexpr(CONCAT_PRECEDENCE - 1)?);
    let rest = if parser.consume_token(&Token::Comma) {
        let value = parser.parse_expr()?;
        let start = parser.consume_token(&Token::Comma).then(|| parser.parse_expr()).transpose()?;
        [value].into_iter().chain(start).collect()
    } else {
        parser.expect_keyword_is(Keyword::IN)?;
        vec![parser.parse_expr()?]
    };
    parser.expect_token(&Token::RParen)?;
    Ok(Expr::Position { expr, r#in: Box::new(Expr::Tuple(rest)) })
}

/// sqlparser lacks the form with SIMILAR and ESCAPE, which is marked `special` here.
fn substring(parser: &mut Parser) -> Parsed<Expr> {
    parser.advance_token();
    parser.expect_token(&Token::LParen)?;
    let expr = Box::new(parser.parse_expr()?);
    let special = is_word(&parser.peek_token_ref().token, "SIMILAR");
    let mut operand_after = |plain, similar| {
        let is_given = match special {
            true => parser.expect_keyword_is(similar).map(|()| true)?,
            false => parser.parse_keyword(plain) || parser.consume_token(&Token::Comma),
        };
        is_given.then(|| parser.parse_expr().map(Box::new)).transpose()
    };
    let substring_from = operand_after(Keyword::FROM, Keyword::SIMILAR)?;
    let substring_for = operand_after(Keyword::FOR, Keyword::ESCAPE)?;
    parser.expect_token(&Token::RParen)?;
    Ok(Expr::Substring { expr, substring_from, substring_for, special, shorthand: false })
}

/// sqlparser gives the place of an error only as the end of its message.
fn split_location(message: &str) -> Option<(&str, Location)> {
    let (problem, location) = message.rsplit_once(" at Line: ")?;
    let (line, column) = location.split_once(", Column: ")?;
    Some((problem, Location::new(line.parse().ok()?, column.parse().ok()?)))
}
