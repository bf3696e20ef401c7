//! Reads a statement from its first word on. Whatever is left over is refused.

use sqlparser::parser::Parser;
use sqlparser::tokenizer::Token;

use super::cursor::{Cursor, is_word};
use super::{Converter, definition, query, refuse_clauses};
use crate::error::Result;
use crate::sql::state::unsupported;
use crate::sql::tree::{Assignment, Change, Command, Expr, NewRows, Query, TableName};

impl Converter<'_> {
    pub(super) fn command(self, parser: &mut Parser) -> Result<Command> {
        let command = if starts_query(parser) {
            Command::Select(self.read_query(parser)?.into())
        } else if parser.accept("INSERT") {
            Command::Change(self.insert(parser)?)
        } else if parser.accept("UPDATE") {
            Command::Change(self.update(parser)?)
        } else if parser.accept("DELETE") {
            parser.require("FROM")?;
            let table = self.read_table(parser)?;
            Command::Change(Change::Delete { table, filter: self.filter(parser)? })
        } else if parser.accept("CREATE") {
            Command::Change(definition::create(parser)?)
        } else if parser.accept("DROP") {
            Command::Change(definition::drop(parser)?)
        } else {
            transaction_control(parser)?
        };
        match parser.peek_token_ref().token {
            Token::EOF => Ok(command),
            _ => Err(parser.unexpected("the end of the statement")),
        }
    }

    fn read_expr(self, parser: &mut Parser) -> Result<Expr> {
        self.expr(self.grammar.checked(parser.parse_expr())?)
    }

    fn read_query(self, parser: &mut Parser) -> Result<Query> {
        self.query(*self.grammar.checked(parser.parse_query())?)
    }

    fn read_table(self, parser: &mut Parser) -> Result<TableName> {
        let table = query::table_name(self.grammar.checked(parser.parse_table_and_joins())?)?;
        refuse_clauses(&[(parser.consume_token(&Token::Comma), "a JOIN of several tables")])?;
        Ok(table)
    }

    fn filter(self, parser: &mut Parser) -> Result<Option<Expr>> {
        let filter = parser.accept("WHERE").then(|| self.read_expr(parser)).transpose()?;
        refuse_clauses(&[
            (parser.accept("FROM"), "FROM in UPDATE or DELETE"),
            (parser.accept("ORDER BY"), "ORDER BY in UPDATE or DELETE"),
            (parser.accept("LIMIT"), "LIMIT in UPDATE or DELETE"),
        ])?;
        Ok(filter)
    }

    fn insert(self, parser: &mut Parser) -> Result<Change> {
        refuse_clauses(&[(parser.accept("OR"), "INSERT OR")])?;
        parser.require("INTO")?;
        let table = definition::table_name(parser)?;
        let mut columns = Vec::new();
        if !starts_query(parser) && parser.consume_token(&Token::LParen) {
            columns = parser.list(Cursor::name)?;
            parser.require_token(Token::RParen)?;
        }
        let rows = if starts_query(parser) {
            NewRows::Query(Box::new(self.read_query(parser)?))
        } else {
            parser.require("VALUES")?;
            NewRows::Values(parser.list(|parser| {
                parser.require_token(Token::LParen)?;
                let row = parser.list(|parser| self.read_expr(parser))?;
                parser.require_token(Token::RParen).map(|()| row)
            })?)
        };
        refuse_clauses(&[(parser.accept("ON CONFLICT"), "ON CONFLICT")])?;
        Ok(Change::Insert { table, columns, rows })
    }

    fn update(self, parser: &mut Parser) -> Result<Change> {
        refuse_clauses(&[(parser.accept("OR"), "UPDATE OR")])?;
        let table = self.read_table(parser)?;
        parser.require("SET")?;
        let assignments = parser.list(|parser| {
            refuse_clauses(&[(parser.consume_token(&Token::LParen), "SET of a row value")])?;
            let column = parser.name()?;
            let mut subscripts = Vec::new();
            while parser.consume_token(&Token::LBracket) {
                subscripts.push(self.read_expr(parser)?);
                parser.require_token(Token::RBracket)?;
            }
            parser.require_token(Token::Eq)?;
            Ok(Assignment { column, subscripts, value: self.read_expr(parser)? })
        })?;
        Ok(Change::Update { table, assignments, filter: self.filter(parser)? })
    }
}

fn starts_query(parser: &Parser) -> bool {
    let mut ahead = (0..).map(|count| &parser.peek_nth_token_ref(count).token);
    ahead.find(|token| **token != Token::LParen).is_some_and(|token| is_word(token, "SELECT"))
}

fn transaction_control(parser: &mut Parser) -> Result<Command> {
    let command = if parser.accept("BEGIN") || parser.accept("START TRANSACTION") {
        Command::Begin
    } else if parser.accept("COMMIT") {
        Command::Commit
    } else if parser.accept("ROLLBACK") {
        Command::Rollback
    } else {
        return Err(parser.unexpected("a statement"));
    };
    let _ = parser.accept("TRANSACTION") || parser.accept("WORK");
    match parser.peek_word().as_deref() {
        Some("TO") => Err(unsupported("ROLLBACK TO SAVEPOINT")),
        Some("AND") => Err(unsupported("AND CHAIN")),
        Some(mode @ ("DEFERRED" | "IMMEDIATE" | "EXCLUSIVE" | "RETAIN")) => Err(unsupported(mode)),
        _ => Ok(command),
    }
}
